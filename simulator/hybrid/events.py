"""The hybrid model's start, tests, results and weekly reports, on lanes."""

import numpy as np

from simulator.compiling import routine
from simulator.hybrid import layout as at
from simulator.hybrid.flows import add
from simulator.hybrid.layout import Layout
from simulator.lanes import Reals, any_lane, floor, load, maximum, minimum, reals, store, where
from simulator.noise import Key, binomial, gamma_factor, poisson, uniform

_TEST_STREAMS = 2 << 20
_REPORT_STREAMS = 3 << 20


@routine
def start(state: np.ndarray, layout: Layout, group_shares: np.ndarray, scalars: np.ndarray, column: int) -> None:
    """Fill the state with the first day's people."""
    for row in range(len(state)):
        store(state, row, 0, reals(0))
    latent_days = load(scalars, at.LATENT_DAYS, column)

    infectious = load(scalars, at.INITIAL_COMMUNITY, column) * layout.community
    exposed = infectious * latent_days / load(scalars, at.COMMUNITY_INFECTIOUS_DAYS, column)
    not_immune = (1 - load(scalars, at.IMMUNE_COMMUNITY, column)) * layout.community
    store(state, at.COMMUNITY_SUSCEPTIBLE, 0, maximum(not_immune - infectious - exposed, 0))
    store(state, at.COMMUNITY_EXPOSED, 0, exposed)
    store(state, at.COMMUNITY_INFECTIOUS, 0, infectious)
    for stage in range(layout.community_stages):
        store(state, layout.community_chain + stage, 0, infectious / layout.community_stages)

    infectious = load(scalars, at.INITIAL_CAMPUS, column) * layout.campus
    exposed = infectious * latent_days / load(scalars, at.ASYMPTOMATIC_DAYS, column)
    not_immune = (1 - load(scalars, at.IMMUNE_CAMPUS, column)) * layout.campus
    store(state, at.SUSCEPTIBLE, 0, maximum(not_immune - infectious - exposed, 0))
    store(state, at.EXPOSED, 0, exposed)
    store(state, at.FREE, 0, infectious)
    for group in range(len(group_shares)):
        first = layout.free_blocks + group * layout.block_rows + layout.presymptomatic_stages
        for stage in range(layout.asymptomatic_stages):
            store(state, first + stage, 0, infectious * (group_shares[group] / layout.asymptomatic_stages))


@routine
def screen(
    state: np.ndarray,
    today: np.ndarray,
    layout: Layout,
    cohort: int,
    slot: int,
    uptake: float,
    sensitivity: Reals,
    key: Key,
    noisy: bool,
) -> None:
    """Test a cohort, and move its positives to a waiting slot."""
    free = layout.free_blocks + cohort * layout.block_rows
    waiting = layout.waiting_blocks + slot * layout.block_rows
    edges = (0, layout.presymptomatic_stages, layout.block_rows)
    for chain in range(2):
        infectious = reals(0)
        for stage in range(edges[chain], edges[chain + 1]):
            infectious += load(state, free + stage, 0)
        infectious = maximum(infectious, 0)
        stream = _TEST_STREAMS + 4 * cohort + 2 * chain
        positives = expected = infectious * uptake * sensitivity
        if noisy:
            if layout.floor_rounding:
                trials, chance = floor(infectious * uptake), sensitivity
                expected = trials * chance
            else:
                trials, chance = floor(infectious + uniform(key, stream + 1)), sensitivity * uptake
            positives = binomial(uniform(key, stream), trials, chance)
        caught = minimum(positives, infectious)
        share = where(infectious > 0, caught / infectious, 0)
        for stage in range(edges[chain], edges[chain + 1]):
            moved = load(state, free + stage, 0) * share
            add(state, free + stage, 0 - moved)
            add(state, waiting + stage, moved)
        add(state, at.FREE, 0 - caught)
        add(state, at.WAITING, caught)
        add(today, at.SCREENED, positives)
        add(today, at.EXPECTED_SCREENED, expected)


@routine
def isolate(state: np.ndarray, layout: Layout, slot: int) -> None:
    """Move the people of a waiting slot to isolation, in whatever stage they have reached."""
    waiting = layout.waiting_blocks + slot * layout.block_rows
    total = reals(0)
    for stage in range(layout.block_rows):
        people = load(state, waiting + stage, 0)
        add(state, layout.isolated_block + stage, people)
        store(state, waiting + stage, 0, reals(0))
        total += people
    add(state, at.WAITING, 0 - total)
    add(state, at.ISOLATED, total)


@routine
def report(
    reports: np.ndarray,
    week: np.ndarray,
    layout: Layout,
    scalars: np.ndarray,
    column: int,
    tests: float,
    key: Key,
    noisy: bool,
) -> None:
    """Turn a week's flows into the counts that a dashboard would show. Reporting noise isolates nobody."""
    screened = load(week, at.SCREENED, 0)
    false_mean = maximum(tests - screened, 0) * (1 - load(scalars, at.SPECIFICITY, column))
    sick_mean = maximum(load(week, at.UNSCREENED_SYMPTOMATIC, 0), 0) * load(scalars, at.SENSITIVITY, column)
    other_mean = false_mean + sick_mean if layout.positives_include_symptomatic else false_mean
    expected_positives = load(week, at.EXPECTED_SCREENED, 0) + other_mean
    cases = maximum(load(week, at.COMMUNITY_ONSETS, 0), 0) * load(scalars, at.DETECTION, column)
    if layout.community_includes_campus:
        cases += screened + false_mean + sick_mean
    store(reports, at.EXPECTED_POSITIVES, column, expected_positives)
    store(reports, at.EXPECTED_COMMUNITY_CASES, column, cases)

    positives = expected_positives
    if noisy:
        positives = screened + poisson(uniform(key, _REPORT_STREAMS), other_mean)
        variation = load(scalars, at.DISPERSION_POSITIVES, column)
        if any_lane(variation > 0):
            # Positives already carry their counting noise, so they are scaled and not drawn again.
            scaled = positives * gamma_factor(variation, key, _REPORT_STREAMS + 256)
            positives = where(variation > 0, floor(scaled + uniform(key, _REPORT_STREAMS + 1)), positives)
        variation = load(scalars, at.DISPERSION_COMMUNITY, column)
        if any_lane(variation > 0):
            cases *= gamma_factor(variation, key, _REPORT_STREAMS + 512)
        cases = poisson(uniform(key, _REPORT_STREAMS + 2), cases)
    store(reports, at.POSITIVES, column, positives)
    store(reports, at.COMMUNITY_CASES, column, cases)
