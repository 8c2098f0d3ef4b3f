"""The study: settings and counts that have been checked against each other, and the model that they make."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from campusscreen.counts import WEEKLY_COLUMNS, WeeklyCounts
from campusscreen.diseases.catalogue import BUNDLED
from campusscreen.model import advice, consistency
from campusscreen.model.covariates import read_covariates
from campusscreen.model.index_cases import once_reported, weeks_before
from campusscreen.model.movement import is_ensemble
from campusscreen.model.policies import apply_policy
from campusscreen.model.priors import Priors
from campusscreen.model.reports import Settled
from campusscreen.model.screening import actual_programme
from campusscreen.model.series import formats_of
from campusscreen.model.sharing import check_terms
from campusscreen.model.specification import Specification
from campusscreen.model.structure import describe
from campusscreen.model.tracks import Observations, observe
from campusscreen.reading import UNFITTED_KEYS, describe_guesses, read_counts
from campusscreen.schema import Section, validate
from campusscreen.study.calendar import DATED_RULES, Calendar
from campusscreen.study.defaults import FORM, Tables, resolve
from campusscreen.study.disease import Infection
from campusscreen.study.policy import Policy
from campusscreen.study.rows import with_totals
from campusscreen.study.settings import Settings, as_written, with_changes
from campusscreen.study.stated import Origin, Recipe, StatedStudy
from inference.priors import Prior
from simulator.hybrid.description import Structure
from simulator.hybrid.programme import Programme
from simulator.hybrid.quantities import split_group

_NOT_OF_THE_MODEL = {"name", "notes", "scenarios", "costs", "plan", "engine", "follow_up_weeks"}


class _Entries(Section):
    calendar: Calendar


class Kept(NamedTuple):
    """What a saved fit was fitted under, in place of today's defaults and model."""

    defaults: Tables
    specification: Specification | None = None
    settled: Settled | None = None


@dataclass(frozen=True, repr=False)
class Study(StatedStudy):
    """A campus, its counts and its assumptions. Get one from `load_study`, and vary it with `replace`."""

    kept: Kept | None = field(default=None, compare=False)
    cut_from: "Study | None" = field(default=None, compare=False)

    def __post_init__(self) -> None:
        consistency.check(self)
        if carried := self.settings.carried:
            check_terms(self, self.observations.tracks, carried.disease, carried.terms)
        self.specification  # noqa: B018 (building it checks it)
        for name, policy in self.scenarios.items():
            self.programme_under(policy, f"{self.source}, [scenarios.{name}]")

    @classmethod
    def read(
        cls, settings: Settings, source: str, origin: Origin, recipe: Recipe | None = None, kept: Kept | None = None
    ) -> "Study":
        counts = _read_weeks(settings, source, origin, kept, settings.start, settings.weeks)
        if earlier := weeks_before(settings, counts.start, counts.weeks, source):
            start = counts.start - timedelta(weeks=earlier)
            counts = _read_weeks(settings, source, origin, kept, start, counts.weeks + earlier)
        return cls.of(settings, with_totals(counts, list(settings.campus.groups)), source, origin, recipe, kept)

    @classmethod
    def of(
        cls,
        settings: Settings,
        counts: WeeklyCounts,
        source: str,
        origin: Origin,
        recipe: Recipe | None,
        kept: Kept | None,
    ) -> "Study":
        covariates = read_covariates(
            settings, source, origin, counts.start, counts.start + timedelta(7 * counts.weeks - 1)
        )
        return cls(settings, counts, source, origin, recipe, kept, covariate_values=covariates)

    def replace(self, **changes: Any) -> "Study":
        """Return the study with some settings changed, checked like a file.

        A setting goes by its own name (`sensitivity=0.7`, `campus_population=30000`), or by its table, which is
        merged (`prior={"detection": [0.2, 0.5]}`). Stating a quantity drops its prior, and `None` restores a
        default. `data` also takes a DataFrame.
        """
        if self.cut_from:
            return self.cut_from.replace(**changes).so_far
        origin, recipe, kept = self.origin, self.recipe, self.kept
        if hasattr(changes.get("data"), "columns"):
            origin, recipe = Origin(origin.folder, changes.pop("data").copy(), origin.until), None
            changes = {"data": {}, **{name: getattr(self.settings.data, name) for name in UNFITTED_KEYS}, **changes}
        named = {*changes, *(key for table in changes.values() if isinstance(table, Mapping) for key in table)}
        if kept and changes.keys() - _NOT_OF_THE_MODEL:
            kept = None if named & FORM else Kept(kept.defaults)
        if isinstance(path := changes.get("preset"), str | os.PathLike) and path not in BUNDLED:
            changes["preset"] = _as_named(path, origin.folder)
        if isinstance(tables := changes.get("covariates"), Mapping):
            changes["covariates"] = {
                name: {**one, "file": _as_named(one["file"], origin.folder)}
                if isinstance(one, Mapping) and isinstance(one.get("file"), str | os.PathLike)
                else one
                for name, one in tables.items()
            }
        written = with_changes(self.settings, changes, self.source)
        is_same = self.disease.preset and changes.get("disease", {}) is not None and not named & {"preset", "course"}
        settings = resolve(
            written, self.source, origin.folder, kept and kept.defaults, self.disease.definition if is_same else ""
        )
        recipe = recipe and recipe.then(changes)
        if origin is self.origin and _reading(settings) == _reading(self.settings):
            if settings.covariates != self.settings.covariates:
                return Study.of(settings, self.counts, self.source, origin, recipe, kept)
            return replace(self, settings=settings, recipe=recipe, kept=kept)
        files = [(each.data.file, each.data.series) for each in (settings, self.settings)]
        if origin is self.origin and files[0] != files[1]:
            origin = Origin(origin.folder, until=origin.until)
        return Study.read(settings, self.source, origin, recipe, kept)

    def with_calendar(self, entries: Any) -> "Study":
        """Return the study with another calendar for the coming weeks. The rules that it has had so far stand."""
        if entries is None:
            return self
        given = validate(_Entries, {"calendar": as_written(entries)}, self.source).calendar
        past = (as_written(one) for one in self.settings.calendar if one.start <= (self.last_observed or date.min))
        rules = ({key: one[key] for key in ("start", "stop", *DATED_RULES) if key in one} for one in past)
        return self.replace(calendar=(*(one for one in rules if one.keys() & DATED_RULES), *given))

    @cached_property
    def so_far(self) -> "Study":
        """The study up to its last week with a count: what has happened, apart from what is projected."""
        if self.observed_weeks in (0, self.weeks):
            return self
        return replace(self, counts=self.counts.first(self.observed_weeks), cut_from=self)

    @property
    def as_stated(self) -> "Study":
        """Undo `so_far`."""
        return self.cut_from or self

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the reader of any result should know about the data and the settings."""
        whole = self.as_stated
        return (*whole.counts.warnings, *whole.observations.warnings, *advice.warnings_for(whole))

    @property
    def guesses(self) -> tuple[str, ...]:
        """What each column was read as, where the study does not say. This reads the data again."""
        data, (folder, frame) = self.settings.data, (self.origin.folder, self.origin.frame)
        if not self.has_data:
            return ()
        with_symptomatic = self.screening.includes_symptomatic
        return describe_guesses(
            data, folder=folder, source=self.source, frame=frame, positives_may_exceed_tests=with_symptomatic
        )

    @cached_property
    def observations(self) -> Observations:
        return observe(self, self.kept.settled if self.kept else None)

    @property
    def fills_by_weekday(self) -> bool:
        return self.kept.settled.fills_by_weekday if self.kept and self.kept.settled else True

    @cached_property
    def fitted_counts(self) -> dict[str, tuple[int | None, ...]]:
        """The weekly totals, with None for those that a fit does not match."""

        def matched(name: str) -> tuple[int | None, ...]:
            tracks = [track for track in self.observations.tracks if track.series.name == name]
            weeks = {week for track in tracks for week in (track.rows.first[track.fitted] // 7).tolist()}
            return tuple(count if week in weeks else None for week, count in enumerate(getattr(self.counts, name)))

        return {name: matched(name) for name in ("positives", "community_cases")}

    @cached_property
    def priors(self) -> Priors:
        return Priors(self, self.structure, self.observations)

    @cached_property
    def structure(self) -> Structure:
        is_given = self.cut_from or (self.kept and self.kept.specification)
        return self.specification.structure if is_given else describe(self)

    @cached_property
    def specification(self) -> Specification:
        if self.cut_from:
            return self.cut_from.specification.first(self.weeks)
        if self.kept and self.kept.specification:
            return self.kept.specification
        return Specification(
            self.structure, self.priors.build(), self.priors.fixed, is_ensemble(self), self.priors.by_r0
        )

    @property
    def full_prior(self) -> Prior:
        return self.specification.prior

    @cached_property
    def columns(self) -> list[str]:
        """The name of each of the prior's columns, such as `beta_campus[2020-09-14]`."""
        names = []
        for key in self.full_prior.components:
            days = (
                (self.import_dates if key == "imports" else self.week_starts)
                if self.specification.is_dated(key)
                else ()
            )
            name, group = split_group(key)
            names += [f"{name}[{group}, {day}]" if group else f"{name}[{day}]" for day in days] or [key]
        return names

    @property
    def columns_so_far(self) -> list[int]:
        """The places among these of the columns of `so_far`."""
        return [self.columns.index(name) for name in self.so_far.columns]

    @cached_property
    def programme(self) -> Programme:
        """The screening that actually ran."""
        return (
            self.cut_from.programme.first(self.weeks)
            if self.cut_from
            else actual_programme(self, self.structure.course)
        )

    def programme_under(self, policy: Policy, place: str) -> Programme:
        """Return the study's weeks under a policy."""
        if self.cut_from:
            return self.cut_from.programme_under(policy, place).first(self.weeks)
        if self.origin.until:
            # Weekly values may run on into the weeks that were not yet known.
            policy = policy.for_weeks(self.weeks)
        return apply_policy(once_reported(self, policy), self.programme, self.start, place, self, self.structure.course)

    def __repr__(self) -> str:
        return f"<Study {self.name!r}: {self.weeks} weeks from {self.start}, {self.campus.population:,} people>"


def _as_named(path: str | os.PathLike[str], folder: Path) -> str:
    """A file that is named in a script or on the command line may be where that is run, and not beside the study."""
    is_here = os.path.isfile(path) and not os.path.isfile(folder / path)  # noqa: PTH113 (never raises)
    return os.path.abspath(path) if is_here else os.fspath(path)  # noqa: PTH100


def _read_weeks(
    settings: Settings, source: str, origin: Origin, kept: Kept | None, start: date | None, weeks: int | None
) -> WeeklyCounts:
    if origin.frame is None and not settings.names_data:
        assert start and weeks
        columns: Any = dict.fromkeys(WEEKLY_COLUMNS, (None,) * weeks)
        return WeeklyCounts(start=start, **columns)
    return read_counts(
        settings.data,
        folder=origin.folder,
        source=source,
        start=start,
        weeks=weeks,
        until=origin.until,
        frame=origin.frame,
        positives_may_exceed_tests=settings.screening.includes_symptomatic,
        groups=list(settings.campus.groups),
        formats=formats_of(Infection(settings).preset, source),
        campus=None if kept else settings.campus.population,
    )


def _reading(settings: Settings) -> tuple[object, ...]:
    layout = [value for name, value in settings.data if name not in UNFITTED_KEYS]
    described = (settings.screening.includes_symptomatic, list(settings.campus.groups), settings.names_data)
    index = settings.campus.index_onset and (settings.campus.index_onset, Infection(settings).index_course)
    return settings.start, settings.weeks, *described, layout, index
