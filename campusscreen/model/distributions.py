"""The distribution of a report, given a trajectory. Each has one draw and one log density, of (row, run)."""

from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from simulator.reporting import Luck, beta_binomial_log_mass, draw_beta_binomial, draw_gamma, draw_negative_binomial

# A smaller variation than this, unless it is 0, would cost the log densities their digits.
_LEAST_VARIATION = 1e-3
# So many people a row may be counted when none is expected, or missed when all are.
_SLACK = 0.02


def _usable(variation: np.ndarray) -> np.ndarray:
    return np.where(variation > 0, np.maximum(variation, _LEAST_VARIATION), 0).astype(float)


@dataclass(frozen=True)
class NegativeBinomial:
    """Poisson about a gamma with this coefficient of variation."""

    mean: np.ndarray
    variation: np.ndarray

    def draw(self, luck: Luck) -> np.ndarray:
        return draw_negative_binomial(self.mean + _SLACK, _usable(self.variation), luck)

    def log_density(self, counts: np.ndarray) -> np.ndarray:
        from scipy.special import gammaln, xlogy  # slow to import, and only a fit needs it

        mean = np.add(self.mean, _SLACK, dtype=float)
        if not self.variation.any():
            return xlogy(counts, mean) - mean - gammaln(counts + 1)
        shape = np.maximum(_usable(self.variation), _LEAST_VARIATION) ** -2
        ways = gammaln(counts + shape) - gammaln(shape) - gammaln(counts + 1)
        return ways + xlogy(counts, mean / shape) - (counts + shape) * np.log1p(mean / shape)


@dataclass(frozen=True)
class BetaBinomial:
    """Some of so many `people`, whose shared chance of being counted varies; and a Poisson count of `false` ones."""

    mean: np.ndarray
    variation: np.ndarray
    people: np.ndarray
    false: np.ndarray

    def draw(self, luck: Luck) -> np.ndarray:
        people = np.floor(self.people)
        return draw_beta_binomial(people, self._chance(people), _usable(self.variation), self.false, luck)

    def log_density(self, counts: np.ndarray) -> np.ndarray:
        """Where there is a `shortfall` the density is 0, and this gives what it would be with just enough people."""
        people = np.where(self.false > 0, np.floor(self.people), np.maximum(np.floor(self.people), counts))
        return beta_binomial_log_mass(counts, people, self._chance(people), _usable(self.variation), self.false)

    def shortfall(self, counts: np.ndarray) -> np.ndarray:
        """Return how many more people these counts would take."""
        return np.where(self.false > 0, 0, np.maximum(counts - self.people, 0))

    def limit(self, row: int, people: np.ndarray) -> None:
        """Leave a row with at most these people, each with the chance that they had."""
        fewer = np.minimum(self.people[row], people)
        self.mean[row] *= fewer / np.maximum(self.people[row], 1e-30)
        self.people[row] = fewer

    def true_share(self, row: int) -> np.ndarray:
        """Return the part of a row's count that is expected to be of infected people."""
        false = self.false[min(row, len(self.false) - 1)]
        return 1 - false / np.maximum(self.mean[row] + false, 1e-30, dtype=float)

    def _chance(self, people: np.ndarray) -> np.ndarray:
        some = np.maximum(people, 1, dtype=float)
        return np.minimum(self.mean + _SLACK, some - _SLACK) / some


@dataclass(frozen=True)
class CensoredGamma:
    """A measurement, which is given as 0 below its `limit` of detection."""

    mean: np.ndarray
    variation: np.ndarray
    limit: float

    def draw(self, luck: Luck) -> np.ndarray:
        drawn = draw_gamma(np.maximum(self.mean, self.limit), np.maximum(self.variation, _LEAST_VARIATION), luck)
        return np.where(drawn < self.limit, 0, drawn)

    def log_density(self, values: np.ndarray) -> np.ndarray:
        from scipy.special import gammainc, gammaln, xlogy

        shape = np.maximum(self.variation, _LEAST_VARIATION, dtype=float) ** -2
        rate, found = shape / np.maximum(self.mean, self.limit), np.maximum(values, self.limit)
        above = xlogy(shape, rate * found) - rate * found - np.log(found) - gammaln(shape)
        return np.where(values < self.limit, np.log(np.maximum(gammainc(shape, rate * self.limit), 1e-300)), above)


Distribution = NegativeBinomial | BetaBinomial | CensoredGamma
Kind = TypeVar("Kind", bound=Distribution)


def of_rows(distribution: Kind, rows: Any) -> Kind:
    tables = {name: table for name, table in vars(distribution).items() if np.ndim(table) and len(table) > 1}
    return replace(distribution, **{name: table[rows] for name, table in tables.items()})


def of_runs(distribution: Distribution, runs: np.ndarray) -> Distribution:
    """Return the distribution for other runs, which `runs` picks for each row."""
    tables = {name: table for name, table in vars(distribution).items() if isinstance(table, np.ndarray)}
    picked = {name: np.take_along_axis(np.broadcast_to(table, runs.shape), runs, 1) for name, table in tables.items()}
    return replace(distribution, **picked)  # type: ignore[arg-type]
