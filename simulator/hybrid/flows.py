"""One time step of the hybrid model's flows, on lanes.

Under the diffusion, stages are free to dip below zero: many hold less than one person, and clipping them
would create people. Under the mixed engine the campus holds whole people, and its flows are binomial.
"""

from typing import NamedTuple

import numpy as np

from simulator.compiling import inlined, routine
from simulator.hybrid import layout as at
from simulator.hybrid.layout import Layout
from simulator.lanes import Reals, load, maximum, minimum, reals, store, where
from simulator.noise import Key, binomial, diffuse_pair, thin, uniform

_ONSET_STREAMS = 1 << 20


class Rates(NamedTuple):
    """Per step: the share of a stage that leaves it, and the chance of infection per infectious person."""

    latent: Reals
    presymptomatic: Reals
    symptomatic: Reals
    asymptomatic: Reals
    community: Reals
    within_campus: Reals
    within_community: Reals
    across: Reals
    symptomatic_share: Reals
    noncompliance: Reals


@inlined
def add(table: np.ndarray, row: int, amount: Reals) -> None:
    store(table, row, 0, load(table, row, 0) + amount)


@inlined
def _move_pair(first: Reals, second: Reals, key: Key, stream: int, engine: int) -> tuple[Reals, Reals]:
    return (first, second) if engine == at.ODE else diffuse_pair(first, second, key, stream)


@inlined
def _diffuse_chain(
    state: np.ndarray, first: int, stages: int, inflow: Reals, rate: Reals, key: Key, engine: int
) -> tuple[Reals, Reals]:
    """Return the people who leave the chain, and those who are now in it."""
    total = reals(0)
    for row in range(first, first + stages - 1, 2):
        early, late = load(state, row, 0), load(state, row + 1, 0)
        onward, outflow = _move_pair(early * rate, late * rate, key, row, engine)
        early += inflow - onward
        late += onward - outflow
        store(state, row, 0, early)
        store(state, row + 1, 0, late)
        total += early + late
        inflow = outflow
    if stages % 2:
        row = first + stages - 1
        last = load(state, row, 0)
        outflow, _ = _move_pair(last * rate, reals(0), key, row, engine)
        last += inflow - outflow
        store(state, row, 0, last)
        total += last
        inflow = outflow
    return inflow, total


@routine
def _thin_chain(
    state: np.ndarray, first: int, stages: int, inflow: Reals, rate: Reals, key: Key
) -> tuple[Reals, Reals]:
    total = reals(0)
    for row in range(first, first + stages):
        people = load(state, row, 0)
        outflow = thin(people, rate, key, row)
        people += inflow - outflow
        store(state, row, 0, people)
        total += people
        inflow = outflow
    return inflow, total


@inlined
def _advance_chain(
    state: np.ndarray, first: int, stages: int, inflow: Reals, rate: Reals, key: Key, engine: int
) -> tuple[Reals, Reals]:
    if engine == at.MIXED:
        return _thin_chain(state, first, stages, inflow, rate, key)
    return _diffuse_chain(state, first, stages, inflow, rate, key, engine)


@inlined
def _advance_block(
    state: np.ndarray,
    layout: Layout,
    first: int,
    inflows: tuple[Reals, Reals],
    rates: Rates,
    key: Key,
    engine: int,
) -> tuple[Reals, Reals]:
    """Return the people who develop symptoms, and those who are now in the block."""
    early = layout.presymptomatic_stages
    sick, presymptomatic = _advance_chain(state, first, early, inflows[0], rates.presymptomatic, key, engine)
    _, asymptomatic = _advance_chain(
        state, first + early, layout.asymptomatic_stages, inflows[1], rates.asymptomatic, key, engine
    )
    return sick, presymptomatic + asymptomatic


@inlined
def infect(
    state: np.ndarray,
    today: np.ndarray,
    susceptible: tuple[Reals, Reals],
    rates: Rates,
    key: Key,
    engine: int,
) -> tuple[Reals, Reals]:
    """Return this step's infections on campus and in the community, and count them by their source."""
    confined = load(state, at.ISOLATED, 0) + load(state, at.SYMPTOMATIC, 0)
    at_large = load(state, at.FREE, 0) + load(state, at.WAITING, 0)
    on_campus = maximum(at_large + rates.noncompliance * confined, 0)
    in_community = maximum(load(state, at.COMMUNITY_INFECTIOUS, 0), 0)
    force_from_campus = rates.within_campus * on_campus
    force = force_from_campus + rates.across * in_community
    chance = minimum(force, 1)
    community_chance = minimum(rates.within_community * in_community + rates.across * on_campus, 1)
    campus, community = _move_pair(
        susceptible[0] * chance, susceptible[1] * community_chance, key, at.SUSCEPTIBLE, engine
    )
    if engine == at.MIXED:
        campus = binomial(uniform(key, at.EXPOSED), susceptible[0], chance)
    from_campus = campus * where(force > 0, force_from_campus / force, 0)
    add(today, at.FROM_CAMPUS, from_campus)
    add(today, at.FROM_COMMUNITY, campus - from_campus)
    add(today, at.COMMUNITY_INFECTIONS, community)
    return campus, community


@inlined
def advance_community(
    state: np.ndarray, today: np.ndarray, layout: Layout, infected: Reals, rates: Rates, key: Key, engine: int
) -> None:
    expected = load(state, at.COMMUNITY_EXPOSED, 0) * rates.latent
    onsets, _ = _move_pair(expected, reals(0), key, at.COMMUNITY_EXPOSED, engine)
    add(state, at.COMMUNITY_EXPOSED, infected - onsets)
    add(today, at.COMMUNITY_ONSETS, expected)
    first, stages = layout.community_chain, layout.community_stages
    _, total = _diffuse_chain(state, first, stages, onsets, rates.community, key, engine)
    store(state, at.COMMUNITY_INFECTIOUS, 0, total)


@inlined
def advance_free(
    state: np.ndarray,
    today: np.ndarray,
    layout: Layout,
    group_shares: np.ndarray,
    infected: Reals,
    rates: Rates,
    key: Key,
    engine: int,
) -> Reals:
    """Advance the exposed and the free infectious, and return those who develop symptoms."""
    exposed = load(state, at.EXPOSED, 0)
    leaving = exposed * rates.latent
    if engine == at.MIXED:
        leaving = binomial(uniform(key, _ONSET_STREAMS - 1), exposed, rates.latent)
    free, falling_sick, share_left = reals(0), reals(0), 1.0
    for group in range(len(group_shares)):
        share, stream = group_shares[group], _ONSET_STREAMS + 2 * group
        if engine == at.MIXED:
            joining = thin(leaving, reals(min(share / share_left, 1)), key, stream)
            presymptomatic = thin(joining, rates.symptomatic_share, key, stream + 1)
            onsets = presymptomatic, joining - presymptomatic
            leaving -= joining
            share_left = max(share_left - share, 1e-12)
        else:
            presymptomatic = leaving * share * rates.symptomatic_share
            onsets = _move_pair(presymptomatic, leaving * share - presymptomatic, key, stream, engine)
        first = layout.free_blocks + group * layout.block_rows
        sick, total = _advance_block(state, layout, first, onsets, rates, key, engine)
        exposed -= onsets[0] + onsets[1]
        falling_sick += sick
        free += total
    store(state, at.EXPOSED, 0, exposed + infected)
    store(state, at.FREE, 0, free)
    add(today, at.UNSCREENED_SYMPTOMATIC, falling_sick)
    return falling_sick


@inlined
def advance_caught(
    state: np.ndarray,
    today: np.ndarray,
    layout: Layout,
    due: np.ndarray,
    step: int,
    falling_sick: Reals,
    rates: Rates,
    key: Key,
    engine: int,
    follow_confined: bool,
) -> None:
    """Advance the waiting, the isolated and the symptomatic, skipping those who cannot matter."""
    nobody = (reals(0), reals(0))
    waiting, isolated, sick_in_isolation = reals(0), reals(0), reals(0)
    for slot in range(-1 if follow_confined else 0, len(due)):
        if slot >= 0 and due[slot, 0] < 0:
            continue
        first = layout.isolated_block if slot < 0 else layout.slot_blocks + slot * layout.block_rows
        sick, total = _advance_block(state, layout, first, nobody, rates, key, engine)
        if slot >= 0 and due[slot, 0] > step:
            falling_sick += sick
            waiting += total
        else:
            sick_in_isolation += sick
            isolated += total
    store(state, at.WAITING, 0, waiting)
    store(state, at.ISOLATED, 0, isolated)
    add(today, at.ENTERING_ISOLATION, falling_sick)
    if follow_confined:
        first, stages, sick = (
            layout.symptomatic_chain,
            layout.symptomatic_stages,
            falling_sick + sick_in_isolation,
        )
        _, total = _advance_chain(state, first, stages, sick, rates.symptomatic, key, engine)
        store(state, at.SYMPTOMATIC, 0, total)
