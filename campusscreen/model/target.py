"""A study's posterior as the sampler sees it: a function of steered points and noise numbers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from campusscreen.model.observations import Outputs
from campusscreen.model.problem import CampusProblem
from campusscreen.study.sections import COMMUNITY
from inference.priors import Prior
from inference.walks import RandomWalk
from simulator.hybrid.engine import Runs, State, pressure_for, rates_behind
from simulator.hybrid.quantities import split_group

_AT_ONCE = 4096
_FEW_CASES = 400


class Past(NamedTuple):
    """Stopped runs, with their series so far, of (run, time)."""

    state: State
    weekly: dict[str, np.ndarray]
    daily: dict[str, np.ndarray]

    @classmethod
    def of(cls, runs: Runs, before: "Past | None") -> "Past":
        assert runs.state is not None
        if before is None:
            return cls(runs.state, runs.weekly, runs.daily)
        pairs = ((before.weekly, runs.weekly), (before.daily, runs.daily))
        weekly, daily = ({name: np.vstack([old[name].T, new[name].T]).T for name in new} for old, new in pairs)
        return cls(runs.state, weekly, daily)

    def take(self, rows: np.ndarray) -> "Past":
        weekly, daily = ({name: table.T.take(rows, axis=1).T for name, table in series.items()} for series in self[1:])
        return Past(self.state.take(rows), weekly, daily)


@dataclass(frozen=True)
class Target:
    """Errors in weekly rates compound. So a `steered` point has each week's force of infection, and not its rate.

    For calibration, `repeats` has a second table of counts for each run, which is taken to be observed as well.
    """

    problem: CampusProblem
    seed: int
    steered: bool = True
    repeats: np.ndarray | None = None

    @property
    def prior(self) -> Prior:
        return self.problem.prior

    @property
    def weeks(self) -> int:
        return self.problem.programme.weeks

    @property
    def has_few_cases(self) -> bool:
        """The town's counts, and measurements, say more of the parameters than a filter from the prior can find."""
        own = all(one.series.format.whole and one.rows.group != COMMUNITY for one in self.problem.fitted_tracks)
        return own and self.problem.observation.sum() <= _FEW_CASES

    def steer(self, plain: np.ndarray, noise: np.ndarray) -> np.ndarray:
        series, points = [pressure_for(rate) for rate in self._rates.values()], plain.copy()
        weekly = self.problem.run(self.prior.values_at(plain), self.seed, weekly=series, noise=noise).weekly
        for key, name in zip(self._rates, series, strict=True):
            points[:, self.prior.columns[key]] -= np.log(rates_behind(np.ones_like(weekly[name]), weekly[name]))
        return points

    def simulate(self, points: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        def some(rows: slice) -> tuple[np.ndarray, ...]:
            plain, outputs = self._run(points[rows], noise[rows])
            return plain, self.problem.summarise(self.problem.tame.counts_of(outputs, self.seed, noise[rows, 0]))

        plain, summaries = _in_pieces(some, len(points))
        return plain, summaries

    def expect(self, points: np.ndarray, noise: np.ndarray) -> np.ndarray:
        outputs, tracks = self._run(points, noise)[1], self.problem.fitted_tracks
        return self.problem.summarise(np.hstack([outputs.expected(track) for track in tracks]))

    def evaluate(self, points: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        problem = self.problem

        def some(rows: slice) -> tuple[np.ndarray, ...]:
            plain, outputs = self._run(points[rows], noise[rows])
            tables = [problem.observation[None], *([] if self.repeats is None else [self.repeats[rows]])]
            found = [outputs.log_likelihood(problem.fitted_tracks, one, range(self.weeks)) for one in tables]
            return plain, *np.sum(found, axis=0)

        plain, log_likelihood, shortfall = _in_pieces(some, len(points))
        return plain, log_likelihood, shortfall

    def advance(self, values: np.ndarray, noise: np.ndarray, past: Past | None) -> tuple[Past, np.ndarray]:
        problem, week = self.problem, past.state.week if past else 0
        due = [track.rows.last < 7 * (week + 1) for track in problem.fitted_tracks]
        tracks = [track.take(own) for track, own in zip(problem.fitted_tracks, due, strict=True) if own.any()]
        go = partial(problem.run, values, self.seed, weekly=problem.needs.weekly, daily=problem.needs.daily)
        runs = go(noise=noise, resume=past and past.state, stop_week=week + 1, keep_state=True)
        now = Past.of(runs, past)
        if not tracks:
            return now, np.zeros((2, len(values)))
        outputs = Outputs(now.weekly, now.daily, problem.parameters(values), problem.meaning)
        observed = problem.observation[None, np.concatenate(due)]
        return now, outputs.log_likelihood(tracks, observed, range(week, week + 1))[..., 0]

    @cached_property
    def _rates(self) -> dict[str, str]:
        """The simulator's name for each steered quantity."""
        walks = (key for key, part in self.prior.components.items() if isinstance(part, RandomWalk) and self.steered)
        return {
            key: "beta_campus" + key[2:] if split_group(key)[0] == "r0" else key
            for key in walks
            if key != "outside_rate"
        }

    def _run(self, points: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, Outputs]:
        # NumPy is quickest along its longest axis, which here is the runs.
        problem, plain = self.problem, points.copy(order="F")
        values = self.prior.values_at(plain)
        parameters, rates = problem.parameters(values), self._rates.values()
        weekly = (*problem.needs.weekly, *map(pressure_for, rates))
        runs = problem.run(values, self.seed, weekly=weekly, daily=problem.needs.daily, noise=noise, steered=rates)
        for key, rate in self._rates.items():
            forces = parameters[rate]
            shrunk = rates_behind(forces, runs.weekly[pressure_for(rate)]) / np.maximum(forces, 1e-300)
            plain[:, self.prior.columns[key]] += np.log(np.maximum(shrunk, 1e-300))
        return plain, Outputs(runs.weekly, runs.daily, parameters, problem.meaning)


def _in_pieces(work: Callable[[slice], tuple[np.ndarray, ...]], runs: int) -> list[np.ndarray]:
    parts = [work(slice(first, first + _AT_ONCE)) for first in range(0, runs, _AT_ONCE)]
    return list(parts[0]) if len(parts) == 1 else [np.concatenate(part) for part in zip(*parts, strict=True)]
