"""A study as its user gave it: settings and counts, before any model is made of them."""

import operator
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from campusscreen.counts import LONG_COLUMNS, WEEKLY_TABLE, WITHOUT_ONSET, SeriesRow, WeeklyCounts
from campusscreen.diseases.preset import middle
from campusscreen.diseases.priors import StatedPrior
from campusscreen.reading import Dated
from campusscreen.reading.settings import WEEKDAYS
from campusscreen.study.calendar import CalendarEntry
from campusscreen.study.disease import Infection
from campusscreen.study.policy import Policy
from campusscreen.study.sections import ALL, COMMUNITY, Campus, Community, Disease, Model, Screening, Tracing
from campusscreen.study.settings import PLACES, Settings, as_json

if TYPE_CHECKING:
    import pandas as pd

_OUTBREAK_SHARE = 0.01
# Settings that decide when, or to whom, things happen. With a prior, the study shows each at its median.
OF_THE_SCHEDULE = (
    *("delay_days", "isolation_days", "exempt_days", "never_tested_share"),
    *("quarantine_days", "tracing_delay_days"),
)


@dataclass(frozen=True)
class Origin:
    """Where the counts came from, so that another window can be read."""

    folder: Path
    frame: Any = None
    until: date | None = None


class Recipe(NamedTuple):
    """How a study was opened and then changed, so that it can be again when its files have more weeks.

    `written` is what its file then said. `beside` is where that file is if it has moved together with the result.
    """

    path: str
    campus: int | None = None
    community: int | None = None
    changes: Sequence[Mapping[str, Any]] = ()
    written: Mapping[str, Any] = {}
    beside: str = ""

    @property
    def places(self) -> list[Path]:
        """The files that may be the study, the likelier first."""
        return [Path(path) for path in dict.fromkeys((self.beside, self.path)) if os.path.isfile(path)]  # noqa: PTH113

    def then(self, changes: Mapping[str, Any]) -> "Recipe":
        return self._replace(changes=(*self.changes, as_json(changes))) if changes else self

    def seen_from(self, folder: Path) -> dict[str, Any]:
        """Return the recipe as a result in this folder keeps it."""
        fields, path = self._asdict(), next(iter(self.places), Path(self.path))
        del fields["beside"]
        is_apart = path.anchor != folder.absolute().anchor
        return fields | {"relative_path": "" if is_apart else Path(os.path.relpath(path, folder)).as_posix()}

    @classmethod
    def found_from(cls, folder: Path, relative_path: str = "", **fields: Any) -> "Recipe":
        return cls(**fields, beside=os.path.abspath(folder / relative_path))  # noqa: PTH100 (links are not followed)


@dataclass(frozen=True, repr=False)
class StatedStudy:
    settings: Settings
    counts: WeeklyCounts
    source: str = field(compare=False)
    origin: Origin = field(compare=False)
    recipe: Recipe | None = field(default=None, compare=False)
    covariate_values: Mapping[str, Dated] = field(default_factory=dict, kw_only=True)

    @property
    def name(self) -> str:
        return self.settings.name or f"Campus of {self.campus.population:,} people"

    @property
    def start(self) -> date:
        """The first day of the first week."""
        return self.counts.start

    @property
    def weeks(self) -> int:
        """The number of weeks, with any after the last count."""
        return self.counts.weeks

    @property
    def week_starts(self) -> tuple[date, ...]:
        return self.counts.week_starts

    @property
    def end(self) -> date:
        """The last day of the last week."""
        return self.start + timedelta(weeks=self.weeks, days=-1)

    @cached_property
    def last_observed(self) -> date | None:
        """The last day that any count covers. Tests alone do not count, since they may only be planned."""
        return max((row.end for row in self.rows if row.series not in ("tests", "antibody_tests")), default=None)

    @property
    def observed_weeks(self) -> int:
        """The weeks up to the last with a count. What the model says of later ones is a projection."""
        return (self.last_observed - self.start).days // 7 + 1 if self.last_observed else 0

    def entries_on(self, day: int) -> list[CalendarEntry]:
        """Return the calendar's entries that hold on a day of the study, the one that began last at the end."""
        when = self.start + timedelta(day)
        holding = (entry for entry in self.settings.calendar if entry.start <= when < (entry.stop or date.max))
        return sorted(holding, key=lambda entry: entry.start)

    def present_on(self, day: int) -> tuple[float, ...]:
        """Return each group's share on campus."""
        shares = dict.fromkeys(self.groups, 1.0)
        for entry in self.entries_on(day):
            shares |= self.shares_present(entry)
        return tuple(shares.values())

    def shares_present(self, entry: CalendarEntry) -> dict[str, float]:
        """Return those that an entry states. One number for the campus is the same share of each group."""
        if isinstance(people := entry.present, dict):
            return {name: people[name] / size for name, size in self.groups.items() if name in people}
        return {} if people is None else dict.fromkeys(self.groups, people / self.campus.population)

    def tests_stated_in(self, week: int) -> list[CalendarEntry]:
        return [one for day in range(7 * week, 7 * week + 7) for one in self.entries_on(day) if one.tests is not None]

    @property
    def campus(self) -> Campus:
        return self.settings.campus

    @property
    def community(self) -> Community | None:
        return self.settings.community

    @property
    def disease(self) -> Disease:
        return self.settings.disease

    @cached_property
    def screening(self) -> Screening:
        return self.settings.screening.model_copy(update=self._medians("screening"))

    @cached_property
    def tracing(self) -> Tracing | None:
        return self.settings.tracing and self.settings.tracing.model_copy(update=self._medians("tracing"))

    def _medians(self, table: str) -> dict[str, float]:
        places = {name: PLACES[name] for name in OF_THE_SCHEDULE if name in self.prior}
        return {key: middle(self.prior[name]) for name, (own, key) in places.items() if own == table}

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
    def groups(self) -> dict[str, int]:
        """The people in each group. A campus without groups is one, called "all"."""
        return self.campus.groups or {ALL: self.campus.population}

    @property
    def has_data(self) -> bool:
        return self.origin.frame is not None or self.settings.names_data

    @property
    def outbreak_cases(self) -> float:
        """The least campus infections that count as an outbreak."""
        return self.campus.outbreak_cases or max(_OUTBREAK_SHARE * self.campus.population, 1)

    @property
    def tests(self) -> tuple[int | None, ...]:
        return tuple(None if tests is None else round(tests) for tests in self._weekly_tests)

    @property
    def import_dates(self) -> tuple[date, ...]:
        return tuple(day for day in self.returns if self.start <= day <= self.end)

    @property
    def returns(self) -> dict[date, float | None]:
        """Every day on which infections are brought back, and how many, if the calendar says."""
        stated = {entry.start: entry.imports for entry in self.settings.calendar if entry.imports}
        return {day: stated.get(day) for day in sorted({*self.campus.import_dates, *stated, *self._days_of_return})}

    @cached_property
    def _days_of_return(self) -> set[date]:
        changes = {
            day for one in self.settings.calendar if one.present is not None for day in (one.start, one.stop) if day
        }
        days = ((change - self.start).days for change in changes)
        return {
            self.start + timedelta(day)
            for day in days
            if day > 0 and any(map(operator.gt, self.present_on(day), self.present_on(day - 1)))
        }

    @property
    def data(self) -> "pd.DataFrame":
        """The weekly totals as they were understood. A missing count is `pd.NA`."""
        import pandas as pd

        return pd.DataFrame(self.weekly_rows, columns=WEEKLY_TABLE, dtype=object).astype(
            dict.fromkeys(WEEKLY_TABLE, "Int64") | {"week_start": pd.to_datetime([self.start]).dtype}
        )

    @property
    def weekly_rows(self) -> list[tuple[Any, ...]]:
        """The rows of the weekly table. A last week of which only some days are known has none."""
        counts, last = self.counts, self.week_starts[-1]
        rows = list(zip(self.week_starts, self.tests, counts.positives, counts.community_cases, strict=True))
        has_days = any(row.series == "positives" and row.start >= last for row in counts.rows)
        return rows[:-1] if has_days and counts.positives[-1] is None and not self.settings.weeks else rows

    @property
    def shown_rows(self) -> tuple[SeriesRow, ...]:
        """The long table. The cases that lack an onset are among its `cases`."""
        return tuple(row for row in self.rows if row.series != WITHOUT_ONSET)

    @property
    def reporting_delays(self) -> Mapping[str, float | StatedPrior]:
        """The stated mean days from event to report, by series."""
        return self.settings.reporting.delay_days if self.settings.reporting else {}

    @property
    def fills_by_weekday(self) -> bool:
        """Whether a day of unknown tests is like that weekday of other weeks."""
        return True

    @property
    def series(self) -> "pd.DataFrame":
        """The long table as it was understood: a row for each known value, and a column `censored` if any is."""
        import pandas as pd

        table = pd.DataFrame(self.shown_rows, columns=SeriesRow._fields)
        table = table if table["censored"].any() else table[list(LONG_COLUMNS)]
        return table.assign(start=pd.to_datetime(table["start"]))

    @cached_property
    def rows(self) -> tuple[SeriesRow, ...]:
        """Every known value. Positives that come with no tests at all are cases, however they were found."""
        weekly = {
            ("tests", ALL): self._weekly_tests,
            ("positives", ALL): self.counts.positives,
            ("community_cases", COMMUNITY): self.counts.community_cases,
        }
        rows = self.counts.rows or tuple(
            SeriesRow(day, 7, group, series, value)
            for (series, group), values in weekly.items()
            for day, value in zip(self.week_starts, values, strict=True)
            if value is not None
        )
        if any(row.series in ("tests", "cases") for row in rows):
            return rows
        return tuple(row._replace(series="cases") if row.series == "positives" else row for row in rows)

    @cached_property
    def infection(self) -> Infection:
        return Infection(self.settings)

    @property
    def _weekly_tests(self) -> list[float | None]:
        offered = self.campus.population * (self.screening.rounds_per_week or 1)
        present = self.present_for_tests @ list(self.groups.values()) / self.campus.population
        weeks = zip(self.counts.tests, self.counts.participation, present.tolist(), strict=True)
        return [tests if share is None else share * offered * there for tests, share, there in weeks]

    @cached_property
    def presence(self) -> np.ndarray:
        """The shares on campus, as (day, group)."""
        return np.array([self.present_on(day) for day in range(7 * self.weeks)])

    @cached_property
    def present_for_tests(self) -> np.ndarray:
        """The same as (week, group), on the days of screening."""
        return np.array([self._present_when_tested(days) for days in self.presence.reshape(self.weeks, 7, -1)])

    def _present_when_tested(self, week: np.ndarray) -> np.ndarray:
        if (week == week[0]).all():
            return week[0]
        screening, rounds = self.screening, max(self.screening.rounds_per_week or 1, 1)
        firsts = [WEEKDAYS.index(day) - self.start.weekday() for day in screening.cohort_days]
        days = np.add.outer(firsts, np.arange(0, 7, 7 / rounds)) % 7
        return np.average(week[days.astype(int)].mean(axis=1), axis=0, weights=screening.cohort_shares)
