"""The prior of a weekly rate. It works as a marginal does, but each week is sampled as its own logarithm."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from inference.marginals import LARGEST_EXPONENT, TINY, Marginal, Support, Uniform

# Steps of a weekly rate follow Student's t, so that one sharp turn costs less than under a normal.
_STEP_FREEDOM = 5
# The standard deviation of such a step is this many times its scale.
STEP_SPREAD = math.sqrt(_STEP_FREEDOM / (_STEP_FREEDOM - 2))
_STEP_CONSTANT = (
    math.lgamma((_STEP_FREEDOM + 1) / 2) - math.lgamma(_STEP_FREEDOM / 2) - math.log(_STEP_FREEDOM * math.pi) / 2
)


@dataclass(frozen=True)
class RandomWalk:
    """A weekly rate: the first week from `first`, then steps on its line. A uniform `first` bounds every week.

    A `lasting` share of each step stays for good, and the rest shrinks to `persistence` of itself each week. If it
    reverts `to_median`, the first week's distance from the median of `first` fades as a step does. If the steps'
    standard deviation is uncertain, it is the quantity named by `spread`.
    """

    first: Marginal
    size: int
    step: float
    lasting: float = 1
    persistence: float = 0
    to_median: bool = False
    spread: str = ""

    def given(self, parameters: Mapping[str, Any]) -> "RandomWalk":
        """Return the walk with each draw's own size of step."""
        if not self.spread:
            return self
        steps: Any = np.maximum(parameters[self.spread], 1e-6).reshape(-1, 1) / STEP_SPREAD
        return replace(self, step=steps)

    def sample(self, rng: np.random.Generator, draws: int) -> np.ndarray:
        start = rng.logistic(size=(draws, 1)) if self._is_flat else self.first.sample(rng, draws)
        return np.hstack([start, walk_steps(rng, (draws, self.size - 1))])

    def at_levels(self, levels: np.ndarray) -> np.ndarray:
        from scipy.special import logit, stdtrit

        start = logit(levels[:, :1]) if self._is_flat else self.first.at_levels(levels[:, :1])
        return np.hstack([start, stdtrit(_STEP_FREEDOM, levels[:, 1:])])

    def scores(self, points: np.ndarray) -> np.ndarray:
        start, steps = self.working(np.exp(points.clip(max=LARGEST_EXPONENT)))
        surprise = np.sqrt((_STEP_FREEDOM + 1) * np.log1p(steps**2 / _STEP_FREEDOM))
        return np.hstack([start / 1.8 if self._is_flat else start, np.copysign(surprise, steps)])

    def log_density(self, points: np.ndarray) -> np.ndarray:
        values = np.exp(points.clip(max=LARGEST_EXPONENT))
        (start, steps), stretch = self.working(values), self.support.log_stretch(values)
        if self._is_flat:
            first = -2 * np.logaddexp(start / 2, -start / 2)[:, 0]
        else:
            stretch[:, :1], first = self.first.log_stretch(values[:, :1]), self.first.log_density(start)
        each = _STEP_CONSTANT - np.log(self.step) - (_STEP_FREEDOM + 1) / 2 * np.log1p(steps**2 / _STEP_FREEDOM)
        return first + each.sum(axis=1) + (stretch + points).sum(axis=1)

    def to_points(self, values: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(values, TINY))

    def log_stretch(self, values: np.ndarray) -> np.ndarray:
        return -self.to_points(values)

    def to_values(self, working: np.ndarray) -> np.ndarray:
        start = working[:, :1] if isinstance(self.first, Uniform) else self.first.to_line(working[:, :1])
        return self.support.from_line(self._line(start, working[:, 1:]))

    def steps_behind(self, values: np.ndarray) -> np.ndarray:
        """Return the steps, on the working scale, that gave these weekly values."""
        line = self.support.to_line(values)
        moved = (line - self._without_steps(line[:, :1], self.size))[:, 1:]
        return moved @ _to_steps(self.size, self.lasting, self.persistence) / self.step

    @property
    def support(self) -> Support:
        return self.first.support

    def walk_on(self, values: np.ndarray, weeks: int, rng: np.random.Generator) -> np.ndarray:
        """Return further weeks after these weekly values. More weeks begin as fewer do."""
        known = values.shape[1]
        steps = np.hstack([self.steps_behind(values), walk_steps(rng, (weeks, len(values))).T])
        line = self._line(self.support.to_line(values[:, :1]), steps)
        return np.minimum(self.support.from_line(line[:, known:]), self.support.most)

    def working(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the first week, and the steps, on the working scale."""
        to_start = self.support.to_line if self._is_flat else self.first.to_points
        return to_start(values[:, :1]), self.steps_behind(values)

    @property
    def _is_flat(self) -> bool:
        return isinstance(self.first, Uniform)

    def _line(self, start: np.ndarray, steps: np.ndarray) -> np.ndarray:
        weeks = steps.shape[1] + 1
        return self._without_steps(start, weeks) + self.step * steps @ _effects(weeks, self.lasting, self.persistence)

    def _without_steps(self, start: np.ndarray, weeks: int) -> np.ndarray:
        if not self.to_median or isinstance(self.first, Uniform):
            return start
        median = self.support.to_line(self.first.median)
        return median + (start - median) * (self.lasting + (1 - self.lasting) * self.persistence ** np.arange(weeks))


def walk_steps(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
    return rng.standard_t(_STEP_FREEDOM, shape)


@lru_cache(maxsize=64)
def _effects(weeks: int, lasting: float, persistence: float) -> np.ndarray:
    """Return what a unit step adds to each week. The first week has no step of its own."""
    since = np.arange(weeks) - np.arange(1, weeks)[:, None]
    return (since >= 0) * (lasting + (1 - lasting) * persistence ** since.clip(0))


@lru_cache(maxsize=64)
def _to_steps(weeks: int, lasting: float, persistence: float) -> np.ndarray:
    return np.linalg.inv(_effects(weeks, lasting, persistence)[:, 1:])
