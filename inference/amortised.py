"""The paper's recipe: one spline flow, trained once on simulations from the whole prior."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from threadpoolctl import threadpool_limits

from inference.marginals import Uniform
from inference.posterior import DRAWS
from inference.priors import Prior
from inference.problem import Progress, new_seed
from inference.torch_flow import BATCH, Architecture, TorchEstimator
from inference.whitening import Whitening

_AT_ONCE = 50_000
_LANDMARKS = 20_000
_HELD_OUT = 1000
_MOST_DRAW_ROUNDS = 20
# Counts are unlike the training set if they lie this many times farther from it than all but 0.1% of its own.
_TOO_FAR = 1.5


@dataclass(frozen=True)
class Amortised:
    """A flow for any counts of one design. `landmarks` are some of its training counts, as features."""

    estimator: TorchEstimator
    landmarks: np.ndarray
    reach: float
    simulations: int

    @classmethod
    def train(
        cls,
        prior: Prior,
        simulate: Callable[[np.ndarray, int], np.ndarray],
        simulations: int,
        epochs: int,
        seed: int,
        progress: Progress,
    ) -> "Amortised":
        """`simulate` takes values and a seed, and gives summaries that do not depend on any observed counts."""
        rng, total = np.random.default_rng(seed), simulations + _HELD_OUT
        with threadpool_limits(1):
            report, parts = progress(f"Simulating {simulations:,} trajectories from the whole prior"), []
            for first in range(0, total, _AT_ONCE):
                drawn = prior.sample(rng, min(_AT_ONCE, total - first))
                parts.append(np.hstack([drawn, simulate(prior.to_values(drawn), new_seed(rng))], dtype=np.float32))
                report((first + len(drawn)) / total)
            held_out, training = np.split(np.vstack(parts), [_HELD_OUT])
            working, summaries = np.split(training, [prior.size], axis=1)
            whitening = Whitening.learn(working[: 4 * _AT_ONCE].astype(float), summaries[: 4 * _AT_ONCE].astype(float))
            architecture = Architecture(spline=True, hidden=50, transforms=5, passes=2)
            estimator = TorchEstimator(whitening, architecture, new_seed(rng))
            steps, report = max(epochs * simulations // BATCH, 10), progress("Training the spline flow")
            estimator.train(working, summaries, steps, peak_rate=0.005, seed=new_seed(rng), report=report)
        landmarks = whitening.features(summaries[:_LANDMARKS]).astype(np.float32)
        distances = KDTree(landmarks).query(whitening.features(held_out[:, prior.size :]))[0]
        return cls(estimator, landmarks, float(_TOO_FAR * np.quantile(distances, 0.999)), simulations)

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> "Amortised":
        reach, simulations = arrays["reach"].item(), arrays["simulations"].item()
        return cls(TorchEstimator.from_arrays(arrays), arrays["landmarks"], reach, simulations)

    def to_arrays(self) -> dict[str, np.ndarray]:
        own = {name: np.atleast_1d(getattr(self, name)) for name in ("landmarks", "reach", "simulations")}
        return {**self.estimator.to_arrays(), **own}

    def has_seen_the_like(self, summary: np.ndarray) -> bool:
        features = self.estimator.whitening.features(summary)
        return bool(np.linalg.norm(self.landmarks - features, axis=1).min() <= self.reach)

    def draw(self, prior: Prior, summary: np.ndarray, seed: int) -> np.ndarray | None:
        """Return values for these counts, or None if nearly all fall outside the prior."""
        kept, rng = np.empty((0, prior.size)), np.random.default_rng(seed)
        for _ in range(_MOST_DRAW_ROUNDS):
            draws = self.estimator.sample(summary[None], DRAWS + DRAWS // 10, new_seed(rng))[:, 0]
            values = prior.to_values(draws[(np.abs(draws[:, prior.is_of(Uniform)] - 0.5) <= 0.5).all(axis=1)])
            kept = np.vstack([kept, values[prior.allows(values)]])
            if len(kept) >= DRAWS:
                return kept[:DRAWS]
        return None
