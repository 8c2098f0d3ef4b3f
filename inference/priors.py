"""Priors, each with a working scale on which the posterior is close to normal.

Samplers and flows see only the working scale. Every array has a row per draw and a column per parameter.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

Z95 = 1.959963984540054
_LARGEST_EXPONENT = 30
# Steps of a weekly rate follow Student's t, so that one sharp turn costs less than under a normal.
_STEP_FREEDOM = 5


class Component(Protocol):
    """The prior of one quantity, which may take several columns."""

    @property
    def size(self) -> int: ...

    def sample(self, rng: np.random.Generator, draws: int) -> np.ndarray: ...

    def at_levels(self, levels: np.ndarray) -> np.ndarray:
        """Return each column's quantiles on the working scale, where the columns are independent."""

    def log_density(self, working: np.ndarray) -> np.ndarray:
        """Return the log density of each row on the working scale, up to a constant."""

    def to_values(self, working: np.ndarray) -> np.ndarray: ...


@dataclass(frozen=True)
class Support:
    """The interval that a quantity lies in, and its map onto the whole line: a log, or a logit if it has a top."""

    floor: float = 0
    ceiling: float = math.inf

    def to_line(self, value: float) -> float:
        above = value - self.floor
        return math.log(above if math.isinf(self.ceiling) else above / (self.ceiling - value))

    def from_line(self, position: np.ndarray) -> np.ndarray:
        growth = np.exp(np.clip(position, -_LARGEST_EXPONENT, _LARGEST_EXPONENT))
        if math.isinf(self.ceiling):
            return self.floor + growth
        return self.floor + (self.ceiling - self.floor) * growth / (1 + growth)


@dataclass(frozen=True)
class Uniform:
    """Worked on its own scale, where ridges between rates are straight."""

    low: float
    high: float
    natural_ceiling: float = math.inf
    size: int = 1

    def sample(self, rng: np.random.Generator, draws: int) -> np.ndarray:
        return rng.random((draws, self.size))

    def at_levels(self, levels: np.ndarray) -> np.ndarray:
        return levels

    def log_density(self, working: np.ndarray) -> np.ndarray:
        return np.where(((working >= 0) & (working <= 1)).all(axis=1), 0.0, -np.inf)

    def to_values(self, working: np.ndarray) -> np.ndarray:
        return np.minimum(self.low + working * (self.high - self.low), self.high)


@dataclass(frozen=True)
class Range:
    """A median and a 95% range: normal on the support's line, with its own spread on each side."""

    median: float
    low: float
    high: float
    support: Support = Support()
    size: int = 1

    @classmethod
    def around(cls, median: float, spread: float, support: Support, size: int = 1) -> "Range":
        """Return the prior with this standard deviation on the support's line."""
        low, high = support.from_line(support.to_line(median) + Z95 * spread * np.array([-1, 1]))
        return cls(median, float(low), float(high), support, size)

    def sample(self, rng: np.random.Generator, draws: int) -> np.ndarray:
        return rng.standard_normal((draws, self.size))

    def at_levels(self, levels: np.ndarray) -> np.ndarray:
        from scipy.special import ndtri  # slow to import, and seldom needed

        return ndtri(levels)

    def log_density(self, working: np.ndarray) -> np.ndarray:
        return -0.5 * (working**2).sum(axis=1)

    def to_line(self, working: np.ndarray) -> np.ndarray:
        low, median, high = map(self.support.to_line, (self.low, self.median, self.high))
        return median + working * np.where(working < 0, median - low, high - median) / Z95

    def to_values(self, working: np.ndarray) -> np.ndarray:
        return self.support.from_line(self.to_line(working))


@dataclass(frozen=True)
class RandomWalk:
    """A weekly rate: the first week from `first`, then steps on its line. A uniform `first` bounds every week."""

    first: Uniform | Range
    size: int
    step: float

    def sample(self, rng: np.random.Generator, draws: int) -> np.ndarray:
        start = self.first.sample(rng, draws) if isinstance(self.first, Range) else rng.logistic(size=(draws, 1))
        return np.hstack([start, rng.standard_t(_STEP_FREEDOM, (draws, self.size - 1))])

    def at_levels(self, levels: np.ndarray) -> np.ndarray:
        from scipy.special import logit, stdtrit

        start = self.first.at_levels(levels[:, :1]) if isinstance(self.first, Range) else logit(levels[:, :1])
        return np.hstack([start, stdtrit(_STEP_FREEDOM, levels[:, 1:])])

    def log_density(self, working: np.ndarray) -> np.ndarray:
        start = working[:, :1]
        steps = -(_STEP_FREEDOM + 1) / 2 * np.log1p(working[:, 1:] ** 2 / _STEP_FREEDOM).sum(axis=1)
        if isinstance(self.first, Range):
            return steps + self.first.log_density(start)
        return steps - 2 * np.logaddexp(start / 2, -start / 2)[:, 0]

    def to_values(self, working: np.ndarray) -> np.ndarray:
        moves = working * self.step
        moves[:, :1] = self.first.to_line(working[:, :1]) if isinstance(self.first, Range) else working[:, :1]
        return self.support.from_line(moves.cumsum(axis=1))

    @property
    def support(self) -> Support:
        return self.first.support if isinstance(self.first, Range) else Support(self.first.low, self.first.high)

    def walk_on(self, last: np.ndarray, weeks: int, rng: np.random.Generator) -> np.ndarray:
        """Return further weeks of the walk from each of the values `last`."""
        floor, ceiling = self.support.floor, self.support.ceiling
        room = 1 if math.isinf(ceiling) else np.maximum(ceiling - last, 1e-300)
        position = np.log(np.maximum(last - floor, 1e-300) / room)
        steps = self.step * rng.standard_t(_STEP_FREEDOM, (len(last), weeks))
        return self.support.from_line(position[:, None] + steps.cumsum(axis=1))


@dataclass(frozen=True)
class Prior:
    """Independent components, side by side in the order given."""

    components: Mapping[str, Component]

    @cached_property
    def columns(self) -> dict[str, slice]:
        edges = np.cumsum([0, *(component.size for component in self.components.values())]).tolist()
        return dict(zip(self.components, map(slice, edges, edges[1:]), strict=True))

    @property
    def size(self) -> int:
        return sum(component.size for component in self.components.values())

    def sample(self, rng: np.random.Generator, draws: int) -> np.ndarray:
        return np.hstack([component.sample(rng, draws) for component in self.components.values()])

    def log_density(self, working: np.ndarray) -> np.ndarray:
        return np.sum([component.log_density(part) for component, part in self._parts(working)], axis=0)

    def at_levels(self, levels: np.ndarray) -> np.ndarray:
        return np.hstack([component.at_levels(part) for component, part in self._parts(levels)])

    def holds(self, working: np.ndarray) -> np.ndarray:
        return np.isfinite(self.log_density(working))

    def to_values(self, working: np.ndarray) -> np.ndarray:
        return np.hstack([component.to_values(part) for component, part in self._parts(working)])

    def _parts(self, working: np.ndarray) -> Iterator[tuple[Component, np.ndarray]]:
        return ((component, working[:, self.columns[name]]) for name, component in self.components.items())
