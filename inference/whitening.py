"""The linear part of the neural posterior."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields

import numpy as np

from inference.ellipsoid import Ellipsoid


@dataclass(frozen=True)
class Whitening:
    """Maps counts to uncorrelated features, and parameters to the uncorrelated residual of a regression on them."""

    summary_mean: np.ndarray
    to_features: np.ndarray
    working_mean: np.ndarray
    slopes: np.ndarray
    residual_factor: np.ndarray

    @classmethod
    def learn(cls, working: np.ndarray, summaries: np.ndarray) -> "Whitening":
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(summaries, rowvar=False)))
        # A count that hardly ever varies must not be blown up into a huge feature.
        to_features = (axes / np.sqrt(np.maximum(variances, 0) + 1e-5)) @ axes.T
        features = (summaries - summaries.mean(axis=0)) @ to_features
        centred = working - working.mean(axis=0)
        slopes = np.linalg.solve(features.T @ features + np.eye(features.shape[1]), features.T @ centred)
        factor = Ellipsoid.around(centred - features @ slopes).factor
        return cls(summaries.mean(axis=0), to_features, working.mean(axis=0), slopes, factor)

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> "Whitening":
        return cls(*(arrays[f"whitening.{field.name}"] for field in fields(cls)))

    def to_arrays(self) -> dict[str, np.ndarray]:
        return {f"whitening.{name}": array for name, array in asdict(self).items()}

    def features(self, summaries: np.ndarray) -> np.ndarray:
        return (summaries - self.summary_mean) @ self.to_features

    def residuals(self, working: np.ndarray, features: np.ndarray) -> np.ndarray:
        return (working - self.working_mean - features @ self.slopes) @ np.linalg.inv(self.residual_factor).T

    def working(self, residuals: np.ndarray, features: np.ndarray) -> np.ndarray:
        return residuals @ self.residual_factor.T + self.working_mean + features @ self.slopes
