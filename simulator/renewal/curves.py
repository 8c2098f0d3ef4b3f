"""Infectiousness and test sensitivity by age of infection, in days.

A curve is held as its integral from age 0, so that its mean over any cell is right even across a jump.
The integral of a generation time is its distribution function.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit, gammainc, gammaincc

Integral = Callable[[np.ndarray], np.ndarray]
Points = Sequence[tuple[float, float]]

FINE_DAYS = 0.01


class InfectiousPeriod(NamedTuple):
    """An Erlang period, and the share of infections that go through it."""

    share: float
    mean_days: float
    stages: int

    def days_spent(self, days: np.ndarray) -> np.ndarray:
        """Return the mean time spent in the period within its first `days`."""
        scaled = days * self.stages / self.mean_days
        return days * gammaincc(self.stages, scaled) + self.mean_days * gammainc(self.stages + 1, scaled)


def fine_edges(oldest: float) -> np.ndarray:
    return np.linspace(0, oldest, math.ceil(oldest / FINE_DAYS) + 1)


def midpoints(edges: np.ndarray) -> np.ndarray:
    return (edges[:-1] + edges[1:]) / 2


def cell_means(curve: Integral, edges: np.ndarray) -> np.ndarray:
    """Return the curve's mean between neighbouring edges, along their last axis."""
    return np.diff(curve(edges)) / np.diff(edges)


def gamma_generation(mean_days: float, sd_days: float) -> Integral:
    return lambda ages: gammainc((mean_days / sd_days) ** 2, ages * mean_days / sd_days**2)


def staged_generation(latent_days: float, periods: Sequence[InfectiousPeriod], oldest: float) -> Integral:
    """Return the generation time of a compartment model with an exponential latent period, up to `oldest`."""
    edges = fine_edges(oldest)
    still_infectious = np.sum([period.share * cell_means(period.days_spent, edges) for period in periods], axis=0)
    onsets = -np.diff(np.exp(-edges / latent_days))
    # Two midpoints add up to an edge, so the convolution gives the density at the edges.
    at_edges = np.append(0, np.convolve(onsets, still_infectious)[: len(onsets)])
    return _integral_of(midpoints(at_edges) / sum(share * days for share, days, _ in periods), edges)


def tabulated_generation(points: Points) -> Integral:
    """Return the generation time whose density is in proportion to straight lines through `points`."""
    area = _under_lines(points)
    total = area(np.array(points[-1][0]))
    return lambda ages: area(ages) / total


def step_sensitivity(height: float, blind_days: float, reach_days: float) -> Integral:
    return lambda ages: height * (np.clip(ages, blind_days, reach_days) - blind_days)


def kucirka(ages: np.ndarray) -> np.ndarray:
    """Return the sensitivity of PCR at positive ages, as Chang et al. take it from Kucirka et al. (2020).

    Example:
        >>> kucirka(np.array([3.0, 8.0])).round(3).tolist()
        [0.024, 0.808]
    """
    log_age = np.log(ages)
    early = np.polyval([1.721, -14.452, 37.713, -29.966], log_age)
    return expit(np.where(ages <= 21, early, 6.878 - 2.436 * log_age))


def kucirka_sensitivity(oldest: float, peak: float | None = None) -> Integral:
    """Return the PCR curve up to `oldest`, scaled to `peak` if one is given."""
    edges = fine_edges(max(oldest, 21))
    values = kucirka(midpoints(edges))
    return _integral_of(values if peak is None else values * peak / values.max(), edges)


def tabulated_sensitivity(points: Points, peak: float | None = None) -> Integral:
    """Return straight lines through `points` and 0 outside them, scaled to `peak` if one is given."""
    highest = max(value for _, value in points)
    return _under_lines(points if peak is None else [(age, value / highest * peak) for age, value in points])


def _integral_of(means: np.ndarray, edges: np.ndarray) -> Integral:
    totals = np.append(0, np.cumsum(means * np.diff(edges)))
    return lambda ages: np.interp(ages, edges, totals)


def _under_lines(points: Points) -> Integral:
    knots, values = np.transpose(points)
    edges = np.union1d(knots, fine_edges(knots[-1]))
    return _integral_of(np.interp(midpoints(edges), knots, values, left=0), edges)
