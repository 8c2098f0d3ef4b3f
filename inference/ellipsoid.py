"""The shape of a cloud of points, and the normal that has it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True)
class Ellipsoid:
    """`factor` is the Cholesky factor of the covariance."""

    centre: np.ndarray
    factor: np.ndarray

    @classmethod
    def around(cls, points: np.ndarray, least_variance: float = 1e-24) -> "Ellipsoid":
        covariance = np.atleast_2d(np.cov(points, rowvar=False))
        steady = covariance + np.diag(1e-9 * np.diag(covariance) + least_variance)
        return cls(points.mean(axis=0), np.linalg.cholesky(steady))

    def refitted(self, parts: list[np.ndarray]) -> "Ellipsoid":
        """Return the shape of independent sets of points, which may be few for their dimension.

        Each set gives the spread along the axes of the others, so chance in the axes makes none of them too short
        (Lam, 2016). Directions in which the sets show nothing new keep this shape's proportions.
        """
        centre = np.vstack(parts).mean(axis=0)
        moments = [(own := (part - centre) @ self._inverse.T).T @ own / len(own) for part in parts]
        covariance = 1e-4 * np.eye(len(centre))
        for moment in moments:
            axes = np.linalg.eigh(sum(moments) - moment)[1]
            covariance += (axes * ((moment @ axes) * axes).sum(axis=0)) @ axes.T / len(parts)
        return Ellipsoid(centre, self.factor @ np.linalg.cholesky(covariance))

    @property
    def spreads(self) -> np.ndarray:
        return np.linalg.norm(self.factor, axis=1)

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return self.centre + rng.standard_normal((count, len(self.centre))) @ self.factor.T

    def log_density(self, points: np.ndarray) -> np.ndarray:
        return -0.5 * self.distance(points) ** 2 - np.log(np.sqrt(2 * np.pi) * np.diag(self.factor)).sum()

    def standardise(self, points: np.ndarray) -> np.ndarray:
        return (points - self.centre) @ self._inverse.T

    def distance(self, points: np.ndarray) -> np.ndarray:
        return np.linalg.norm(self.standardise(points), axis=-1)

    @cached_property
    def _inverse(self) -> np.ndarray:
        return np.linalg.inv(self.factor)
