"""One Euler–Maruyama step of the hybrid model's flows, on lanes.

Stages are free to dip below zero: many hold less than one person, and clipping them would create people.
"""

from typing import NamedTuple

import numpy as np

from simulator.compiling import inlined
from simulator.hybrid import layout as at
from simulator.hybrid.layout import Layout
from simulator.lanes import Reals, load, maximum, minimum, reals, store, where
from simulator.noise import Key, diffuse_pair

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
def _move_pair(first: Reals, second: Reals, key: Key, stream: int, noisy: bool) -> tuple[Reals, Reals]:
    return diffuse_pair(first, second, key, stream) if noisy else (first, second)


@inlined
def _advance_chain(
    state: np.ndarray, first: int, stages: int, inflow: Reals, rate: Reals, key: Key, noisy: bool
) -> tuple[Reals, Reals]:
    """Return the people who leave the chain, and those who are now in it."""
    total = reals(0)
    for row in range(first, first + stages - 1, 2):
        early, late = load(state, row, 0), load(state, row + 1, 0)
        onward, outflow = _move_pair(early * rate, late * rate, key, row, noisy)
        early += inflow - onward
        late += onward - outflow
        store(state, row, 0, early)
        store(state, row + 1, 0, late)
        total += early + late
        inflow = outflow
    if stages % 2:
        row = first + stages - 1
        last = load(state, row, 0)
        outflow, _ = _move_pair(last * rate, reals(0), key, row, noisy)
        last += inflow - outflow
        store(state, row, 0, last)
        total += last
        inflow = outflow
    return inflow, total


@inlined
def _advance_block(
    state: np.ndarray, layout: Layout, first: int, inflows: tuple[Reals, Reals], rates: Rates, key: Key, noisy: bool
) -> tuple[Reals, Reals]:
    """Return the people who develop symptoms, and those who are now in the block."""
    early_stages = layout.presymptomatic_stages
    sick, presymptomatic = _advance_chain(state, first, early_stages, inflows[0], rates.presymptomatic, key, noisy)
    _, asymptomatic = _advance_chain(
        state, first + early_stages, layout.asymptomatic_stages, inflows[1], rates.asymptomatic, key, noisy
    )
    return sick, presymptomatic + asymptomatic


@inlined
def infect(
    state: np.ndarray, today: np.ndarray, susceptible: tuple[Reals, Reals], rates: Rates, key: Key, noisy: bool
) -> tuple[Reals, Reals]:
    """Return this step's infections on campus and in the community, and count them by their source."""
    confined = load(state, at.ISOLATED, 0) + load(state, at.SYMPTOMATIC, 0)
    at_large = load(state, at.FREE, 0) + load(state, at.WAITING, 0)
    on_campus = maximum(at_large + rates.noncompliance * confined, 0)
    in_community = maximum(load(state, at.COMMUNITY_INFECTIOUS, 0), 0)
    force_from_campus = rates.within_campus * on_campus
    force = force_from_campus + rates.across * in_community
    community_force = rates.within_community * in_community + rates.across * on_campus
    campus, community = _move_pair(
        susceptible[0] * minimum(force, 1), susceptible[1] * minimum(community_force, 1), key, at.SUSCEPTIBLE, noisy
    )
    from_campus = campus * where(force > 0, force_from_campus / force, 0)
    add(today, at.FROM_CAMPUS, from_campus)
    add(today, at.FROM_COMMUNITY, campus - from_campus)
    add(today, at.COMMUNITY_INFECTIONS, community)
    return campus, community


@inlined
def advance_community(
    state: np.ndarray, today: np.ndarray, layout: Layout, infected: Reals, rates: Rates, key: Key, noisy: bool
) -> None:
    expected = load(state, at.COMMUNITY_EXPOSED, 0) * rates.latent
    onsets, _ = _move_pair(expected, reals(0), key, at.COMMUNITY_EXPOSED, noisy)
    add(state, at.COMMUNITY_EXPOSED, infected - onsets)
    add(today, at.COMMUNITY_ONSETS, expected)
    _, total = _advance_chain(state, layout.community_chain, layout.community_stages, onsets, rates.community, key, noisy)
    store(state, at.COMMUNITY_INFECTIOUS, 0, total)


@inlined
def advance_campus(
    state: np.ndarray,
    today: np.ndarray,
    layout: Layout,
    group_shares: np.ndarray,
    due: np.ndarray,
    infected: Reals,
    rates: Rates,
    key: Key,
    noisy: bool,
    follow_confined: bool,
) -> None:
    """Advance the campus. Empty waiting slots are skipped, and so are the confined unless they matter."""
    leaving = load(state, at.EXPOSED, 0) * rates.latent
    to_presymptomatic = leaving * rates.symptomatic_share
    to_asymptomatic = leaving - to_presymptomatic
    free, falling_sick, exposed_change = reals(0), reals(0), infected
    for group in range(len(group_shares)):
        share = group_shares[group]
        onsets = _move_pair(to_presymptomatic * share, to_asymptomatic * share, key, _ONSET_STREAMS + group, noisy)
        first = layout.free_blocks + group * layout.block_rows
        sick, total = _advance_block(state, layout, first, onsets, rates, key, noisy)
        exposed_change -= onsets[0] + onsets[1]
        falling_sick += sick
        free += total
    add(state, at.EXPOSED, exposed_change)
    store(state, at.FREE, 0, free)
    add(today, at.UNSCREENED_SYMPTOMATIC, falling_sick)

    nobody = (reals(0), reals(0))
    waiting = reals(0)
    for slot in range(len(due)):
        if due[slot] >= 0:
            first = layout.waiting_blocks + slot * layout.block_rows
            sick, total = _advance_block(state, layout, first, nobody, rates, key, noisy)
            falling_sick += sick
            waiting += total
    store(state, at.WAITING, 0, waiting)

    if follow_confined:
        sick, total = _advance_block(state, layout, layout.isolated_block, nobody, rates, key, noisy)
        store(state, at.ISOLATED, 0, total)
        _, total = _advance_chain(
            state, layout.symptomatic_chain, layout.symptomatic_stages, falling_sick + sick, rates.symptomatic, key, noisy
        )
        store(state, at.SYMPTOMATIC, 0, total)
