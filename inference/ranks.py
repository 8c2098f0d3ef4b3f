"""Simulation-based calibration: where known values rank among the draws made for their counts.

A rank is the share of draws below the truth, and is uniform when the posterior is right (Talts et al., 2018).
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from inference.priors import Prior
from inference.tempering import Simulations
from inference.whitening import Whitening

RANK_DRAWS = 100
LEAST_COVERAGE, MOST_COVERAGE = 0.8, 0.97
LARGEST_SHIFT = 0.08
# The joint rank gathers every parameter's error, and so is allowed more.
LARGEST_JOINT_SHIFT = 0.2


class Sampler(Protocol):
    @property
    def whitening(self) -> Whitening: ...

    def sample(self, summaries: np.ndarray, draws: int, seed: int) -> np.ndarray: ...


@dataclass(frozen=True)
class RankVerdict:
    """Each parameter's coverage by its 90% interval, and the columns that fail."""

    coverage: np.ndarray
    narrow: np.ndarray
    wide: np.ndarray
    shifted: np.ndarray
    joint_rank: float

    @property
    def ignores_counts(self) -> bool:
        return self.joint_rank < 0.5 - LARGEST_JOINT_SHIFT

    @property
    def overconfident(self) -> bool:
        return self.joint_rank > 0.5 + LARGEST_JOINT_SHIFT

    @property
    def passed(self) -> bool:
        columns_fail = self.narrow.any() or self.wide.any() or self.shifted.any()
        return not (columns_fail or self.ignores_counts or self.overconfident)


def rank(truth: np.ndarray, draws: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Rank `truth` among `draws`, which have one more axis in front. NaN draws are left out; ties fall at random."""
    ties, counted = (draws == truth).sum(axis=0), (~np.isnan(draws)).sum(axis=0)
    return ((draws < truth).sum(axis=0) + rng.random(truth.shape) * (ties + 1)) / (counted + 1)


def rank_held_out(held_out: Simulations, sampler: Sampler, prior: Prior, seed: int) -> np.ndarray:
    """Return a row of ranks per simulation: one for each parameter, then a joint one.

    The prior itself would give uniform ranks for every parameter. The joint rank is of the distance from a
    regression on the counts, which exposes draws that ignore them (Modrák et al., 2023).
    """
    draws = sampler.sample(held_out.summaries, RANK_DRAWS, seed)
    draws[~prior.holds(draws.reshape(-1, prior.size)).reshape(draws.shape[:2])] = np.nan
    features = sampler.whitening.features(held_out.summaries)

    def quantities(working: np.ndarray) -> np.ndarray:
        distance = np.linalg.norm(sampler.whitening.residuals(working, features), axis=-1, keepdims=True)
        values = prior.to_values(working.reshape(-1, prior.size)).reshape(working.shape)
        return np.concatenate([values, distance], axis=-1)

    return rank(quantities(held_out.working), quantities(draws), np.random.default_rng(seed))


def coverage(ranks: np.ndarray, level: float = 0.9) -> np.ndarray:
    """Return how often each column's central interval holds the truth."""
    return (np.abs(ranks - 0.5) <= level / 2).mean(axis=0)


def judge(ranks: np.ndarray) -> RankVerdict:
    """Judge the result of `rank_held_out`."""
    covered = coverage(ranks[:, :-1])
    return RankVerdict(
        coverage=covered,
        narrow=covered < LEAST_COVERAGE,
        wide=covered > MOST_COVERAGE,
        shifted=np.abs(ranks[:, :-1].mean(axis=0) - 0.5) > LARGEST_SHIFT,
        joint_rank=float(ranks[:, -1].mean()),
    )
