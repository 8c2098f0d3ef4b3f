"""One day's pools, and whom they isolate."""

import numpy as np

from simulator.compiling import inlined, routine
from simulator.draws import uniform
from simulator.pooled.model import Output, Strategy, Testing
from simulator.pooled.pools import Pools
from simulator.pooled.state import ASSAY, REFUSAL, RESPONSE, SAMPLING, TRACE, State, isolate, open_stream

# A person's finding is 4 × the day, plus these. Those of earlier days then need no clearing.
_INFECTED, _DETECTABLE, _POSITIVE = 1, 2, 3
_REACH_AT_HOME, _REACH_ELSEWHERE = 0.9, 0.7


@routine
def screen(
    state: State,
    household_start: np.ndarray,
    pools: Pools,
    testing: Testing,
    key: np.uint64,
    day: int,
    days_of_testing: int,
    counts: np.ndarray,
) -> None:
    first_slot = days_of_testing * testing.slots_per_day % testing.slots
    for index in range(state.active[0]):
        case = state.cases[index]
        pool = pools.pool_of[case["household"]]
        if (pool - first_slot) % testing.slots < testing.slots_per_day:
            detectable = day - case["infected"] >= testing.detectable_days
            state.findings[case["person"]] = 4 * day + (_DETECTABLE if detectable else _INFECTED)
            if detectable and _gives_samples(state, testing, key, case["household"], day):
                state.pool_marks[pool] = day
    for slot in range(first_slot, first_slot + testing.slots_per_day):
        for pool in range(slot % testing.slots, len(pools.people), testing.slots):
            chance = testing.pool_sensitivity if state.pool_marks[pool] == day else 1 - testing.specificity
            if chance == 0:
                continue
            open_stream(state.source, key, ASSAY, pool, day)
            if uniform(state.source) >= chance:
                continue
            has_samples = False
            for place in range(pools.start[pool], pools.start[pool + 1]):
                household = pools.households[place]
                if _gives_samples(state, testing, key, household, day):
                    has_samples = True
                    open_stream(state.source, key, RESPONSE, household, day)
                    first, end = household_start[household], household_start[household + 1]
                    _respond(state, testing, first, end, day, counts)
            counts[day, Output.POSITIVE_POOLS.value] += has_samples
    if testing.strategy == Strategy.TRACING.value:
        _trace(state, household_start, testing, key, day, counts)


@inlined
def _gives_samples(state: State, testing: Testing, key: np.uint64, household: int, day: int) -> bool:
    open_stream(state.source, key, REFUSAL, household, 0)
    if uniform(state.source) < testing.never_tested_share:
        return False
    open_stream(state.source, key, SAMPLING, household, day)
    return uniform(state.source) < testing.uptake


@inlined
def _respond(state: State, testing: Testing, first: int, end: int, day: int, counts: np.ndarray) -> None:
    """Retest and isolate one sampled household of a positive pool."""
    obeys, retests = uniform(state.source) < testing.obedience, testing.strategy != Strategy.POOL.value
    counts[day, Output.RETESTS.value] += retests * (end - first)
    delay = testing.delay_days + retests * testing.pool_delay_days
    # Bits for the members, of whom a pool has room for 64 at most.
    infected = positive = 0
    for member in range(end - first):
        finding = state.findings[first + member] - 4 * day
        infected |= int(finding >= _INFECTED) << member
        chance = testing.retest_sensitivity if finding == _DETECTABLE else 1 - testing.specificity
        if retests and uniform(state.source) < chance:
            positive |= 1 << member
            state.findings[first + member] = 4 * day + _POSITIVE
    if not obeys:
        return
    together = not retests or (testing.strategy == Strategy.HOUSEHOLD.value and positive != 0)
    for member in range(end - first):
        if retests and testing.hold_for_retests:
            held = max(testing.pool_delay_days, 1)
            isolate(state.spells, counts, first + member, day, testing.delay_days, held)
        if together or positive >> member & 1:
            isolate(state.spells, counts, first + member, day, delay, testing.isolation_days)
            counts[day, Output.ISOLATIONS.value] += 1
            counts[day, Output.UNINFECTED_ISOLATIONS.value] += 1 - (infected >> member & 1)


@inlined
def _trace(
    state: State, household_start: np.ndarray, testing: Testing, key: np.uint64, day: int, counts: np.ndarray
) -> None:
    """Reach the infected housemates of today's positives, and the others whom they infected."""
    positive, delay = 4 * day + _POSITIVE, testing.delay_days + testing.pool_delay_days + 1
    for index in range(state.active[0]):
        case = state.cases[index]
        if case["infected"] >= day or state.findings[case["person"]] == positive:
            continue
        infector = case["infector"]
        reach = _REACH_ELSEWHERE if infector >= 0 and state.findings[infector] == positive else 0.0
        for housemate in range(household_start[case["household"]], household_start[case["household"] + 1]):
            if state.findings[housemate] == positive:
                reach = _REACH_AT_HOME
        open_stream(state.source, key, TRACE, case["person"], day)
        if uniform(state.source) < reach * testing.retest_sensitivity * testing.obedience:
            isolate(state.spells, counts, np.int64(case["person"]), day, delay, testing.isolation_days)
            counts[day, Output.ISOLATIONS.value] += 1
