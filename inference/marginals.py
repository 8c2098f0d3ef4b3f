"""The prior of one quantity, in `size` columns. Every array has a row per draw.

On its working scale each can `sample` and give its quantiles `at_levels`, and `to_values` leaves that scale.
`to_points` enters the sampling scale, with a slope of `log_stretch`. Points have a `log_density`, and `scores`, which
are near to standard normals.
"""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import Any

import numpy as np

Z95 = 1.959963984540054
LARGEST_EXPONENT = 30
TINY = 1e-300
# A tail beyond this many standard deviations is lost to rounding.
_FARTHEST = 8


@dataclass(frozen=True)
class Support:
    """The interval that a quantity lies in, and its map onto the whole line: a log, or a logit if it has a top.

    A prior is cut off above `most`.
    """

    floor: float = 0
    ceiling: float = math.inf
    most: float = math.inf

    @cached_property
    def has_top(self) -> bool:
        return bool(np.isfinite(self.ceiling).all())

    def to_line(self, values: np.ndarray | float) -> np.ndarray:
        room = np.maximum(self.ceiling - values, TINY) if self.has_top else 1
        return np.log(np.maximum(values - self.floor, TINY) / room)

    def log_stretch(self, values: np.ndarray) -> np.ndarray:
        """Return the log of the slope of `to_line`, which is minus infinity outside the interval."""
        slope = 1 / np.maximum(values - self.floor, TINY) + 1 / np.maximum(self.ceiling - values, TINY)
        return np.where((self.floor < values) & (values < self.ceiling), np.log(slope), -np.inf)

    def from_line(self, position: np.ndarray) -> np.ndarray:
        growth = np.exp(np.maximum(np.minimum(position, LARGEST_EXPONENT), -LARGEST_EXPONENT))
        if not self.has_top:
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

    def scores(self, points: np.ndarray) -> np.ndarray:
        return (points - 0.5) * math.sqrt(12)

    def log_density(self, working: np.ndarray) -> np.ndarray:
        return np.where(((working >= 0) & (working <= 1)).all(axis=1), 0.0, -np.inf)

    def to_values(self, working: np.ndarray) -> np.ndarray:
        return np.clip(self.low + working * (self.high - self.low), self.low, self.high)

    def to_points(self, values: np.ndarray) -> np.ndarray:
        return (values - self.low) / (self.high - self.low)

    def log_stretch(self, values: np.ndarray) -> np.ndarray:
        return np.full(values.shape, -math.log(self.high - self.low))

    @property
    def support(self) -> Support:
        return Support(self.low, self.high)


class _Scored:
    """Worked as a standard normal."""

    size: int

    def sample(self, rng: np.random.Generator, draws: int) -> np.ndarray:
        return rng.standard_normal((draws, self.size))

    def at_levels(self, levels: np.ndarray) -> np.ndarray:
        from scipy.special import ndtri  # slow to import, and seldom needed

        return ndtri(levels)

    def scores(self, points: np.ndarray) -> np.ndarray:
        return points

    def log_density(self, working: np.ndarray) -> np.ndarray:
        return -0.5 * (working**2 + math.log(2 * math.pi)).sum(axis=1)


@dataclass(frozen=True)
class Range(_Scored):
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

    @classmethod
    def side_by_side(cls, parts: Sequence["Range"]) -> "Range":
        """Return many as one, with an array for each number. All must have a top, or none."""
        own = [(one.median, one.low, one.high, *astuple(one.support)) for one in parts for _ in range(one.size)]
        numbers: Any = np.transpose(own)
        return cls(numbers[0], numbers[1], numbers[2], Support(*numbers[3:]), len(own))

    def to_line(self, working: np.ndarray) -> np.ndarray:
        return self._on_line[1] + working * self._spread(working < 0)

    def to_values(self, working: np.ndarray) -> np.ndarray:
        return self.support.from_line(self.to_line(working))

    def to_points(self, values: np.ndarray) -> np.ndarray:
        return (self.support.to_line(values) - self._on_line[1]) / self._spread(values < self.median)

    def log_stretch(self, values: np.ndarray) -> np.ndarray:
        return self.support.log_stretch(values) - np.log(self._spread(values < self.median))

    def _spread(self, below: np.ndarray) -> np.ndarray:
        low, median, high = self._on_line
        return np.where(below, (median - low) / Z95, (high - median) / Z95)

    @cached_property
    def _on_line(self) -> np.ndarray:
        return self.support.to_line(np.array([self.low, self.median, self.high]))


@dataclass(frozen=True)
class Family(_Scored):
    """A distribution of `scipy.stats`, cut to lie from `low` to `high`."""

    name: str
    arguments: tuple[tuple[str, float], ...]
    low: float
    high: float
    support: Support = Support()
    size: int = 1

    @classmethod
    def like(cls, flat: Uniform) -> "Family":
        return cls("uniform", (("loc", flat.low), ("scale", flat.high - flat.low)), flat.low, flat.high, flat.support)

    @cached_property
    def whole(self) -> Any:
        """The frozen distribution, before it is cut."""
        from scipy import stats

        if not isinstance(kind := getattr(stats, self.name, None), stats.rv_continuous):
            raise ValueError(f"scipy has no continuous distribution called {self.name}")
        return kind(**dict(self.arguments))

    @property
    def mass(self) -> float:
        """The share of the whole distribution that is kept."""
        return 1 - sum(self._tails)

    @property
    def median(self) -> float:
        return self.to_values(np.zeros(1)).item()

    def to_line(self, working: np.ndarray) -> np.ndarray:
        return self.support.to_line(self.to_values(working))

    def to_values(self, working: np.ndarray) -> np.ndarray:
        from scipy.special import ndtr

        (below, above), is_low = self._tails, working < 0
        tail, values = self.mass * ndtr(-np.minimum(np.abs(working), _FARTHEST)), np.empty(working.shape)
        values[is_low], values[~is_low] = self.whole.ppf(below + tail[is_low]), self.whole.isf(above + tail[~is_low])
        return values.clip(self.low, self.high)

    def to_points(self, values: np.ndarray) -> np.ndarray:
        from scipy.special import ndtri

        below, above = self.whole.cdf(values) - self._tails[0], self.whole.sf(values) - self._tails[1]
        distance = np.minimum(-ndtri(np.minimum(below, above).clip(0) / self.mass), _FARTHEST)
        return np.where(below < above, -distance, distance)

    def log_stretch(self, values: np.ndarray) -> np.ndarray:
        slope = self.whole.logpdf(values) + 0.5 * (self.to_points(values) ** 2 + math.log(2 * math.pi))
        return np.where((self.low <= values) & (values <= self.high), slope - math.log(self.mass), -np.inf)

    @cached_property
    def _tails(self) -> tuple[float, float]:
        return float(self.whole.cdf(self.low)), float(self.whole.sf(self.high))


Marginal = Uniform | Range | Family
