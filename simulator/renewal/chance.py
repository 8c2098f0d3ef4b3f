"""The same model with whole people, for the spread around the renewal equation's mean.

Each infection has a Poisson number of contacts, and its own day of isolation.
"""

from typing import NamedTuple

import numpy as np

from simulator.renewal.course import Course
from simulator.renewal.outbreak import Outbreak, Term, still_isolated


class Runs(NamedTuple):
    """`infections` is a running total by (run, day), from day 0. The others have a value per run."""

    infections: np.ndarray
    initial_infections: np.ndarray
    peak_beds: np.ndarray


def simulate(course: Course, term: Term, expected: Outbreak, runs: int, seed: int) -> Runs:
    """Return random terms. False positives come at the rate that they have in the `expected` outbreak."""
    rng, steps_per_day = np.random.default_rng(seed), course.steps_per_day
    people = _People(course, term, rng, runs)

    initial = np.floor(term.initial_infections + rng.random(runs)).astype(int)
    cohorts = len(course.at_large_initially)
    for cohort, counts in enumerate(rng.multinomial(initial, np.full(cohorts, 1 / cohorts)).T):
        untested = np.ones(2 * cohort + 1)
        people.infect(counts, -cohort - 1, np.append(untested, course.at_large_initially[cohort]))

    uninfected = np.maximum(term.population - term.initial_infections - expected.infections, 1e-9)
    free_share = np.clip(1 - expected.false_isolated / uninfected, 0, 1)
    susceptible = np.maximum(round(term.population - term.immune) - initial, 0)
    totals = np.zeros((runs, len(term.imports) + 1), dtype=int)
    for step, contacts in enumerate(people.contacts):
        infected = rng.binomial(contacts, susceptible * free_share[step] / term.population)
        infected = np.minimum(infected, susceptible)
        susceptible -= infected
        totals[:, step // steps_per_day + 1] += infected
        people.infect(infected, step, course.at_large_in_term)

    false_rate = np.maximum(np.diff(expected.false_positives, prepend=0), 0)
    stay = course.testing.isolation_days * steps_per_day
    peaks = [still_isolated(np.cumsum(true + rng.poisson(false_rate)), stay).max() for true in people.found.T]
    return Runs(totals.cumsum(axis=1), initial, np.array(peaks))


class _People:
    """The contacts that are due in each step of each run, and the true positives isolated by its end."""

    def __init__(self, course: Course, term: Term, rng: np.random.Generator, runs: int):
        self.rng, self.r0, self.noncompliance = rng, term.r0, course.testing.noncompliance
        self.lag_shares = np.cumsum(course.weights)[:-1]
        imports = np.repeat(term.imports, course.steps_per_day) / course.steps_per_day
        self.contacts = rng.poisson(imports[:, None], (len(imports), runs))
        self.found = np.zeros((len(imports) + 1, runs), dtype=int)

    def infect(self, counts: np.ndarray, step: int, at_large: np.ndarray) -> None:
        """Add people infected in the middle of `step`. `at_large` goes by half steps from then."""
        rng, steps = self.rng, len(self.contacts)
        run = np.repeat(np.arange(len(counts)), counts)
        isolation_age = np.searchsorted(-at_large, -rng.random(len(run)))
        entry = step + 1 + isolation_age // 2
        is_found = (isolation_age < len(at_large)) & (entry <= steps)
        np.add.at(self.found, (entry[is_found], run[is_found]), 1)

        source = np.repeat(np.arange(len(run)), rng.poisson(self.r0, len(run)))
        lag = np.searchsorted(self.lag_shares, rng.random(len(source)))
        is_made = (2 * lag < isolation_age[source]) | (rng.random(len(source)) < self.noncompliance)
        # This step's contacts are already settled.
        due = step + np.maximum(lag, step >= 0)
        is_made &= (due >= 0) & (due < steps)
        np.add.at(self.contacts, (due[is_made], run[source[is_made]]), 1)
