"""People who enter the model already infected: at the start, and when they come back from elsewhere."""

import numpy as np

from simulator.compiling import inlined, routine
from simulator.hybrid import layout as at
from simulator.hybrid.flows import add
from simulator.hybrid.layout import Layout
from simulator.lanes import Reals, floor, load, maximum, minimum, reals, store
from simulator.noise import Key, uniform

_ARRIVAL_STREAMS = 4 << 20


@inlined
def portion(before: Reals, after: Reals, offset: Reals, whole: bool) -> Reals:
    """Return the people between two running totals. Whole ones are right on average, for a uniform `offset`."""
    return floor(after + offset) - floor(before + offset) if whole else after - before


@routine
def start(
    state: np.ndarray,
    layout: Layout,
    group_shares: np.ndarray,
    scalars: np.ndarray,
    column: int,
    key: Key,
    engine: int,
) -> None:
    """Fill the state with the first day's people. No more are infected than are not immune."""
    for row in range(len(state)):
        store(state, row, 0, reals(0))
    latent_days = load(scalars, at.LATENT_DAYS, column)

    whole, offset = engine == at.JUMP, uniform(key, _ARRIVAL_STREAMS + 1)
    not_immune = (1 - load(scalars, at.IMMUNE_COMMUNITY, column)) * layout.community
    per_infectious = 1 + latent_days / load(scalars, at.COMMUNITY_INFECTIOUS_DAYS, column)
    infectious = minimum(load(scalars, at.INITIAL_COMMUNITY, column) * layout.community, not_immune / per_infectious)
    infected = infectious * per_infectious
    each = infectious / layout.community_stages
    for stage in range(layout.community_stages):
        people = portion(each * stage, each * (stage + 1), offset, whole)
        store(state, layout.community_chain + stage, 0, people)
        add(state, at.COMMUNITY_INFECTIOUS, people)
    store(state, at.COMMUNITY_EXPOSED, 0, portion(infectious, infected, offset, whole))
    store(state, at.COMMUNITY_SUSCEPTIBLE, 0, maximum(portion(infected, not_immune, offset, whole), 0))

    not_immune = (1 - load(scalars, at.IMMUNE_CAMPUS, column)) * layout.campus
    if engine >= at.MIXED:
        not_immune = floor(not_immune + 0.5)
    per_infectious = 1 + latent_days / load(scalars, at.ASYMPTOMATIC_DAYS, column)
    infectious = minimum(load(scalars, at.INITIAL_CAMPUS, column) * layout.campus, not_immune / per_infectious)
    offset = uniform(key, _ARRIVAL_STREAMS)
    seeded = _seed(state, layout, group_shares, infectious, infectious * per_infectious, offset, engine)
    store(state, at.SUSCEPTIBLE, 0, maximum(not_immune - seeded, 0))


@routine
def bring_back(
    state: np.ndarray,
    layout: Layout,
    group_shares: np.ndarray,
    scalars: np.ndarray,
    column: int,
    infections: Reals,
    key: Key,
    engine: int,
) -> Reals:
    """Infect susceptible people, spread over the course of infection as at the start. Return their number."""
    infected = minimum(infections, maximum(load(state, at.SUSCEPTIBLE, 0), 0))
    latent_ratio = load(scalars, at.LATENT_DAYS, column) / load(scalars, at.ASYMPTOMATIC_DAYS, column)
    offset = uniform(key, _ARRIVAL_STREAMS + 2)
    seeded = _seed(state, layout, group_shares, infected / (1 + latent_ratio), infected, offset, engine)
    store(state, at.SUSCEPTIBLE, 0, maximum(load(state, at.SUSCEPTIBLE, 0) - seeded, 0))
    return seeded


@routine
def _seed(
    state: np.ndarray,
    layout: Layout,
    group_shares: np.ndarray,
    infectious: Reals,
    infected: Reals,
    offset: Reals,
    engine: int,
) -> Reals:
    whole, placed, free = engine >= at.MIXED, reals(0), reals(0)
    for group in range(len(group_shares)):
        first = layout.free_blocks + group * layout.block_rows + layout.presymptomatic_stages
        each = infectious * (group_shares[group] / layout.asymptomatic_stages)
        for stage in range(layout.asymptomatic_stages):
            people = portion(placed, placed + each, offset, whole)
            add(state, first + stage, people)
            free += people
            placed += each
    exposed = maximum(portion(placed, infected, offset, whole), 0)
    add(state, at.FREE, free)
    add(state, at.EXPOSED, exposed)
    return free + exposed
