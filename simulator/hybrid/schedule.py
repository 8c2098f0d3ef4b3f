"""Turn a programme into the events that the engines know."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from simulator.hybrid.model import Programme, Structure

_TOLERANCE = 1e-6


class Schedule(NamedTuple):
    """One entry per test of a cohort, in order of time.

    Positives wait in numbered slots, one per pending result time, which are reused once they are empty.
    A slot depends on earlier tests alone, so a stopped run can go on under another programme.
    """

    step: np.ndarray
    cohort: np.ndarray
    uptake: np.ndarray
    result_step: np.ndarray
    slot: np.ndarray
    slots: int
    moves_an_event: bool


@lru_cache(maxsize=64)
def schedule_tests(structure: Structure, programme: Programme) -> Schedule:
    """Return the programme's tests, with their times rounded to the nearest step."""
    tests, rounding_errors = [], [0.0]
    for week, uptake in enumerate(programme.uptake(structure)):
        if uptake == 0:
            continue
        delay = programme.delay_days[week] * structure.steps_per_day
        last_step = (week + 1) * structure.steps_per_week - 1
        for cohort, first_day in enumerate(structure.cohort_days):
            for day in _test_days(first_day, 7 / programme.rounds[week], week):
                time = day * structure.steps_per_day
                step = min(_nearest(time), last_step)
                tests.append((step, cohort, uptake, step + _nearest(delay)))
                rounding_errors += [abs(time - step), abs(delay - _nearest(delay))]
    table = np.array(sorted(tests), dtype=float).reshape(-1, 4)
    steps, cohorts, result_steps = (table[:, column].astype(np.int64) for column in (0, 1, 3))
    slots = _assign_slots(steps, result_steps)
    return Schedule(
        step=steps,
        cohort=cohorts,
        uptake=table[:, 2].copy(),
        result_step=result_steps,
        slot=slots,
        slots=int(slots.max(initial=-1)) + 1,
        moves_an_event=max(rounding_errors) > _TOLERANCE,
    )


def _nearest(steps: float) -> int:
    return math.floor(steps + 0.5 + _TOLERANCE)


def _test_days(first_day: int, interval: float, week: int) -> list[float]:
    first, last = (math.ceil((7 * edge - first_day) / interval - _TOLERANCE) for edge in (week, week + 1))
    return [first_day + index * interval for index in range(max(first, 0), last)]


def _assign_slots(steps: np.ndarray, result_steps: np.ndarray) -> np.ndarray:
    due: list[int] = []
    slots = []
    for step, result_step in zip(steps.tolist(), result_steps.tolist(), strict=True):
        if result_step not in due:
            # Tests come before results within a step, so a slot that is due now is still taken.
            free = next((slot for slot, time in enumerate(due) if time < step), len(due))
            due[free : free + 1] = [result_step]
        slots.append(due.index(result_step))
    return np.array(slots, dtype=np.int64)
