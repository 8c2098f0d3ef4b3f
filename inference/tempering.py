"""Bring simulations near the data by tempered sequential Monte Carlo.

Particles follow prior × simulator × a kernel on the counts, and may be confined to a region that holds the
posterior. The kernel sees the counts alone, so among the particles the parameters given the observed counts
still follow the true posterior, and a flow trained on them needs no correction.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from inference.ellipsoid import Ellipsoid
from inference.problem import Problem, new_seed

_KEPT_EACH_STAGE = 0.5
# The kernel stops narrowing when a rerun of the same parameters is accepted this seldom.
_LEAST_RERUN_ACCEPTANCE = 0.45
_MOST_MOVES_PER_STAGE = 25
_TRAVEL_PER_STAGE = 1.0
_SHARE_ON_FLAT_TOP = 0.7
_EXTRA_FREEDOM = 12


@dataclass(frozen=True)
class Simulations:
    """Parameters on the working scale and their summarised counts, which `noise` and `seed` reproduce."""

    working: np.ndarray
    summaries: np.ndarray
    noise: np.ndarray
    seed: int

    def take(self, rows: np.ndarray) -> "Simulations":
        return Simulations(self.working[rows], self.summaries[rows], self.noise[rows], self.seed)


class Population:
    """Particles, and the Metropolis moves that leave their distribution alone."""

    def __init__(self, problem: Problem, size: int, rng: np.random.Generator) -> None:
        self.problem, self.rng, self.simulations = problem, rng, 0
        self._seed = new_seed(rng)
        self.working = problem.prior.sample(rng, size)
        self._noise = np.arange(size)
        self.summaries = self._simulate(self.working)
        self.region: Ellipsoid | None = None
        self._precision = np.zeros((self.summaries.shape[1],) * 2)
        self._flat_top = 0.0
        self._stride = 0.7
        self._rerun_acceptance = 1.0

    def approach(self, budget: int, report: Callable[[float], None]) -> bool:
        """Narrow the kernel until the simulator's own noise stands in the way. False if the budget ran out."""
        arrived = False
        if self._flat_top:
            self._cut_peak_at(0)
        while not arrived and self.simulations < budget:
            noise = self._rerun()
            report((1 - self._rerun_acceptance) / (1 - _LEAST_RERUN_ACCEPTANCE))
            arrived = self._rerun_acceptance < _LEAST_RERUN_ACCEPTANCE
            if not arrived:
                arrived = self._narrow(np.linalg.inv(noise))
                self.travel(_TRAVEL_PER_STAGE)
        # Under a peaked kernel the particles nearest the data would hardly ever move, and they matter most.
        self._cut_peak_at(float(np.quantile(self._misfit(self.summaries), _SHARE_ON_FLAT_TOP)))
        return arrived

    def confine(self, region: Ellipsoid, most_stages: int = 20) -> None:
        """Shrink the particles' range towards the region, dropping at most half of them at a time."""
        for _ in range(most_stages):
            distance = region.distance(self.working)
            self.region = replace(region, radius=max(region.radius, float(np.median(distance))))
            self._resample(distance <= self.region.radius)
            self._rerun()
            self.travel(_TRAVEL_PER_STAGE)
            if self.region.radius == region.radius:
                return

    def harvest(self, snapshots: int, travel: float, most_moves: int, report: Callable[[float], None]) -> Simulations:
        """Return the particles as they stand at several times, this much travel apart."""
        taken = []
        for snapshot in range(snapshots):
            self.travel(travel, most_moves)
            taken.append((self.working.copy(), self.summaries.copy(), self._noise.copy()))
            report((snapshot + 1) / snapshots)
        working, summaries, noise = map(np.concatenate, zip(*taken, strict=True))
        return Simulations(working, summaries, noise, self._seed)

    def travel(self, distance: float, most_moves: int = _MOST_MOVES_PER_STAGE) -> None:
        """Move until the mean squared jumps, in the particles' own variances, add up to `distance`."""
        for _ in range(most_moves):
            distance -= self._move()
            if distance <= 0:
                return

    def _move(self) -> float:
        early, late = slice(len(self.working) // 2), slice(len(self.working) // 2, None)
        # Each half steers by the other, so that no particle's proposal depends on that particle.
        halves = zip(self._propose(early, late), self._propose(late, early), strict=True)
        proposed, log_ratio, jump = map(np.concatenate, halves)
        prior = self.problem.prior
        log_ratio += prior.log_density(proposed) - prior.log_density(self.working)
        allowed = np.isfinite(log_ratio)
        rows = np.flatnonzero(allowed & self.region.holds(proposed) if self.region else allowed)
        accepted = self._accept(rows, self._simulate(proposed[rows]), log_ratio[rows])
        self.working[accepted] = proposed[accepted]
        surplus = len(accepted) / len(proposed) - 0.35 * self._rerun_acceptance
        self._stride = float(np.clip(self._stride * np.exp(2 * surplus), 0.02, 1))
        return float(jump[accepted].sum() / len(proposed))

    def _propose(self, moving: slice, guides: slice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Propose by a Crank–Nicolson step that leaves alone a Student's t fitted to the guides."""
        shape = Ellipsoid.around(self.working[guides])
        now = shape.standardise(self.working[moving])
        count, size = now.shape
        freedom = _EXTRA_FREEDOM + size
        before = freedom + (now**2).sum(axis=1)
        scale = np.sqrt(before / self.rng.chisquare(freedom + size, count))
        push = self._stride * scale[:, None] * self.rng.standard_normal(now.shape)
        then = np.sqrt(1 - self._stride**2) * now + push
        log_ratio = (freedom + size) / 2 * np.log((freedom + (then**2).sum(axis=1)) / before)
        return shape.centre + then @ shape.factor.T, log_ratio, ((then - now) ** 2).mean(axis=1)

    def _rerun(self) -> np.ndarray:
        """Offer every particle new counts, and return the covariance of the simulator's noise."""
        again = self._simulate(self.working)
        change = again - self.summaries
        accepted = self._accept(np.arange(len(again)), again, np.zeros(len(again)))
        self._rerun_acceptance = len(accepted) / len(again)
        return change.T @ change / (2 * len(change)) + 1e-5 * np.eye(change.shape[1])

    def _accept(self, rows: np.ndarray, summaries: np.ndarray, log_ratio: np.ndarray) -> np.ndarray:
        """Offer these rows the latest simulations, and return the rows that take theirs."""
        gain = self._misfit(self.summaries[rows]) - self._misfit(summaries)
        chosen = -self.rng.standard_exponential(len(rows)) < log_ratio + gain
        self.summaries[rows[chosen]] = summaries[chosen]
        self._noise[rows[chosen]] = self.simulations - len(rows) + np.flatnonzero(chosen)
        return rows[chosen]

    def _narrow(self, goal: np.ndarray) -> bool:
        """Move the kernel's precision as far towards `goal` as the weights allow. True if it gets there."""
        cost = _half_square(self.summaries, goal - self._precision)
        cost -= cost.min()
        low, high = -40.0, 0.0
        for _ in range(30):
            middle = (low + high) / 2
            weights = np.exp(-np.exp(middle) * cost)
            enough = weights.sum() ** 2 >= _KEPT_EACH_STAGE * len(cost) * (weights**2).sum()
            low, high = (middle, high) if enough else (low, middle)
        self._precision += np.exp(low) * (goal - self._precision)
        self._resample(np.exp(-np.exp(low) * cost))
        return high == 0

    def _cut_peak_at(self, misfit: float) -> None:
        before, self._flat_top = self._misfit(self.summaries), misfit
        self._resample(np.exp(before - self._misfit(self.summaries)))
        self._rerun()
        self.travel(_TRAVEL_PER_STAGE)

    def _resample(self, weights: np.ndarray) -> None:
        edges = weights.cumsum()
        # Systematic resampling keeps the order, so copies of a particle stay side by side.
        levels = (np.arange(len(edges)) + self.rng.random()) * edges[-1] / len(edges)
        kept = np.minimum(np.searchsorted(edges, levels, side="right"), len(edges) - 1)
        self.working, self.summaries, self._noise = (
            self.working[kept],
            self.summaries[kept],
            self._noise[kept],
        )

    def _misfit(self, summaries: np.ndarray) -> np.ndarray:
        return np.maximum(_half_square(summaries, self._precision), self._flat_top)

    def _simulate(self, working: np.ndarray) -> np.ndarray:
        problem, noise = self.problem, self.simulations + np.arange(len(working))
        self.simulations += len(working)
        return problem.summarise(problem.simulate(problem.prior.to_values(working), self._seed, noise))


def _half_square(summaries: np.ndarray, precision: np.ndarray) -> np.ndarray:
    return 0.5 * ((summaries @ precision) * summaries).sum(axis=1)
