"""Turn a programme into the events and daily rates that the engines know."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from simulator.hybrid.model import Measures, Programme, Structure

OWN = -1.0  # in place of a value: the run's own parameter applies
NEVER = -1  # in place of a step
_TOLERANCE = 1e-6

TEST = np.dtype(
    [
        *((name, np.int64) for name in ("step", "group", "result_step", "release_step", "slot")),
        *((name, np.float64) for name in ("uptake", "sensitivity", "sensitivity_kept", "specificity", "pool_size")),
    ]
)


class Schedule(NamedTuple):
    """`tests` has an entry per test of a group, in order of time. The other arrays are by day.

    Positives are held in numbered slots, one per pending result, until they isolate or are released.
    A slot's number depends on earlier tests alone, so a stopped run can go on under another programme.
    """

    tests: np.ndarray
    samples: np.ndarray
    noncompliance: np.ndarray
    contacts_kept: np.ndarray
    slots: int
    moves_an_event: bool


@lru_cache(maxsize=64)
def make_schedule(structure: Structure, programme: Programme) -> Schedule:
    """Return the programme's events, with their times rounded to the nearest step."""
    per_day, sizes = structure.steps_per_day, structure.group_shares * structure.campus
    samples = np.zeros(len(programme.days))
    entries, times = [], [0.0]
    for time, group, uptake, measures in _offered_tests(structure, programme):
        day = int(time + _TOLERANCE)
        step = min(_nearest(time * per_day), (day // 7 + 1) * structure.steps_per_week - 1)
        result_step = step + _nearest(measures.delay_days * per_day)
        stay = measures.isolation_days
        release_step = NEVER if stay is None else result_step + _nearest(stay * per_day)
        accuracy = (_or_own(measures.sensitivity), measures.sensitivity_kept, _or_own(measures.specificity))
        entries.append((step, group, result_step, release_step, 0, uptake, *accuracy, measures.pool_size))
        samples[step // per_day] += uptake * sizes[group]
        times += [time, measures.delay_days, stay or 0]
    tests = np.array(sorted(entries), dtype=TEST)
    tests["slot"] = _assign_slots(tests)
    steps = np.array(times) * per_day
    return Schedule(
        tests=tests,
        samples=samples,
        noncompliance=np.array([_or_own(measures.noncompliance) for measures in programme.days]),
        contacts_kept=np.array([measures.contacts_kept for measures in programme.days], dtype=float),
        slots=int(tests["slot"].max(initial=-1)) + 1,
        moves_an_event=bool(np.abs(steps - steps.round()).max() > _TOLERANCE),
    )


def held_slots(schedule: Schedule, step: int) -> np.ndarray:
    """Return each slot's result step and release step just before `step`, or `NEVER` for an empty slot."""
    tests = schedule.tests
    held = tests[(tests["step"] < step) & (np.maximum(tests["result_step"], tests["release_step"]) >= step)]
    due = np.full((schedule.slots, 2), NEVER, np.int64)
    due[held["slot"]] = np.column_stack([held["result_step"], held["release_step"]])
    return due


def _offered_tests(structure: Structure, programme: Programme) -> Iterator[tuple[float, int, float, Measures]]:
    origin = 0
    for day, measures in enumerate(programme.days):
        if day and measures.rounds != programme.days[day - 1].rounds:
            origin = day - day % 7
        if measures.test_everyone:
            yield from ((day, group, 1.0, measures) for group in range(len(structure.group_shares)))
        if measures.participation == 0:
            continue
        interval, uptake = 7 / measures.rounds, structure.uptake(measures.participation)
        for cohort, weekday in enumerate(structure.cohort_days):
            first = math.ceil((day - origin - weekday) / interval - _TOLERANCE)
            last = math.ceil((day + 1 - origin - weekday) / interval - _TOLERANCE)
            for time in (origin + weekday + index * interval for index in range(first, last)):
                if measures.test_everyone and time < day + _TOLERANCE:
                    continue
                # A cohort starts on its own day. The first week's earlier tests are paid for, and find nobody.
                early = time < weekday - _TOLERANCE
                yield time, cohort, uptake, measures._replace(sensitivity_kept=0) if early else measures


def _nearest(steps: float) -> int:
    return math.floor(steps + 0.5 + _TOLERANCE)


def _or_own(value: float | None) -> float:
    return OWN if value is None else float(value)


def _assign_slots(tests: np.ndarray) -> list[int]:
    held: list[tuple[int, int]] = []
    slots = []
    for step, result_step, release_step in tests[["step", "result_step", "release_step"]].tolist():
        due = (result_step, release_step)
        if due not in held:
            # Tests come before results within a step, so a slot that is due now is still taken.
            free = next((slot for slot, ends in enumerate(held) if max(ends) < step), len(held))
            held[free : free + 1] = [due]
        slots.append(held.index(due))
    return slots
