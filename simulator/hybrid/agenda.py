"""The places that people leave at a set time, and those times."""

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from functools import lru_cache, partial
from typing import NamedTuple

from simulator.hybrid.description import Uncertain
from simulator.hybrid.places import Place, Role
from simulator.hybrid.quantities import Amount, parameter

# Adds the events by which a share of a place's people leave it.
Departure = Callable[[Place, Amount], None]


class OwnTime(NamedTuple):
    """Each run's own number of days, and `more`."""

    days: Uncertain
    more: float = 0


Days = float | OwnTime


class Due(NamedTuple):
    """People leave at `step`, or their own `wait` after it."""

    step: int
    wait: OwnTime | None = None


class Agenda:
    """The timed places of one group. One is used again when all who could be in it have left."""

    def __init__(self, group: int, programme: int, steps_per_day: int) -> None:
        self.group, self.programme, self.steps_per_day = group, programme, steps_per_day
        self._taken: dict[Role, list[tuple[int, Due, Hashable]]] = defaultdict(list)
        self._departures: list[tuple[int, int, partial[None]]] = []
        self._order, self._done = itertools.count(), -1

    def places(self) -> list[Place]:
        return [Place(self.group, role, at, self.programme) for role in Role for at in range(len(self._taken[role]))]

    def dues(self, role: Role) -> Iterator[Due]:
        return (due for _, due, _ in self._taken[role])

    def place(self, role: Role, due: Due, then: Departure, since: int, after: Hashable = None) -> Place:
        """Return the place of those who are `due` to leave for what comes `after`. A new one has been empty `since`."""
        shares: tuple[Amount, ...] = _shares_leaving(due.wait, self.steps_per_day) if due.wait else (1,)
        taken, key = self._taken[role], (due.step + len(shares) - 1, due, after)
        if key in taken:
            return Place(self.group, role, taken.index(key), self.programme)
        number = next((number for number, other in enumerate(taken) if other[0] < since), len(taken))
        taken[number : number + 1] = [key]
        place = Place(self.group, role, number, self.programme)
        for step, share in enumerate(shares, start=due.step):
            if step > self._done:
                heapq.heappush(self._departures, (step, next(self._order), partial(then, place, share)))
        return place

    def depart(self, step: int) -> None:
        while self._departures and self._departures[0][0] == step:
            heapq.heappop(self._departures)[2]()
        self._done = step


@lru_cache(maxsize=64)
def _shares_leaving(wait: OwnTime, per_day: int) -> tuple[Amount, ...]:
    """Return the share of those still there who leave at each step, before it is cut to lie from 0 to 1.

    A time between two steps divides people between them, so its mean is exact, and a run is continuous in it.
    """
    steps = max(math.ceil((wait.days.most + wait.more) * per_day), per_day)
    return (*(parameter(wait.days.name, step + 1 - wait.more * per_day, -per_day) for step in range(steps)), 1)
