"""Dorfman's (1943) two stages in closed form, for infections that are independent."""

from typing import NamedTuple

import numpy as np

# Above this prevalence no pool beats single tests, even with a perfect assay.
BREAK_EVEN_PREVALENCE = 1 - 3 ** (-1 / 3)


class TwoStage(NamedTuple):
    """By pool size, from 1. `found` is the chance for an infected person, and `false_alarm` for any other."""

    positive_pools: np.ndarray
    assays_per_person: np.ndarray
    found: np.ndarray
    false_alarm: np.ndarray
    uninfected_in_positive_pools: np.ndarray


def two_stage(
    prevalence: float, pool_sensitivity: np.ndarray, retest_sensitivity: float, specificity: float
) -> TwoStage:
    """`pool_sensitivity` is by pool size, from 1. A pool of one needs no second test."""
    size = np.arange(1, len(pool_sensitivity) + 1)
    clear, is_pool = 1 - prevalence, size > 1

    def positive(unknown: np.ndarray) -> np.ndarray:
        return pool_sensitivity * (1 - clear**unknown) + (1 - specificity) * clear**unknown

    return TwoStage(
        positive(size),
        1 / size + is_pool * positive(size),
        pool_sensitivity * np.where(is_pool, retest_sensitivity, 1),
        positive(size - 1) * np.where(is_pool, 1 - specificity, 1),
        clear * positive(size - 1),
    )
