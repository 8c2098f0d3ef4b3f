"""One run, from its first day to its last."""

import numpy as np

from simulator.compiling import inlined, kernel
from simulator.draws import uniform
from simulator.pooled.model import Disease, Output, Strategy, Testing, Timeline
from simulator.pooled.pools import Pools
from simulator.pooled.population import Population
from simulator.pooled.screening import screen
from simulator.pooled.state import (
    COURSE,
    IMPORTED,
    NOT_SUSCEPTIBLE,
    SEEDED,
    START,
    State,
    add_case,
    open_stream,
    set_course,
)
from simulator.pooled.transmission import transmit

_SATURDAY = 5


@kernel
def run(
    state: State,
    population: Population,
    pools: Pools,
    disease: Disease,
    testing: Testing,
    timeline: Timeline,
    key: np.uint64,
    counts: np.ndarray,
) -> None:
    """Add to `counts`, which has a row for each day and the morning after. `state` has been cleared."""
    _start(state, population, disease, timeline, key)
    susceptible = len(population.age) - timeline.immune - timeline.seeds
    phase = uniform(state.source)
    for day in range(len(counts)):
        _drop_recovered(state, day)
        counts[day, Output.ACTIVE.value] = before = state.active[0]
        if day == len(counts) - 1:
            break
        days_open = day - timeline.opening_day
        if days_open >= 0:
            rate = timeline.imports_per_day
            imports = int((days_open + 1) * rate + phase) - int(days_open * rate + phase)
            open_stream(state.source, key, START, 1, day)
            for _ in range(min(imports, susceptible)):
                add_case(state, population, _any_susceptible(state), IMPORTED)
            _set_courses(state, disease, key, before, day)
            if testing.strategy != Strategy.NONE.value:
                screen(state, population.household_start, pools, testing, key, day, days_open, counts)
        known, is_weekend = state.active[0], (timeline.first_weekday + day) % 7 >= _SATURDAY
        kept = timeline.contacts_kept[day]
        transmit(state, population, disease, kept, testing.mixing_at_home, is_weekend, key, day, counts[day])
        _set_courses(state, disease, key, known, day)
        counts[day, Output.INFECTIONS.value] = state.active[0] - before
        susceptible -= state.active[0] - before


@inlined
def _start(state: State, population: Population, disease: Disease, timeline: Timeline, key: np.uint64) -> None:
    open_stream(state.source, key, START, 0, 0)
    for _ in range(timeline.immune):
        state.susceptible_age[_any_susceptible(state)] = NOT_SUSCEPTIBLE
    # No course is longer than its periods and their spreads together.
    longest = disease.latent_days + disease.presymptomatic_days + disease.infectious_days
    longest += disease.symptomatic_days + 8
    for _ in range(timeline.seeds):
        case = add_case(state, population, _any_susceptible(state), SEEDED)
        while True:
            days_ago = 1 + int(longest * uniform(state.source)) if timeline.under_way else 0
            set_course(case, disease, state.source, -days_ago)
            if case["recovered"] > 0:
                break


@inlined
def _any_susceptible(state: State) -> int:
    while True:
        person = int(uniform(state.source) * len(state.susceptible_age))
        if state.susceptible_age[person] != NOT_SUSCEPTIBLE:
            return person


@inlined
def _set_courses(state: State, disease: Disease, key: np.uint64, first: int, day: int) -> None:
    for index in range(first, state.active[0]):
        open_stream(state.source, key, COURSE, state.cases[index]["person"], 0)
        set_course(state.cases[index], disease, state.source, day)


@inlined
def _drop_recovered(state: State, day: int) -> None:
    left = 0
    for index in range(state.active[0]):
        if day < state.cases[index]["recovered"]:
            state.cases[left] = state.cases[index]
            left += 1
    state.active[0] = left
