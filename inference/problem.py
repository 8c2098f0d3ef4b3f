"""What is to be fitted: a simulator, its prior, and the counts that were seen.

A run is a fixed function of a point and a noise number for each day. A point is on the prior's sampling scale, but
with each weekly rate *steered*: it is shifted by an amount that depends only on the weeks before. That map is
triangular, with a Jacobian of 1, so a point's density is that of the *plain* point which its run gives back.
"""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from inference.priors import Prior

# Progress is called with the name of a phase, and gives the function that takes the share of it done.
Report = Callable[[float], None]
Progress = Callable[[str], Report]


class Problem(Protocol):
    @property
    def prior(self) -> Prior: ...

    @property
    def weeks(self) -> int: ...

    @property
    def has_few_cases(self) -> bool: ...

    def steer(self, plain: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """Return the points that give these plain ones."""

    def simulate(self, points: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the plain points, and summaries of simulated counts: roughly normal, and 0 at the observation."""

    def expect(self, points: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """Return summaries of the counts that these runs lead one to expect."""

    def evaluate(self, points: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the plain points, and log likelihoods and shortfalls by week. Any shortfall rules a run out."""

    def advance(self, values: np.ndarray, noise: np.ndarray, past: Any) -> tuple[Any, np.ndarray]:
        """Run these values one more week. Return the new past, which can `take` rows, and those two for the week."""


def new_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**62))


def new_noise(rng: np.random.Generator, runs: int, weeks: int) -> np.ndarray:
    return rng.integers(2**32, size=(runs, 7 * weeks), dtype=np.uint32)
