"""The infectious people of one run during one week, and the queue of their next changes.

A person's whole period is drawn at once, so the cost follows the infections and not the stages. Between
weeks only the number in each stage is kept, which is all that a Markov process remembers.
"""

from typing import NamedTuple

import numpy as np

from simulator.compiling import inlined, routine
from simulator.draws import erlang, successes
from simulator.hybrid import layout as at
from simulator.hybrid.layout import Layout

PRESYMPTOMATIC, ASYMPTOMATIC, SYMPTOMATIC, COMMUNITY, RECOVERED = range(5)
NOBODY = -1
# Rows of `People.counters`.
ON_CAMPUS, IN_COMMUNITY, BUCKET = range(3)

PERSON = np.dtype(
    [
        ("luck", np.uint64),
        *((name, np.float64) for name in ("since", "until")),
        *((name, np.int32) for name in ("next", "block")),
        *((name, np.int16) for name in ("course", "stage", "stock")),
    ],
    align=True,
)


class People(NamedTuple):
    """Campus members fill `roll` from the front and townspeople from the back. Times are days into the week.

    `block` is the state row where a person's block or chain starts, and `stock` the stock that counts them.
    `buckets` is a calendar queue: each holds a linked list of those whose period ends in its slice of the week.
    """

    roll: np.ndarray
    buckets: np.ndarray
    counters: np.ndarray
    stocks: np.ndarray
    flows: np.ndarray
    stage_days: np.ndarray
    source: np.ndarray


def make_people(layout: Layout) -> People:
    everyone = int(layout.campus + layout.community)
    # Pages that are never touched cost no memory.
    return People(
        roll=np.empty(everyone + 1024, PERSON),
        buckets=np.empty(min(max(everyone // 16, 64), 1 << 18), np.int32),
        counters=np.zeros(3, np.int64),
        stocks=np.zeros(at.STOCK_COUNT),
        flows=np.zeros(at.FLOW_COUNT),
        stage_days=np.zeros(4),
        source=np.zeros(1, np.uint64),
    )


@inlined
def stages_of(layout: Layout, course: int) -> int:
    stages = (
        layout.presymptomatic_stages,
        layout.asymptomatic_stages,
        layout.symptomatic_stages,
        layout.community_stages,
    )
    return stages[course]


@inlined
def _bucket_of(people: People, time: float) -> int:
    return min(int(time * (len(people.buckets) / 7)), len(people.buckets) - 1)


@routine
def clear(people: People) -> None:
    for row in range(len(people.counters)):
        people.counters[row] = 0
    for bucket in range(len(people.buckets)):
        people.buckets[bucket] = NOBODY


@inlined
def begin_period(people: People, layout: Layout, index: int, course: int, stage: int, now: float) -> None:
    person = people.roll[index]
    person.course, person.stage, person.since = course, stage, now
    person.until = now + people.stage_days[course] * erlang(people.source, stages_of(layout, course) - stage)
    person.luck = people.source[0]
    if person.until < 7:
        bucket = _bucket_of(people, person.until)
        person.next = people.buckets[bucket]
        people.buckets[bucket] = index
        people.counters[BUCKET] = min(people.counters[BUCKET], bucket)


@inlined
def admit(people: People, layout: Layout, course: int, stage: int, block: int, stock: int, now: float) -> int:
    """Add an infectious person, drawing their period from `people.source`, and return their index."""
    counter = IN_COMMUNITY if course == COMMUNITY else ON_CAMPUS
    index = len(people.roll) - 1 - people.counters[counter] if course == COMMUNITY else people.counters[counter]
    people.counters[counter] += 1
    people.roll[index].block, people.roll[index].stock = block, stock
    people.stocks[stock] += 1
    begin_period(people, layout, index, course, stage, now)
    return index


@inlined
def move(people: People, index: int, block: int, stock: int) -> None:
    person = people.roll[index]
    people.stocks[person.stock] -= 1
    people.stocks[stock] += 1
    person.block, person.stock = block, stock


@inlined
def next_to_end(people: People, end: float) -> tuple[int, float]:
    """Return the person whose period ends first and when, or `NOBODY` and `end` if none ends by then."""
    bucket, last = people.counters[BUCKET], _bucket_of(people, end)
    while bucket < last and people.buckets[bucket] == NOBODY:
        bucket += 1
    people.counters[BUCKET] = bucket
    first, index = NOBODY, people.buckets[bucket]
    while index != NOBODY:
        if people.roll[index].until < end:
            first, end = index, people.roll[index].until
        index = people.roll[index].next
    return first, end


@inlined
def unqueue(people: People, index: int) -> None:
    bucket = _bucket_of(people, people.roll[index].until)
    before = people.buckets[bucket]
    if before == index:
        people.buckets[bucket] = people.roll[index].next
        return
    while people.roll[before].next != index:
        before = people.roll[before].next
    people.roll[before].next = people.roll[index].next


@routine
def count_stages(people: People, layout: Layout, state: np.ndarray, run: int) -> None:
    """Write the numbers in each stage at the end of the week into a column of the state."""
    for row in range(len(state)):
        state[row, run] = people.stocks[row] if row < at.STOCK_COUNT else 0
    for place in range(-people.counters[IN_COMMUNITY], people.counters[ON_CAMPUS]):
        person = people.roll[place if place >= 0 else len(people.roll) + place]
        if person.course == RECOVERED:
            continue
        # Given a period's length, its changes of stage fall uniformly within it.
        people.source[0] = person.luck
        changes = stages_of(layout, person.course) - person.stage - 1
        passed = successes(people.source, changes, (7 - person.since) / (person.until - person.since))
        chain = person.block + (layout.presymptomatic_stages if person.course == ASYMPTOMATIC else 0)
        state[chain + person.stage + passed, run] += 1
