"""Tempered sequential Monte Carlo (Del Moral et al., 2006), from a start to the posterior, in separate chains."""

import numpy as np
from scipy.special import logsumexp, softmax

from inference.filtering import is_alive, per_chain, resampled
from inference.moves import Mover, Particles
from inference.problem import Report
from inference.starts import CHAINS

# A stage loses this share of a chain's effective sample size for each of its particles, so few take small steps.
_LOST = 4e-4
# It then moves them until their memory falls this low.
_MEMORY, _LEAST_SWEEPS, _MOST_SWEEPS = 0.9, 2, 15


def temper(mover: Mover, particles: Particles, most_sweeps: int, report: Report) -> tuple[Particles, np.ndarray]:
    """Return particles of the posterior, and each chain's estimate of the log of its mass over the start's.

    Steps lengthen as the sweeps run low. If they run out, or a chain has no possible particle, the estimates are NaN.
    """
    temperature, evidence = 0.0, np.zeros(CHAINS)
    while temperature < 1:
        hurry = np.clip(2 * mover.sweeps / max(most_sweeps, 1) - 1, 0, 1)
        higher = _next_temperature(particles, temperature, 1 - _LOST * len(particles.points) / CHAINS - hurry**2 / 2)
        weights = _log_weights(particles, temperature, higher)
        if mover.sweeps >= most_sweeps or not is_alive(weights):
            return possible(particles, mover.rng), np.full(CHAINS, np.nan)
        evidence += logsumexp(weights, axis=1) - np.log(weights.shape[1])
        particles, temperature = particles.take(resampled(weights, weights.shape[1], mover.rng)), higher
        mover.reshape([particles], temperature)
        before = particles
        for sweep in range(1, _MOST_SWEEPS + 1):
            particles = mover.sweep(particles, temperature)
            if sweep >= _LEAST_SWEEPS and memory(before, particles).mean() < _MEMORY:
                break
        report(temperature)
    return particles, evidence


def memory(before: Particles, after: Particles) -> np.ndarray:
    """Return the correlation between where particles were and are, for each parameter and then the log likelihood."""
    first, second = (np.column_stack([one.plain, one.log_likelihood]) for one in (before, after))
    first, second = first - first.mean(axis=0), second - second.mean(axis=0)
    return 1 - ((first - second) ** 2).sum(axis=0) / np.maximum((first**2 + second**2).sum(axis=0), 1e-300)


def _log_weights(particles: Particles, temperature: float, higher: float) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        weights = particles.log_density(higher) - particles.log_density(temperature)
    return per_chain(weights)


def _next_temperature(particles: Particles, temperature: float, least: float) -> float:
    # Those outside the prior are lost at the first step, however small.
    allowed = np.isfinite(particles.log_prior).reshape(CHAINS, -1).sum(axis=1)

    def kept(higher: float) -> float:
        weights = _log_weights(particles, temperature, higher)
        return float(is_alive(weights) / (allowed * (softmax(weights, axis=1) ** 2).sum(axis=1)).max())

    low, high = temperature, 1.0
    for _ in range(40 if kept(high) < least else 0):
        middle = (low + high) / 2
        low, high = (middle, high) if kept(middle) >= least else (low, middle)
    return high


def possible(particles: Particles, rng: np.random.Generator) -> Particles:
    """Return the particles that are not short of people, or else all that the prior allows."""
    usable = np.isfinite(particles.log_density(1))
    usable = usable if usable.any() else np.isfinite(particles.log_prior)
    rows = np.arange(len(usable))
    return particles.take(np.where(usable, rows, rng.choice(rows[usable], len(rows))))
