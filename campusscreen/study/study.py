"""The study: settings and counts that have been checked against each other."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from campusscreen.counts import WeeklyCounts
from campusscreen.reading import read_counts
from campusscreen.schema import validate
from campusscreen.study import advice, consistency, design
from campusscreen.study.policy import Policy
from campusscreen.study.priors import StatedPrior, build_prior
from campusscreen.study.sections import Campus, Community, Disease, Model, Screening
from campusscreen.study.settings import Settings, with_changes
from inference.priors import Prior
from simulator.hybrid.model import Programme, Structure

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Origin:
    """Where the counts came from, so that another window can be read."""

    folder: Path
    frame: Any = None
    until: date | None = None


@dataclass(frozen=True, repr=False)
class Study:
    """A campus, its weekly counts and its assumptions. Get one from `load_study`, and vary it with `replace`."""

    settings: Settings
    counts: WeeklyCounts
    source: str = field(compare=False)
    origin: Origin = field(compare=False)

    def __post_init__(self) -> None:
        consistency.check(self)

    @classmethod
    def read(cls, settings: Settings, source: str, origin: Origin) -> "Study":
        counts = read_counts(
            settings.data,
            folder=origin.folder,
            source=source,
            start=settings.start,
            weeks=settings.weeks,
            until=origin.until,
            frame=origin.frame,
            positives_may_exceed_tests=settings.screening.includes_symptomatic,
        )
        return cls(settings, counts, source, origin)

    def replace(self, **changes: Any) -> "Study":
        """Return the study with some settings changed, checked like a file.

        A setting goes by its own name (`sensitivity=0.7`, `campus_population=30000`), or by its table, which is
        merged (`prior={"detection": [0.2, 0.5]}`). Stating a quantity drops its prior, and `None` restores a
        default. `data` also takes a DataFrame.
        """
        origin = self.origin
        if hasattr(changes.get("data"), "columns"):
            origin = Origin(origin.folder, changes.pop("data").copy(), origin.until)
            kept = {name: getattr(self.settings.data, name) for name in ("unfitted_community", "unfitted_positives")}
            changes = {"data": {}, **kept, **changes}
        settings = validate(Settings, with_changes(self.settings, changes, self.source), self.source)
        if origin is self.origin and _reading(settings) == _reading(self.settings):
            return Study(settings, self.counts, self.source, origin)
        if settings.data.file != self.settings.data.file and origin is self.origin:
            origin = Origin(origin.folder, until=origin.until)
        return Study.read(settings, self.source, origin)

    @property
    def name(self) -> str:
        return self.settings.name or Path(self.source).name

    @property
    def start(self) -> date:
        return self.counts.start

    @property
    def weeks(self) -> int:
        return self.counts.weeks

    @property
    def week_starts(self) -> tuple[date, ...]:
        return self.counts.week_starts

    @property
    def end(self) -> date:
        """The last day of the last week."""
        return self.start + timedelta(weeks=self.weeks, days=-1)

    @property
    def campus(self) -> Campus:
        return self.settings.campus

    @property
    def community(self) -> Community:
        return self.settings.community

    @property
    def disease(self) -> Disease:
        return self.settings.disease

    @property
    def screening(self) -> Screening:
        return self.settings.screening

    @property
    def model(self) -> Model:
        return self.settings.model

    @property
    def prior(self) -> Mapping[str, StatedPrior]:
        """The priors that the study states."""
        return MappingProxyType(self.settings.prior)

    @property
    def scenarios(self) -> Mapping[str, Policy]:
        return MappingProxyType(self.settings.scenarios)

    @property
    def data(self) -> "pd.DataFrame":
        """The weekly table as it was understood. A missing count is `pd.NA`."""
        import pandas as pd

        columns = {
            "tests": self.tests,
            "positives": self.counts.positives,
            "community_cases": self.counts.community_cases,
        }
        table = pd.DataFrame({name: pd.array(values, dtype="Int64") for name, values in columns.items()})
        table.insert(0, "week_start", pd.to_datetime(self.week_starts))
        return table

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the reader of any result should know about the data and the settings."""
        return (*self.counts.warnings, *advice.warnings_for(self))

    @property
    def tests(self) -> tuple[int | None, ...]:
        return tuple(None if tests is None else round(tests) for tests in design.weekly_tests(self))

    @property
    def import_dates(self) -> tuple[date, ...]:
        return tuple(day for day in self.campus.import_dates if self.start <= day <= self.end)

    @cached_property
    def fitted_counts(self) -> dict[str, tuple[int | None, ...]]:
        return design.fitted_counts(self)

    @cached_property
    def structure(self) -> Structure:
        return design.structure(self)

    @cached_property
    def programme(self) -> Programme:
        """The screening that actually ran."""
        return design.actual_programme(self)

    @cached_property
    def full_prior(self) -> Prior:
        return build_prior(self)

    def __repr__(self) -> str:
        return f"<Study {self.name!r}: {self.weeks} weeks from {self.start}, {self.campus.population:,} people>"


def _reading(settings: Settings) -> tuple[object, ...]:
    layout = [value for name, value in settings.data if not name.startswith("unfitted")]
    return settings.start, settings.weeks, settings.screening.includes_symptomatic, layout
