"""When each cohort is tested, and how many of it turn up."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from simulator.hybrid.description import Structure
from simulator.hybrid.programme import Measures, Programme

TOLERANCE = 1e-6
# Days after a cohort's own. Each halves the longest gap left, and none moves when another is added, so that one more
# test can only help.
_ROUNDS_IN_TURN = (0, 3.5, 1.75, 5.25, 1, 4.5, 2.5, 6, 0.5, 4, 3, 6.5, 1.25, 4.75)


class Sitting(NamedTuple):
    """One test of one cohort, `time` days after the start.

    It and the `turn`s before it give `tests_each` to the whole group, as far as those who take part can.
    """

    time: float
    cohort: int
    tests_each: float
    measures: Measures
    turn: int = 0

    def uptake(self, structure: Structure, group: int) -> float:
        """Return the share of the cohort that turns up, at the typical share who are never tested."""
        return min(max(self.tests_each / (1 - structure.groups[group].never_tested_share) - self.turn, 0), 1)


def sittings(structure: Structure, programme: Programme, group: int) -> Iterator[Sitting]:
    """Yield the tests of one group, day by day."""
    origin = 0
    for day, measures in enumerate(programme.days):
        if measures.weeks_of_rounds is not None:
            origin = 7 * (day // 7 - measures.weeks_of_rounds)
        elif day and measures.testing_of(group)[1] != programme.days[day - 1].testing_of(group)[1]:
            origin = day - day % 7
        if measures.test_everyone:
            yield from (Sitting(day, cohort, 1.0, measures) for cohort in range(len(structure.cohort_days)))
        if measures.testing_of(group)[0] == 0:
            continue
        offered = (
            _in_turn(structure, measures, group, day)
            if measures.in_turn
            else _evenly_spaced(structure, measures, group, day, origin)
        )
        yield from (one for one in offered if not (measures.test_everyone and one.time < day + TOLERANCE))


def _evenly_spaced(structure: Structure, measures: Measures, group: int, day: int, origin: int) -> Iterator[Sitting]:
    participation, rounds = measures.testing_of(group)
    interval = 7 / rounds
    for cohort, weekday in enumerate(structure.cohort_days):
        first = math.ceil((day - origin - weekday) / interval - TOLERANCE)
        last = math.ceil((day + 1 - origin - weekday) / interval - TOLERANCE)
        for index in range(first, last):
            time = origin + weekday + index * interval
            # The paper starts each cohort of a scenario on its own day, and so pays for tests before it in vain.
            in_vain = structure.floor_rounding and not measures.counted and time < weekday - TOLERANCE
            yield Sitting(time, cohort, participation, measures._replace(sensitivity_kept=0) if in_vain else measures)


def _in_turn(structure: Structure, measures: Measures, group: int, day: int) -> Iterator[Sitting]:
    participation, rounds = measures.testing_of(group)
    tests_each, never = participation * rounds, structure.if_uncertain("never_tested_share")
    turns = tests_each / (1 - (never.most if never else structure.groups[group].never_tested_share))
    for turn, offset in enumerate(_ROUNDS_IN_TURN[: math.ceil(turns - 1e-9)]):
        on_a_step = math.floor(offset * structure.steps_per_day) / structure.steps_per_day
        for cohort, weekday in enumerate(structure.cohort_days):
            time = day - day % 7 + (weekday + on_a_step) % 7
            if int(time + TOLERANCE) == day:
                yield Sitting(time, cohort, tests_each, measures, turn)
