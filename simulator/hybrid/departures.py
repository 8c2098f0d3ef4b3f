"""The people who leave a phase within one step, in order of time: a calendar queue (Brown, 1988).

Times lie evenly from 0 to 1, so with about as many buckets as people, each is placed and found at once.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from simulator.compiling import inlined
from simulator.hybrid.tables import NONE

_ENTRY = np.dtype([("time", "f8"), ("seed", "u8"), ("place", "i4"), ("phase", "i4"), ("next", "i4")], align=True)
_COUNTS = np.dtype([(name, np.int64) for name in ("buckets", "earliest", "waiting", "used", "spare")])
_MOST_BUCKETS = 1 << 14


class Departures(NamedTuple):
    """Each bucket `heads` a sorted list of entries. Those that were `used` and are free are listed from `spare`."""

    entries: np.ndarray
    heads: np.ndarray
    counts: np.ndarray


def make_departures(people: int) -> Departures:
    # Pages that are never touched cost no memory.
    return Departures(np.empty(people + 1024, _ENTRY), np.full(_MOST_BUCKETS, NONE, np.int32), np.zeros(1, _COUNTS))


@inlined
def resize(queue: Departures) -> None:
    """Ready an empty queue for a step like the last."""
    counts = queue.counts[0]
    counts.buckets = min(2 * counts.used + 8, _MOST_BUCKETS)
    counts.earliest, counts.used, counts.spare = counts.buckets, 0, NONE


@inlined
def push(queue: Departures, time: float, seed: np.uint64, place: int, phase: int) -> None:
    counts, entries = queue.counts[0], queue.entries
    own = counts.spare
    if own == NONE:
        own = counts.used
        counts.used += 1
    else:
        counts.spare = entries[own].next
    bucket = min(int(time * counts.buckets), counts.buckets - 1)
    before, after = NONE, queue.heads[bucket]
    while after != NONE and entries[after].time <= time:
        before, after = after, entries[after].next
    if before == NONE:
        queue.heads[bucket] = own
    else:
        entries[before].next = own
    entry = entries[own]
    entry.time, entry.seed, entry.place, entry.phase, entry.next = time, seed, place, phase, after
    counts.earliest, counts.waiting = min(counts.earliest, bucket), counts.waiting + 1


@inlined
def next_time(queue: Departures) -> float:
    counts = queue.counts[0]
    if not counts.waiting:
        return math.inf
    while queue.heads[counts.earliest] == NONE:
        counts.earliest += 1
    return queue.entries[queue.heads[counts.earliest]].time


@inlined
def pop(queue: Departures) -> Any:
    """Return the entry whose time was just asked for. It lasts until the next `push`."""
    counts = queue.counts[0]
    own = queue.heads[counts.earliest]
    entry = queue.entries[own]
    queue.heads[counts.earliest], entry.next = entry.next, counts.spare
    counts.spare, counts.waiting = own, counts.waiting - 1
    return entry
