"""A joint prior for some quantities, learnt from draws of them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from inference.ellipsoid import Ellipsoid

_MOST_SKEW = 1


class Margin(NamedTuple):
    """A quantity is a standard normal after it is shifted, scaled and freed of its skew (Jones and Pewsey, 2009)."""

    location: float
    scale: float
    skew: float

    @classmethod
    def learn(cls, draws: np.ndarray) -> "Margin":
        from scipy.optimize import minimize  # slow to import

        mean, sd = draws.mean(), draws.std() + 1e-9

        def margin(free: np.ndarray) -> Margin:
            return cls(float(mean + sd * free[0]), float(sd * np.exp(free[1])), float(free[2]))

        def surprise(free: np.ndarray) -> float:
            return float((margin(free).to_normal(draws) ** 2 / 2 - margin(free).log_slope(draws)).mean())

        return margin(minimize(surprise, np.zeros(3), bounds=[(-3, 3), (-3, 3), (-_MOST_SKEW, _MOST_SKEW)]).x)

    def to_normal(self, points: np.ndarray) -> np.ndarray:
        return np.sinh(np.arcsinh((points - self.location) / self.scale) - self.skew)

    def from_normal(self, normals: np.ndarray) -> np.ndarray:
        return self.location + self.scale * np.sinh(np.arcsinh(normals) + self.skew)

    def log_slope(self, points: np.ndarray) -> np.ndarray:
        return np.log(np.hypot(1, self.to_normal(points)) / np.hypot(self.scale, points - self.location))


@dataclass(frozen=True)
class Joint:
    """Margins, joined by a Gaussian copula. Arrays have a row per draw and a column per key."""

    keys: tuple[str, ...]
    margins: tuple[Margin, ...]
    correlation: tuple[tuple[float, ...], ...]

    @classmethod
    def learn(cls, draws: dict[str, np.ndarray]) -> "Joint":
        margins = tuple(map(Margin.learn, draws.values()))
        normals = np.column_stack([one.to_normal(own) for one, own in zip(margins, draws.values(), strict=True)])
        shape = Ellipsoid.around(normals, least_variance=1e-8)
        factor = shape.factor / shape.spreads[:, None]
        return cls(tuple(draws), margins, tuple(map(tuple, (factor @ factor.T).tolist())))

    def of(self, keys: list[str]) -> "Joint":
        """Return the marginal distribution of some of its quantities."""
        own = [self.keys.index(key) for key in keys]
        correlation = tuple(tuple(self.correlation[row][column] for column in own) for row in own)
        return Joint(tuple(keys), tuple(self.margins[row] for row in own), correlation)

    def to_independent(self, points: np.ndarray) -> np.ndarray:
        """Return independent standard normals. Each says where a quantity lies, given those before it."""
        normals = [one.to_normal(own) for one, own in zip(self.margins, points.T, strict=True)]
        return self._shape.standardise(np.column_stack(normals))

    def from_independent(self, normals: np.ndarray) -> np.ndarray:
        correlated = self._shape.factor @ normals.T
        return np.column_stack([one.from_normal(own) for one, own in zip(self.margins, correlated, strict=True)])

    def log_slopes(self, points: np.ndarray) -> np.ndarray:
        """Return the logarithm of the diagonal of the Jacobian of `to_independent`, which is triangular."""
        slopes = [one.log_slope(own) for one, own in zip(self.margins, points.T, strict=True)]
        return np.column_stack(slopes) - np.log(np.diag(self._shape.factor))

    @cached_property
    def _shape(self) -> Ellipsoid:
        return Ellipsoid(np.zeros(len(self.keys)), np.linalg.cholesky(self.correlation))
