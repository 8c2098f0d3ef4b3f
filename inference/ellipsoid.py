"""The shape of a cloud of points."""

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True)
class Ellipsoid:
    """The points within `radius` standard deviations of `centre`; `factor` is the covariance's Cholesky factor."""

    centre: np.ndarray
    factor: np.ndarray
    radius: float = np.inf

    @classmethod
    def around(cls, points: np.ndarray, least_variance: float = 1e-24) -> "Ellipsoid":
        covariance = np.atleast_2d(np.cov(points, rowvar=False))
        steady = covariance + np.diag(1e-9 * np.diag(covariance) + least_variance)
        return cls(points.mean(axis=0), np.linalg.cholesky(steady))

    @classmethod
    def holding(cls, points: np.ndarray, share: float, margin: float) -> "Ellipsoid":
        """Return the ellipsoid that is `margin` times as wide as the one holding this share of the points."""
        shape = cls.around(points)
        return replace(shape, radius=margin * float(np.quantile(shape.distance(points), share)))

    def standardise(self, points: np.ndarray) -> np.ndarray:
        return (points - self.centre) @ np.linalg.inv(self.factor).T

    def distance(self, points: np.ndarray) -> np.ndarray:
        return np.linalg.norm(self.standardise(points), axis=-1)

    def holds(self, points: np.ndarray) -> np.ndarray:
        return self.distance(points) <= self.radius
