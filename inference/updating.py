"""From the posterior of some weeks to that of more, by importance sampling on the new counts.

Each earlier trajectory is carried on by the prior several times, and keeps one of those futures, chosen by its weight.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from inference.diagnostics import by_chain
from inference.filtering import Filtered, is_alive, per_chain
from inference.problem import Report
from inference.starts import Widened

# Of the weights' effective sample size in a chain, as a share of its draws. Under the least, tempering does better.
_AIMED_SHARE, _LEAST_SHARE = 0.3, 0.06
_MOST_ROUNDS = 6

# Gives a future for each earlier draw: its plain point, its noise, and the log of its new likelihood over its old.
CarryOn = Callable[[], tuple[np.ndarray, np.ndarray, np.ndarray]]


class Updated(NamedTuple):
    """Weighted `draws` of the posterior, whose evidence is over the earlier one's, and a start of about their shape."""

    draws: Filtered
    shape: Widened


def reweighted(carry_on: CarryOn, rng: np.random.Generator, report: Report) -> tuple[Filtered | None, int]:
    """Return the draws, or None if too few of them agree with the new counts; and the runs spent."""
    plain, noise, total = carry_on()
    rounds = 1
    while (share := _effective_share(total)) < _AIMED_SHARE and rounds < _MOST_ROUNDS:
        if rounds > 1 and share * _MOST_ROUNDS / rounds < _LEAST_SHARE:
            break
        other_plain, other_noise, own = carry_on()
        total, rounds = np.logaddexp(total, own), rounds + 1
        taken = own > total - rng.exponential(size=len(own))
        plain[taken], noise[taken] = other_plain[taken], other_noise[taken]
        report(rounds / _MOST_ROUNDS)
    weights = per_chain(by_chain(total))
    log_weights, families = weights - np.log(rounds * weights.shape[1]), by_chain(np.arange(len(total)))
    draws = Filtered(by_chain(plain), by_chain(noise), log_weights, families)
    return draws if share >= _LEAST_SHARE else None, rounds * len(total)


def _effective_share(log_weights: np.ndarray) -> float:
    weights = per_chain(by_chain(log_weights))
    return float(is_alive(weights) / (softmax(weights, axis=1) ** 2).sum(axis=1).max() / weights.shape[1])
