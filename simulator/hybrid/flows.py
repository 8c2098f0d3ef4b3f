"""One time step of the flows between stages, on lanes.

Under the diffusion, stages are free to dip below zero: many hold less than one person, and clipping them
would create people. In lanes that hold whole people, flows are binomial.
"""

from typing import Any, NamedTuple

import numpy as np

from simulator.compiling import inlined, routine
from simulator.hybrid import tables as at
from simulator.hybrid.tables import NONE, Model, Scratch, Task, tally_row
from simulator.lanes import Reals, add, any_lane, get, minimum, put, reals, where
from simulator.noise import Key, binomial, diffuse_pair, diffuse_pair_normally, thin, uniform

_BRANCH_STREAM = 100
# Rows of `Scratch.sums`: a population's new infections, and a place's weighted infectious people.
_INFECTED, _INFECTIOUS = range(2)


class Manner(NamedTuple):
    """How a flow is drawn: as whole people in the lanes where `whole` is 1, and elsewhere with or without noise."""

    whole: Reals
    some_whole: bool
    noisy: bool
    normal: bool


@inlined
def _smooth_pair(first: Reals, second: Reals, key: Key, stream: int, manner: Manner) -> tuple[Reals, Reals]:
    if not manner.noisy:
        return first, second
    if manner.normal:
        return diffuse_pair_normally(first, second, key, stream)
    return diffuse_pair(first, second, key, stream)


@inlined
def _smooth_chain(
    state: np.ndarray, first: int, stages: int, inflow: Reals, rate: Reals, key: Key, stream: int, manner: Manner
) -> tuple[Reals, Reals]:
    """Return the people who leave the chain, and those who are now in it."""
    total = reals(0)
    for stage in range(0, stages - 1, 2):
        early, late = get(state, first + stage), get(state, first + stage + 1)
        onward, outflow = _smooth_pair(early * rate, late * rate, key, stream + stage, manner)
        early += inflow - onward
        late += onward - outflow
        put(state, first + stage, early)
        put(state, first + stage + 1, late)
        total += early + late
        inflow = outflow
    if stages % 2:
        last = get(state, first + stages - 1)
        outflow, _ = _smooth_pair(last * rate, reals(0), key, stream + stages - 1, manner)
        last += inflow - outflow
        put(state, first + stages - 1, last)
        total += last
        inflow = outflow
    return inflow, total


@inlined
def _whole_or(smooth: Reals, people: Reals, rate: Reals, key: Key, stream: int, whole: Reals) -> Reals:
    drawn = thin(people * whole, rate, key, stream) if any_lane(people * whole > 0) else reals(0)
    return where(whole > 0, drawn, smooth)


@routine
def _chain_with_whole_people(
    state: np.ndarray, first: int, stages: int, inflow: Reals, rate: Reals, key: Key, stream: int, manner: Manner
) -> tuple[Reals, Reals]:
    """As `_smooth_chain`, to the last bit, in the lanes that do not hold whole people."""
    total = reals(0)
    for stage in range(0, stages, 2):
        paired = stage + 1 < stages
        early, late = get(state, first + stage), get(state, first + stage + 1) if paired else reals(0)
        onward, outflow = _smooth_pair(early * rate, late * rate, key, stream + stage, manner)
        onward = _whole_or(onward, early, rate, key, stream + stage, manner.whole)
        early += inflow - onward
        put(state, first + stage, early)
        inflow = onward
        if paired:
            inflow = _whole_or(outflow, late, rate, key, stream + stage + 1, manner.whole)
            late += onward - inflow
            put(state, first + stage + 1, late)
        total += early + late
    return inflow, total


@inlined
def _infections(people: Reals, chance: Reals, key: Key, stream: int, manner: Manner) -> Reals:
    infected, _ = _smooth_pair(people * chance, reals(0), key, stream, manner)
    if manner.some_whole:
        infected = where(manner.whole > 0, binomial(uniform(key, stream), people * manner.whole, chance), infected)
    return infected


@inlined
def _fork(people: Reals, rate: Reals, share: Reals, key: Key, stream: int, manner: Manner) -> tuple[Reals, Reals]:
    """Return those who leave a last stage by its branch, and those who go straight on."""
    turning = people * rate * share
    turning, onward = _smooth_pair(turning, people * rate - turning, key, stream, manner)
    if manner.some_whole:
        leaving = _whole_or(reals(0), people, rate, key, stream, manner.whole)
        turning = _whole_or(turning, leaving, share, key, stream + 1, manner.whole)
        onward = where(manner.whole > 0, leaving - turning, onward)
    return turning, onward


@routine
def _divide(people: Reals, share: Reals, key: Key, stream: int, manner: Manner) -> Reals:
    """Return those who take a junction's branch."""
    variance = people * share * (1 - share)
    smooth = people * share + _smooth_pair(variance, reals(0), key, stream, manner)[0] - variance
    return _whole_or(smooth, people, share, key, stream, manner.whole)


@routine
def _infect_shielded(
    model: Model, scratch: Scratch, row: int, force: Reals, key: Key, stream: int, manner: Manner
) -> Reals:
    """Infect those who have had a leaky vaccine, and return their number."""
    state, total = scratch.state, reals(0)
    for level in range(1, len(model.susceptibilities)):
        chance = minimum(force * at.amount(scratch, model.susceptibilities[level]), 1)
        infected = _infections(get(state, row + level), chance, key, stream + level, manner)
        add(state, row + level, 0 - infected)
        total += infected
    return total


@inlined
def _infect(model: Model, scratch: Scratch, place: int, inflows: np.ndarray, key: Key, manner: Manner) -> None:
    here = model.places[place]
    row, stream = model.rows[place, here.first_phase], model.streams[place, here.first_phase]
    force = get(scratch.forces, 2 * here.population) * get(scratch.values, here.activity)
    infected = _infections(get(scratch.state, row), minimum(force, 1), key, stream, manner)
    add(scratch.state, row, 0 - infected)
    if model.phases[here.first_phase].stages > 1:
        infected += _infect_shielded(model, scratch, row, force, key, stream, manner)
    add(inflows, model.phases[here.first_phase].then, infected)
    add(scratch.sums, _INFECTED, infected)


@inlined
def _pass_on(scratch: Scratch, phase: Any, inflows: np.ndarray, leaving: Reals, staying: Reals) -> None:
    add(inflows, phase.then, leaving)
    if phase.infectiousness != NONE:
        add(scratch.sums, _INFECTIOUS, staying * get(scratch.values, phase.infectiousness))


@inlined
def _advance_plain(
    scratch: Scratch, phase: Any, index: int, row: int, inflows: np.ndarray, key: Key, stream: int, manner: Manner
) -> None:
    """Advance a phase with one way out. Most are short, and without a loop their people stay in registers."""
    state, rate, flow = scratch.state, get(scratch.values, phase.pace), get(inflows, index)
    if phase.stages == 1:
        leaving, staying = _smooth_chain(state, row, 1, flow, rate, key, stream, manner)
        _pass_on(scratch, phase, inflows, leaving, staying)
    elif phase.stages == 2:
        leaving, staying = _smooth_chain(state, row, 2, flow, rate, key, stream, manner)
        _pass_on(scratch, phase, inflows, leaving, staying)
    else:
        leaving, staying = _smooth_chain(state, row, phase.stages, flow, rate, key, stream, manner)
        _pass_on(scratch, phase, inflows, leaving, staying)


@inlined
def _advance_phase(
    model: Model, scratch: Scratch, place: int, index: int, inflows: np.ndarray, key: Key, manner: Manner
) -> None:
    state, values, here, phase = scratch.state, scratch.values, model.places[place], model.phases[index]
    row, stream, flow = model.rows[place, index], model.streams[place, index], get(inflows, index)
    rate, last = get(values, phase.pace) if phase.stages else reals(0), row + phase.stages - 1
    forks = phase.branch != NONE and phase.then != NONE
    plain = max(phase.stages - 1, 0) if forks else phase.stages
    if manner.some_whole:
        flow, people = _chain_with_whole_people(state, row, plain, flow, rate, key, stream, manner)
    else:
        flow, people = _smooth_chain(state, row, plain, flow, rate, key, stream, manner)
    turning = expected = flow
    if forks and not phase.stages:
        share = minimum(get(values, phase.share), 1)
        turning, expected = _divide(flow, share, key, stream, manner), flow * share
        flow -= turning
    elif forks:
        waiting = get(state, last)
        turning, onward = _fork(waiting, rate, get(values, phase.share), key, stream + _BRANCH_STREAM, manner)
        waiting += flow - turning - onward
        put(state, last, waiting)
        people += waiting
        flow, expected = onward, (turning + onward) * get(values, phase.share)
    if phase.then == here.first_phase:
        add(state, model.rows[place, phase.then], flow)
    elif phase.then != NONE:
        add(inflows, phase.then, flow)
    if phase.isolates and not here.holds_the_ill:
        add(scratch.admitted, phase.branch, turning)
        add(state, tally_row(model, here.population, at.ENTERING_ISOLATION), turning)
        if not here.found:
            add(state, tally_row(model, here.population, at.FALLING_ILL), turning)
            add(state, tally_row(model, here.population, at.EXPECTED_ILL), expected)
    elif phase.branch != NONE:
        add(inflows, phase.branch, turning)
    if phase.infectiousness != NONE:
        add(scratch.sums, _INFECTIOUS, people * get(values, phase.infectiousness))


@inlined
def _advance_place(model: Model, scratch: Scratch, place: int, inflows: np.ndarray, key: Key, manner: Manner) -> None:
    """Move a place's people along their course."""
    state, here = scratch.state, model.places[place]
    if model.rows[place, here.first_phase] != NONE and not here.confined:
        _infect(model, scratch, place, inflows, key, manner)
    for index in range(here.first_phase + 1, here.last_phase):
        row, stream, phase = model.rows[place, index], model.streams[place, index], model.phases[index]
        if row == NONE:
            continue
        if phase.entries != NONE:
            add(state, tally_row(model, here.population, phase.entries), get(inflows, index))
        if phase.begins_symptoms:
            add(state, tally_row(model, here.population, at.SYMPTOM_ONSETS), get(inflows, index))
        if phase.counts_onsets and phase.pace != NONE:
            leaving = get(state, row + phase.stages - 1) * get(scratch.values, phase.pace)
            add(state, tally_row(model, here.population, at.ONSETS), leaving)
        if phase.pace == NONE and phase.stages:
            add(state, row, get(inflows, index))
        elif manner.some_whole or manner.normal or phase.branch != NONE or phase.then == here.first_phase:
            _advance_phase(model, scratch, place, index, inflows, key, manner)
        elif manner.noisy:
            _advance_plain(scratch, phase, index, row, inflows, key, stream, Manner(reals(0), False, True, False))
        else:
            _advance_plain(scratch, phase, index, row, inflows, key, stream, Manner(reals(0), False, False, False))
        put(inflows, index, 0)
    weighted = get(scratch.sums, _INFECTIOUS) * get(scratch.values, here.activity)
    add(scratch.infectious, 2 * here.population + here.confined, weighted)
    put(scratch.sums, _INFECTIOUS, 0)


@inlined
def _advance(model: Model, task: Task, scratch: Scratch, day: int, key: Key, whole: Reals, normal: bool) -> None:
    some_smooth, some_whole = any_lane(whole < 1), any_lane(whole > 0)
    for index in range(len(model.populations)):
        population, on_campus = model.populations[index], index < model.rules.groups
        admitting = model.admitting[day, index] if on_campus else NONE
        put(scratch.sums, _INFECTED, 0)
        at.clear(scratch.infectious, 2 * index, 2 * index + 2)
        # Those who fall ill anywhere join today's isolation, which therefore comes last.
        for turn in range(population.first_place, population.last_place + (on_campus and task.follows_confined)):
            last = turn == population.last_place
            place = admitting if last else turn
            if last or (scratch.occupied[place] and place != admitting and not model.places[place].still):
                noisy = task.noisy and not model.places[place].quiet and (some_smooth or not on_campus)
                manner = Manner(whole, some_whole and on_campus, noisy, normal)
                _advance_place(model, scratch, place, scratch.admitted if last else scratch.inflows, key, manner)
        force, infected = get(scratch.forces, 2 * index), get(scratch.sums, _INFECTED)
        from_campus = infected * where(force > 0, get(scratch.forces, 2 * index + 1) / force, 0)
        add(scratch.state, tally_row(model, index, at.INFECTIONS), infected)
        add(scratch.state, tally_row(model, index, at.FROM_CAMPUS), from_campus)
        add(scratch.state, tally_row(model, index, at.FROM_COMMUNITY), infected - from_campus)


@routine
def advance(model: Model, task: Task, scratch: Scratch, day: int, key: Key, whole: Reals) -> None:
    """Take one step under `scratch.forces`."""
    # The usual case is compiled apart, where it keeps its numbers in registers.
    if any_lane(whole > 0) or model.rules.normal_increments:
        _advance(model, task, scratch, day, key, whole, model.rules.normal_increments)
    else:
        _advance(model, task, scratch, day, key, reals(0), False)
