"""The neural posterior: a linear regression on the counts, and a zuko flow for what it leaves."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

import numpy as np
import torch
from torch.optim.adamw import adamw
from zuko.flows import MAF, NSF

from inference.problem import Report
from inference.whitening import Whitening

BATCH = 512
# Weights are named as in sbi's wrapper for a zuko flow.
_PREFIX = "network.net."
_adam = partial(adamw, beta1=0.9, beta2=0.999, eps=1e-8, weight_decay=0.01, amsgrad=False, maximize=False, fused=True)
_tensor = partial(torch.as_tensor, dtype=torch.float32)


class Architecture(NamedTuple):
    """Drawing takes a pass through the network per group of parameters, so `passes` caps the groups."""

    spline: bool
    hidden: int
    transforms: int
    passes: int


class TorchEstimator:
    """A density of parameters given summarised counts."""

    def __init__(self, whitening: Whitening, architecture: Architecture, seed: int) -> None:
        self.whitening, self.architecture = whitening, architecture
        counts, parameters = whitening.slopes.shape
        kind = partial(NSF, bins=10) if architecture.spline else MAF
        with plain_torch(), seeded(seed):
            self.network = kind(
                parameters,
                counts,
                transforms=architecture.transforms,
                hidden_features=[architecture.hidden] * 2,
                activation=torch.nn.SiLU,
                passes=architecture.passes,
            )

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> "TorchEstimator":
        whitening = Whitening.from_arrays(arrays)
        estimator = cls(whitening, Architecture(*arrays["architecture"].tolist()), seed=0)
        names = estimator.network.state_dict()
        estimator.network.load_state_dict({name: torch.tensor(arrays[_PREFIX + name]) for name in names})
        return estimator

    def to_arrays(self) -> dict[str, np.ndarray]:
        return {
            "architecture": np.array(self.architecture, dtype=np.int64),
            **self.whitening.to_arrays(),
            **{_PREFIX + name: tensor.numpy().copy() for name, tensor in self.network.state_dict().items()},
        }

    def train(
        self, working: np.ndarray, summaries: np.ndarray, steps: int, peak_rate: float, seed: int, report: Report
    ) -> None:
        """Train for one cycle of the learning rate. sbi's own loop would take several times as long."""
        features = self.whitening.features(summaries)
        theta, x = _tensor(self.whitening.residuals(working, features)), _tensor(features)
        weights = list(self.network.parameters())
        # An optimiser object would import torch's compiler, which takes longer than a fit's training.
        means, squares = ([torch.zeros_like(weight) for weight in weights] for _ in range(2))
        counters = [torch.zeros((), dtype=torch.float32) for _ in weights]
        shuffler, waiting = torch.Generator().manual_seed(seed), torch.empty(0, dtype=torch.long)
        with plain_torch(), torch.enable_grad():
            for step in range(steps):
                if len(waiting) < BATCH:
                    waiting = torch.randperm(len(theta), generator=shuffler)
                rows, waiting = waiting[:BATCH], waiting[BATCH:]
                self.network.zero_grad()
                (-self.network(x[rows]).log_prob(theta[rows]).mean()).backward()
                rate = peak_rate * min((step + 1) / (0.15 * steps), 0.5 + 0.5 * np.cos(np.pi * step / steps))
                if torch.nn.utils.clip_grad_norm_(weights, 5.0, foreach=True).isfinite():
                    slopes: list = [weight.grad for weight in weights]
                    _adam([weight.data for weight in weights], slopes, means, squares, [], counters, lr=float(rate))
                report((step + 1) / steps)

    def sample(self, summaries: np.ndarray, draws: int, seed: int) -> np.ndarray:
        """Return an array of (draws, rows of summaries, parameters). Some may lie outside the prior."""
        features = self.whitening.features(summaries)
        with plain_torch(), seeded(seed), torch.no_grad():
            residuals = self.network(_tensor(features)).sample((draws,))
        return self.whitening.working(residuals.double().numpy(), features)

    def log_density(self, points: np.ndarray, summary: np.ndarray) -> np.ndarray:
        features = self.whitening.features(summary)
        with plain_torch(), torch.no_grad():
            found = self.network(_tensor(features)).log_prob(_tensor(self.whitening.residuals(points, features)))
        return found.double().numpy() - np.log(np.diag(self.whitening.residual_factor)).sum()


@contextmanager
def plain_torch() -> Iterator[None]:
    """Set aside the caller's settings. Small networks gain nothing from threads, and on one, sums keep their order."""
    threads, dtype = torch.get_num_threads(), torch.get_default_dtype()
    torch.set_num_threads(1)
    torch.set_default_dtype(torch.float32)
    try:
        with torch.inference_mode(False), torch.device("cpu"):
            yield
    finally:
        torch.set_num_threads(threads)
        torch.set_default_dtype(dtype)


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed torch without disturbing the caller's own random numbers."""
    with torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(seed)
        yield
