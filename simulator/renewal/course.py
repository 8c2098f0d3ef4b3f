"""The course of one infection under repeat testing: when it is isolated, and what it transmits until then."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simulator.renewal.curves import FINE_DAYS, Integral, cell_means, fine_edges, midpoints


@dataclass(frozen=True, kw_only=True)
class Testing:
    """`participation` is the share of the whole campus that takes each round, the never tested counted."""

    sensitivity: Integral
    interval_days: float
    delay_days: float
    participation: float = 1
    never_tested_share: float = 0
    noncompliance: float = 0
    specificity: float = 1
    isolation_days: float = 14
    at_random: bool = False

    @property
    def tests_per_day(self) -> float:
        """For each person."""
        return self.participation / self.interval_days

    def infectiousness_left(self, at_large: np.ndarray) -> np.ndarray:
        return at_large + self.noncompliance * (1 - at_large)


@dataclass(frozen=True, kw_only=True)
class Course:
    """All that does not depend on R0. Infections are followed for `oldest_days`.

    Those present on day 0 are spread evenly over the ages up to `initial_age_days`, a cohort to a step.
    """

    generation: Integral
    testing: Testing
    oldest_days: int
    initial_age_days: float
    steps_per_day: int

    @property
    def steps(self) -> int:
        return self.oldest_days * self.steps_per_day

    def generation_shares(self, edges: np.ndarray) -> np.ndarray:
        """Return the share of unscreened transmission that falls between neighbouring ages."""
        whole = self.generation(np.array(float(self.oldest_days)))
        return np.diff(self.generation(np.clip(edges, 0, self.oldest_days))) / whole

    def at_large(self, ages: np.ndarray) -> np.ndarray:
        """Return the chance that someone infected in term is not yet isolated at these ages."""
        return self._at_large(np.zeros(1), ages, FINE_DAYS)[0]

    @cached_property
    def transmission_left(self) -> float:
        """The reproduction number under screening, as a share of R0."""
        edges = fine_edges(self.oldest_days)
        left = self.testing.infectiousness_left(self.at_large(midpoints(edges)))
        return float(self.generation_shares(edges) @ left)

    @cached_property
    def weights(self) -> np.ndarray:
        """The share of unscreened transmission that comes 0, 1, 2… steps after infection."""
        return self.generation_shares((np.arange(self.steps + 2) - 0.5) / self.steps_per_day)

    @cached_property
    def at_large_in_term(self) -> np.ndarray:
        """By half steps since infection."""
        return self.at_large(self._half_steps)

    @cached_property
    def at_large_initially(self) -> np.ndarray:
        """By cohort, and by half steps since day 0, when their tests begin."""
        cohorts = min(max(round(self.initial_age_days * self.steps_per_day), 1), self.steps)
        ages = (np.arange(cohorts) + 0.5) / self.steps_per_day
        return self._at_large(ages, self._half_steps, 1 / self.steps_per_day)

    @cached_property
    def offspring(self) -> np.ndarray:
        """What an infection transmits 0, 1, 2… steps later, for an R0 of 1."""
        return self.weights * self.testing.infectiousness_left(self.at_large_in_term[::2])

    @cached_property
    def initial_offspring(self) -> np.ndarray:
        """What the average initial infection transmits in each step of the term, for an R0 of 1."""
        left = self.testing.infectiousness_left(self.at_large_initially[:, 1::2])
        later_weights = np.append(self.weights[1:], np.zeros(len(left)))
        by_cohort = np.lib.stride_tricks.sliding_window_view(later_weights, self.steps)[: len(left)]
        return np.mean(by_cohort * left, axis=0)

    @property
    def _half_steps(self) -> np.ndarray:
        return np.arange(2 * self.steps + 1) / (2 * self.steps_per_day)

    def _at_large(self, first_ages: np.ndarray, days: np.ndarray, widest_cell: float) -> np.ndarray:
        """Return the chance of being at large, by the age at which tests begin and by the days since."""
        testing, willing = self.testing, 1 - self.testing.never_tested_share
        # A whole number of cells to a round puts one person's tests in one column.
        columns = math.ceil(testing.interval_days / widest_cell)
        rounds = math.ceil(self.oldest_days / testing.interval_days)
        width = testing.interval_days / columns
        edges = first_ages[:, None] + width * np.arange(rounds * columns + 1)
        last_sample = max(self.oldest_days - testing.delay_days, 0)
        positive = cell_means(lambda ages: testing.sensitivity(np.minimum(ages, last_sample)), edges)
        positive = np.clip(positive * testing.participation / willing, 0, 1)
        if not testing.at_random:
            by_round = positive.reshape(len(first_ages), rounds, columns)
            by_round[:, 1:] *= np.cumprod(1 - by_round[:, :-1], axis=1)
        expected = np.pad(np.cumsum(positive, axis=1) / columns, ((0, 0), (1, 0)))
        place = np.clip((days - testing.delay_days) / width, 0, rounds * columns)
        cell = np.minimum(place.astype(int), rounds * columns - 1)
        expected = expected[:, cell] + (place - cell) * positive[:, cell] / columns
        found = -np.expm1(-expected) if testing.at_random else np.minimum(expected, 1)
        return 1 - willing * found
