"""The renewal equation: a term's expected infections, and the people in isolation."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simulator.renewal.course import Course

# Someone infected in a step infects others within it.
_PASSES = 3
# People infected while they await a false result are counted twice, which a fast outbreak makes visible.
_TOLERATED_OVERCOUNT = 0.01


class Term(NamedTuple):
    """`imports` has each day's exposures from outside. They infect only if they meet a susceptible."""

    population: float
    immune: float
    initial_infections: float
    imports: np.ndarray
    r0: float


@dataclass(frozen=True)
class Outbreak:
    """Series for the start of term and the end of every step. The first four are running totals."""

    infections: np.ndarray
    true_positives: np.ndarray
    false_positives: np.ndarray
    tests: np.ndarray
    true_isolated: np.ndarray
    false_isolated: np.ndarray
    susceptible: np.ndarray
    overcounts: bool

    @property
    def beds(self) -> np.ndarray:
        return self.true_isolated + self.false_isolated


def solve(course: Course, term: Term) -> Outbreak:
    """Return the expected outbreak. `overcounts` says that it isolates more people than there are."""
    testing, steps_per_day = course.testing, course.steps_per_day
    new, false_positives = _infect(course, term)
    infections = np.append(0, np.cumsum(new))

    found_by_step = np.diff(1 - course.at_large_in_term[1::2], prepend=0, append=1 - course.at_large_in_term[-1])
    found = np.convolve(new, found_by_step)[: len(new)]
    initial_found = -np.diff(course.at_large_initially[:, ::2].mean(axis=0))[: len(new)]
    found[: len(initial_found)] += term.initial_infections * initial_found
    true_positives = np.append(0, np.cumsum(found))

    stay = testing.isolation_days * steps_per_day
    true_isolated, false_isolated = (
        still_isolated(true_positives, stay),
        still_isolated(false_positives, stay),
    )
    present = term.population - true_isolated - false_isolated
    tested = np.maximum(present[:-1] + present[1:], 0) / 2 * testing.tests_per_day / steps_per_day
    uninfected = term.population - term.initial_infections - infections
    return Outbreak(
        infections,
        true_positives,
        false_positives,
        np.append(0, np.cumsum(tested)),
        true_isolated,
        false_isolated,
        susceptible=np.maximum(uninfected - term.immune, 0),
        overcounts=bool(
            present.min() < -1e-9 * term.population
            or (false_isolated - uninfected).max() > _TOLERATED_OVERCOUNT * term.population
        ),
    )


def still_isolated(entered: np.ndarray, stay_steps: float) -> np.ndarray:
    """Return those in isolation, from the running total of those who entered it."""
    steps = np.arange(len(entered))
    return entered - np.interp(steps - stay_steps, steps, entered)


def _infect(course: Course, term: Term) -> tuple[np.ndarray, np.ndarray]:
    """Return each step's infections, and the running total of false positives who have entered isolation."""
    testing, steps_per_day, memory = course.testing, course.steps_per_day, course.steps
    outside = np.repeat(term.imports, steps_per_day) / steps_per_day
    outside[:memory] += term.r0 * term.initial_infections * course.initial_offspring[: len(outside)]
    risk = term.r0 * course.offspring / term.population
    same_step_risk, earlier_risk = float(risk[0]), risk[:0:-1].copy()
    false_chance = (1 - testing.specificity) * testing.tests_per_day / steps_per_day
    delay = testing.delay_days * steps_per_day
    release = delay + testing.isolation_days * steps_per_day

    new = np.zeros(memory + len(outside))
    susceptible = max(term.population - term.immune - term.initial_infections, 0)
    # The running total of false positives sampled, padded so that looking back needs no test.
    padding = math.floor(release) + 1
    sampled = [0.0] * (padding + 1)
    (entry_back, entry_part), (exit_back, exit_part) = ((-1 - int(lag), lag % 1) for lag in (delay, release))
    for step, outside_risk in enumerate((outside / term.population).tolist()):
        uninfected = susceptible + term.immune
        entered = sampled[entry_back] * (1 - entry_part) + sampled[entry_back - 1] * entry_part
        released = sampled[exit_back] * (1 - exit_part) + sampled[exit_back - 1] * exit_part
        free = max(uninfected - entered + released, 0)
        exposed = free * susceptible / uninfected if free else 0
        force = outside_risk + float(earlier_risk.dot(new[step : step + memory]))
        infected = 0.0
        for _ in range(_PASSES):
            infected = -exposed * math.expm1(-force - same_step_risk * infected)
        new[memory + step] = infected
        susceptible = max(susceptible - infected, 0)
        sampled.append(sampled[-1] + false_chance * (free - infected / 2))
    steps = np.arange(len(outside) + 1)
    return new[memory:], np.interp(steps - delay, steps, sampled[padding:])
