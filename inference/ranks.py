"""Simulation-based calibration: where known values rank among the draws made for their counts.

A rank is the share of draws below the truth, and is uniform when the posterior is right (Talts et al., 2018).
"""

import numpy as np

from inference.moves import Mover, Particles

_COPIES, _SWEEPS = 9, 45


def rank(truth: np.ndarray, draws: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Rank `truth` among `draws`, which have one more axis in front. NaN draws are left out; ties fall at random."""
    ties, counted = (draws == truth).sum(axis=0), (~np.isnan(draws)).sum(axis=0)
    return ((draws < truth).sum(axis=0) + rng.random(truth.shape) * (ties + 1)) / (counted + 1)


def exchangeable_with(truths: Particles, mover: Mover) -> list[Particles]:
    """Return further draws, among which each truth has a uniform rank if it is a draw of the mover's posterior.

    The moves are reversible, so a run to a hub, and runs from there, need not have mixed (Besag and Clifford, 1989).
    """

    def moved(particles: Particles) -> Particles:
        for _ in range(_SWEEPS):
            particles = mover.sweep(particles)
        return particles

    # A first run tunes the moves, which must then stay as they are.
    moved(truths)
    mover.is_tuning = False
    hub = moved(truths)
    return [moved(hub) for _ in range(_COPIES)]


def coverage(ranks: np.ndarray, level: float = 0.9) -> np.ndarray:
    """Return how often each column's central interval holds the truth."""
    return (np.abs(ranks - 0.5) <= level / 2).mean(axis=0)
