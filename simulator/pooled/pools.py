"""Households into pools, and pools into a sweep."""

from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from simulator.pooled.population import starts

_COLLECTING_HOURS = 8
_SAMPLES_PER_NURSE_HOUR = 9
_WORKING_DAYS = 5


class Pools(NamedTuple):
    """`households` lists each pool's households from its `start`. `extra` pools opened for want of room."""

    pool_of: np.ndarray
    households: np.ndarray
    start: np.ndarray
    people: np.ndarray
    extra: int


def allocate(
    sizes: np.ndarray, region_start: np.ndarray, capacity: int, guard: bool, rng: np.random.Generator
) -> Pools:
    """Share out each region's households, none larger than `capacity`, about equally among its pools."""
    pool_of, households = np.empty(len(sizes), np.int32), np.empty(len(sizes), np.int32)
    opened = planned = 0
    for first, last in pairwise(region_start):
        fewest = -(-int(sizes[first:last].sum()) // capacity)
        local = _allocate_region(sizes[first:last], fewest, capacity if guard else np.inf, rng)
        pool_of[first:last] = local + opened
        households[first:last] = np.argsort(local, kind="stable") + first
        opened += int(local.max()) + 1
        planned += fewest
    people = np.bincount(pool_of, sizes).astype(np.int32)
    return Pools(pool_of, households, starts(np.bincount(pool_of)), people, opened - planned)


def _allocate_region(sizes: np.ndarray, pools: int, room: float, rng: np.random.Generator) -> np.ndarray:
    """Give each household, largest first, to the pool with room that has the fewest households, then people.

    A pool that takes one is no longer among those with the fewest, so a whole round is dealt at once.
    """
    pool_of = np.empty(len(sizes), np.int32)
    held, people = np.zeros(pools, int), np.zeros(pools, int)
    for size in np.flatnonzero(np.bincount(sizes))[::-1]:
        waiting = np.flatnonzero(sizes == size)
        while len(waiting):
            takers = np.flatnonzero(people + size <= room)
            if not len(takers):
                # A new pool is the only one with room, so it fills before the next opens.
                fresh = np.arange(len(waiting)) // int(room // size)
                pool_of[waiting] = len(held) + fresh
                added = np.bincount(fresh)
                held, people = np.append(held, added), np.append(people, size * added)
                break
            takers = takers[held[takers] == held[takers].min()]
            takers = takers[np.argsort(people[takers] + rng.random(len(takers)))[: len(waiting)]]
            pool_of[waiting[: len(takers)]] = takers
            held[takers] += 1
            people[takers] += size
            waiting = waiting[len(takers) :]
    return pool_of


def days_to_sweep(pools: int, assays_per_day: int) -> int:
    return -(-pools // assays_per_day)


def due_each_day(amounts: np.ndarray, sweep_days: Fraction, days: int) -> np.ndarray:
    """Add up an amount over the pools that are due on each day.

    For a sweep of a/b days, pool j has slot j mod a, and each day tests the next b slots.
    """
    slots, per_day = sweep_days.as_integer_ratio()
    by_slot = np.bincount(np.arange(len(amounts)) % slots, amounts, slots)
    return by_slot[np.arange(days * per_day) % slots].reshape(days, per_day).sum(axis=1)


def staff(people: int, sweep_days: float) -> tuple[float, float]:
    """Return the samples an hour, and the nurses who take them, if everybody gives one in each sweep."""
    per_hour = people / (_COLLECTING_HOURS * sweep_days)
    return per_hour, per_hour / _SAMPLES_PER_NURSE_HOUR * 7 / _WORKING_DAYS
