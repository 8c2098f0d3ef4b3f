"""The hybrid model's tests, results, releases and weekly reports, on lanes."""

from typing import Any

import numpy as np

from simulator.compiling import inlined, routine
from simulator.elementary import exp, log1p
from simulator.hybrid import layout as at
from simulator.hybrid.arrivals import portion
from simulator.hybrid.flows import add
from simulator.hybrid.layout import Layout
from simulator.lanes import Reals, any_lane, floor, load, maximum, minimum, reals, store, where
from simulator.noise import Key, binomial, gamma_factor, poisson, uniform

_TEST_STREAMS = 2 << 20
_REPORT_STREAMS = 3 << 20
_RELEASE_STREAMS = 5 << 20


@inlined
def stated_or_own(stated: float, scalars: np.ndarray, row: int, column: int) -> Reals:
    return reals(stated) if stated >= 0 else load(scalars, row, column)


@routine
def screen(
    state: np.ndarray,
    today: np.ndarray,
    layout: Layout,
    test: Any,
    group_share: float,
    scalars: np.ndarray,
    column: int,
    key: Key,
    engine: int,
) -> None:
    """Test a group, and move its positives to their slot."""
    sensitivity = stated_or_own(test.sensitivity, scalars, at.SENSITIVITY, column) * test.sensitivity_kept
    free = layout.free_blocks + test.group * layout.block_rows
    held = layout.slot_blocks + test.slot * layout.block_rows
    edges, found = (0, layout.presymptomatic_stages, layout.block_rows), reals(0)
    for chain in range(2):
        infectious = reals(0)
        for stage in range(edges[chain], edges[chain + 1]):
            infectious += load(state, free + stage, 0)
        infectious = maximum(infectious, 0)
        stream = _TEST_STREAMS + 8 * test.group + 4 * chain
        positives = expected = infectious * test.uptake * sensitivity
        if engine != at.ODE:
            if layout.floor_rounding:
                trials, chance = floor(infectious * test.uptake), sensitivity
                expected = trials * chance
            else:
                trials, chance = floor(infectious), sensitivity * test.uptake
                trials = where(uniform(key, stream + 1) < infectious - trials, trials + 1, trials)
            positives = binomial(uniform(key, stream), trials, chance)
        caught = minimum(positives, infectious)
        share = where(infectious > 0, caught / infectious, 0)
        people_left, places_left = infectious, caught
        for stage in range(edges[chain], edges[chain + 1]):
            people = load(state, free + stage, 0)
            moved = people * share
            if engine == at.MIXED and any_lane((people > 0) & (places_left > 0)):
                fair = places_left * people / maximum(people_left, 1)
                moved = floor(fair)
                moved = where(uniform(key, stream + 2 + ((stage + 1) << 10)) < fair - moved, moved + 1, moved)
            elif engine == at.MIXED:
                moved = reals(0)
            people_left -= people
            places_left -= moved
            store(state, free + stage, 0, people - moved)
            add(state, held + stage, moved)
        add(state, at.FREE, 0 - caught)
        add(state, at.WAITING, caught)
        add(today, at.SCREENED, positives)
        found += expected
    add(today, at.EXPECTED_SCREENED, found)
    specificity = stated_or_own(test.specificity, scalars, at.SPECIFICITY, column)
    _count_laboratory_work(today, test.uptake * group_share * layout.campus, found, specificity, test.pool_size)


@inlined
def _count_laboratory_work(today: np.ndarray, samples: float, found: Reals, specificity: Reals, pool: float) -> None:
    """Count assays and false positives. Every member of a positive pool is tested again alone."""
    false, assays = maximum(samples - found, 0) * (1 - specificity), reals(samples)
    if pool > 1:
        log_negative = log1p(0 - minimum(found / samples, 0.999))
        false *= 1 - specificity * exp((pool - 1) * log_negative)
        assays *= 1 / pool + 1 - specificity * exp(pool * log_negative)
    add(today, at.EXPECTED_FALSE, false)
    add(today, at.ASSAYS, assays)


@routine
def give_result(state: np.ndarray, today: np.ndarray, layout: Layout, slot: int, until_recovered: bool) -> None:
    """Isolate a slot's people, in whatever stage they have reached. They keep the slot if they are to be released."""
    held = layout.slot_blocks + slot * layout.block_rows
    total = reals(0)
    for stage in range(layout.block_rows):
        people = load(state, held + stage, 0)
        total += people
        if until_recovered:
            add(state, layout.isolated_block + stage, people)
            store(state, held + stage, 0, reals(0))
    add(state, at.WAITING, 0 - total)
    add(state, at.ISOLATED, total)
    add(today, at.ENTERING_ISOLATION, total)


@routine
def release(state: np.ndarray, layout: Layout, group_shares: np.ndarray, slot: int, key: Key, engine: int) -> None:
    """Return those of a slot who are still infectious to the cohorts."""
    held, cohorts = layout.slot_blocks + slot * layout.block_rows, len(group_shares) - layout.untested_groups
    willing = 1 - group_shares[-1] * layout.untested_groups
    for stage in range(layout.block_rows):
        people, offset = load(state, held + stage, 0), uniform(key, _RELEASE_STREAMS + stage)
        store(state, held + stage, 0, reals(0))
        add(state, at.ISOLATED, 0 - people)
        add(state, at.FREE, people)
        placed = reals(0)
        for cohort in range(cohorts):
            after = people if cohort == cohorts - 1 else placed + people * (group_shares[cohort] / willing)
            row = layout.free_blocks + cohort * layout.block_rows + stage
            add(state, row, portion(placed, after, offset, engine == at.MIXED))
            placed = after


@routine
def report(
    reports: np.ndarray,
    week: np.ndarray,
    layout: Layout,
    scalars: np.ndarray,
    column: int,
    key: Key,
    engine: int,
) -> None:
    """Turn a week's flows into the counts that a dashboard would show. Reporting noise isolates nobody."""
    screened, false_mean = load(week, at.SCREENED, 0), load(week, at.EXPECTED_FALSE, 0)
    sick_mean = maximum(load(week, at.UNSCREENED_SYMPTOMATIC, 0), 0) * load(scalars, at.SENSITIVITY, column)
    other_mean = false_mean + sick_mean if layout.positives_include_symptomatic else false_mean
    positives = load(week, at.EXPECTED_SCREENED, 0) + other_mean
    cases = maximum(load(week, at.COMMUNITY_ONSETS, 0), 0) * load(scalars, at.DETECTION, column)
    if layout.community_includes_campus:
        cases += screened + false_mean + sick_mean
    store(reports, at.EXPECTED_POSITIVES, column, positives)
    store(reports, at.EXPECTED_COMMUNITY_CASES, column, cases)
    if engine != at.ODE:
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
