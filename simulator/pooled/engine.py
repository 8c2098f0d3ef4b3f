"""Many runs of one scenario, spread over the cores."""

from collections.abc import Sequence
from queue import LifoQueue
from typing import Any

import numpy as np

from simulator import threads
from simulator.pooled.kernel import run
from simulator.pooled.model import Disease, Output, Testing, Timeline
from simulator.pooled.pools import Pools
from simulator.pooled.population import Population
from simulator.pooled.state import State, new_state

# Bounds the working memory, however many cores there are.
_MOST_PEOPLE_AT_ONCE = 24_000_000
_EMPTY = np.zeros(0, np.int32)
NO_POOLS = Pools(_EMPTY, _EMPTY, _EMPTY, _EMPTY, extra=0)


def simulate(
    population: Population,
    pools: Pools,
    disease: Disease,
    scenarios: Sequence[tuple[Testing, Timeline]],
    seed: int,
) -> np.ndarray:
    """Return counts by run, day and `Output`: a run for each scenario, all of which are as long.

    The last day is the morning after the timeline. Two calls with one seed are paired, run for run.
    """
    days = len(scenarios[0][1].contacts_kept)
    counts = np.zeros((len(scenarios), days + 1, len(Output)), np.int64)
    keys = np.random.SeedSequence(seed).generate_state(len(scenarios), np.uint64)
    idle: LifoQueue[State] = LifoQueue()
    for _ in range(min(threads.thread_count(), max(_MOST_PEOPLE_AT_ONCE // population.people, 1))):
        idle.put(new_state(population.people, len(pools.people)))

    def work(index: int) -> None:
        testing, timeline = map(_as_declared, scenarios[index])
        state = idle.get()
        try:
            _clear(state, population)
            run(state, population, pools, _as_declared(disease), testing, timeline, keys[index], counts[index])
        finally:
            idle.put(state)

    threads.for_each(work, range(len(scenarios)))
    return counts


def _clear(state: State, population: Population) -> None:
    state.susceptible_age[:] = population.age
    state.pool_marks.fill(-1)
    for array in (state.active, state.spells, state.findings):
        array.fill(0)


def _as_declared(inputs: Any) -> Any:
    """Convert each number to its field's type, so that 0 in place of 0.0 compiles nothing new."""
    kinds = type(inputs).__annotations__.values()
    return inputs._make(value if kind is np.ndarray else kind(value) for kind, value in zip(kinds, inputs, strict=True))
