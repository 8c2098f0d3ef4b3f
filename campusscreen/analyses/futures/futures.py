"""Equally likely futures of a fit."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from campusscreen.analyses.fits.result import FitResult
from campusscreen.analyses.futures import ensemble, regression
from campusscreen.analyses.futures.rates import rates_through, with_coming_imports
from campusscreen.analyses.replays.replay import Replay
from campusscreen.model.observations import Outputs, Track, latest_cases, needs_of
from campusscreen.model.screening import coming_programme, latest_usual_week
from campusscreen.model.study import Study
from campusscreen.model.tracks import in_coming_weeks
from campusscreen.model.turnout import weekly_tests
from campusscreen.study.sections import ALL
from simulator.hybrid.engine import Runs
from simulator.hybrid.programme import Programme
from simulator.hybrid.quantities import of_group, rows_of

# For each trajectory of the fit: the futures that are kept, and those from which an ensemble chooses them.
_KEPT, _OFFERED = 2, 10
_REGRESSED = ("positives", "cases", "clinic_positives")
_STALEST_WEEKS = 2


@dataclass(frozen=True)
class Futures:
    """Those with these `numbers`, out of so many `offered`. A number fixes a future's trajectory, rates and noise.

    The `study` may have another calendar than the fit's. Without data, the futures are the prior's trajectories.
    """

    fit: FitResult
    study: Study
    seed: int
    offered: int
    numbers: np.ndarray
    is_ensemble: bool = False

    @classmethod
    def of(cls, fit: FitResult, study: Study, seed: int) -> "Futures":
        trajectories = len(fit.filtered().values)
        kept = _KEPT * trajectories if study.has_data else trajectories
        if (latest := _regressed(fit)) is None:
            return cls(fit, study, seed, kept, np.arange(kept))
        offered = _OFFERED * trajectories
        every, rng = cls(fit, fit.study, seed, offered, np.arange(offered)), np.random.default_rng([seed, study.weeks])
        return cls(fit, study, seed, offered, ensemble.resampled(every._weights(*latest, rng), kept, rng), True)

    @property
    def first_week(self) -> int:
        return self.study.observed_weeks

    @property
    def rows(self) -> np.ndarray:
        """The fit's trajectory from which each goes on."""
        return self.numbers % len(self.fit.filtered().values)

    @property
    def noise_numbers(self) -> np.ndarray:
        if self.seed == self.fit.seed and not self.first_week:
            return self.numbers  # as in the report's scenarios
        return np.random.default_rng(self.seed).integers(2**32 - self.offered) + self.numbers

    def take(self, draws: np.ndarray) -> "Futures":
        return replace(self, numbers=self.numbers[draws])

    def programme(self, weeks: int, tests: Sequence[float] | None = None) -> Programme:
        """Return the weeks that have happened, and then these weeks of the current programme."""
        coming = coming_programme(
            self.study, self.fit.problem.structure.course, range(self.first_week, self.first_week + weeks), tests
        )
        return Programme(self.fit.problem.programme.first(self.first_week).days + coming.days)

    def replay(self, weeks: int, follow_up_weeks: int = 0, at_once: bool = False) -> Replay:
        """Return the runs of the coming weeks. `at_once`, they begin with the rest of an unfinished week."""
        study, problem, found, rows = self.study, self.fit.problem, self.fit.filtered(), self.rows
        coming = range(self.first_week, self.first_week + weeks)
        values = np.resize(found.values, (self.offered, found.values.shape[1]))
        parameters = rates_through(problem, values, coming.stop + follow_up_weeks, self.seed)
        structure, parameters = with_coming_imports(
            study, problem.structure, parameters, self.offered, coming, self.seed
        )
        known = (study.last_observed - study.start).days + 1 if study.last_observed and at_once else 7 * coming.start
        (first, past_days), resume = divmod(known, 7), found.state if coming.start else None
        if first < coming.start:
            again = problem.run(found.values, found.seed, noise=found.noise, stop_week=first, keep_state=True)
            resume = again.state if first else None
        own = self.noise_numbers[:, None].astype(np.uint32).repeat(7 * (weeks + follow_up_weeks), axis=1)
        return Replay(
            structure=structure,
            parameters={name: rows_of(value, self.numbers) for name, value in parameters.items()},
            engine=problem.engine,
            seed=found.seed,
            noise=np.hstack([found.noise[rows, 7 * first : 7 * coming.start].astype(np.uint32), own]),
            first_date=study.start,
            weeks=range(first, coming.stop),
            follow_up_weeks=follow_up_weeks,
            costs=study.settings.costs,
            resume=resume and resume.take(rows),
            past_days=past_days,
        )

    def past(self, weekly: Iterable[str] = (), daily: Iterable[str] = ()) -> Runs:
        """Return these series of the weeks that have happened, for each trajectory of the fit."""
        problem, found = self.fit.problem, self.fit.filtered()
        runs = problem.run(found.values, found.seed, noise=found.noise, weekly=weekly, daily=daily)
        by_week = {name: values[:, : self.first_week] for name, values in runs.weekly.items()}
        return Runs(by_week, {name: values[:, : 7 * self.first_week] for name, values in runs.daily.items()}, None)

    def for_scenarios(self, weeks: int, groups: tuple[str, ...] = (), at_once: bool = False) -> Replay:
        """Return the runs with their follow-up, and with what triggers and outbreaks' sizes need of the past."""
        replay, problem = self.replay(weeks, self.study.model.follow_up_weeks, at_once), self.fit.problem
        if not self.first_week:
            return replace(replay, groups=groups)
        keys = {group: of_group("infections", group) for group in (None, *groups)}
        past, days = self.past(["entering_isolation"], keys.values()), 7 * replay.weeks.start + replay.past_days
        counted = latest_cases(problem.tracks, problem.meaning, self.first_week - 1)
        return replace(
            replay,
            groups=groups,
            latest_cases=past.weekly["entering_isolation"][self.rows, -1] if counted is None else counted,
            infected_before={
                group: past.daily[key][self.rows, :days].sum(axis=1).clip(0) for group, key in keys.items()
            },
        )

    def _weights(self, track: Track, week: int, features: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The regression knows no calendar, so it is set beside runs in which the latest usual week goes on."""
        problem, weeks = self.fit.problem, regression.WEEKS_AHEAD
        usual = problem.programme.days[7 * week :][:7]
        again = tuple(usual[-1]._replace(covariates=day.covariates) for day in usual)
        steady = Programme(problem.programme.days + again * weeks)
        replay = replace(self.replay(weeks), structure=problem.structure)
        coming = in_coming_weeks(self.study, track, replay.weeks)
        needs = needs_of([coming], problem.meaning, replay.weeks.stop)
        runs = replay.series(steady, needs.weekly, needs.daily)
        outputs = Outputs(runs.weekly, runs.daily, replay.parameters, problem.meaning, self.first_week)
        (counts,) = outputs.drawn([coming], replay.seed, self.noise_numbers)
        quantiles = regression.POOLED.quantiles(features, np.array(replay.weeks) - week, ensemble.LEVELS)
        return ensemble.ensemble_weights(counts, quantiles, rng)


def _regressed(fit: FitResult) -> tuple[Track, int, np.ndarray] | None:
    """Return the campus's cases, their latest usual week and the regression's features then, if it applies."""
    study = fit.study
    if not (fit.problem.specification.is_ensemble and study.has_data):
        return None
    week, tests = latest_usual_week(study), weekly_tests(study, ALL)
    town = np.array(study.fitted_counts["community_cases"], float)
    whole = {one.series.name: one for one in fit.problem.tracks if one.rows.group == ALL}
    for track in (whole[name] for name in _REGRESSED if name in whole):
        # A total of groups is not fitted itself. In any other track, a count that is not fitted is not believed.
        cases = track.weekly_totals(study.weeks, track.fitted if track.fitted.any() else ~np.isnan(track.observed))
        known = np.flatnonzero(~np.isnan(cases[: week + 1]))
        if len(known) < regression.LEAST_WEEKS or track.rows.lateness or track.rows.onsets:
            continue
        last = int(known[-1])
        if study.weeks - 1 - last <= _STALEST_WEEKS and (tests[last] or track.series.name != "positives"):
            return track, last, regression.features_of(*(series[: last + 1] for series in (cases, tests, town)))
    return None
