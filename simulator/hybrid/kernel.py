"""The compiled loop over runs, weeks and steps. The engines share all of it but the drawing of a step's flows."""

import numpy as np

from simulator.borrowing import borrow
from simulator.compiling import inlined, kernel, routine
from simulator.draws import derive, mix
from simulator.hybrid import events, moving, schedule, tracing
from simulator.hybrid import tables as at
from simulator.hybrid.arrivals import bring_back, bring_index_cases, start
from simulator.hybrid.flows import advance
from simulator.hybrid.forces import at_large_on_campus, recount_infectious, set_forces, set_gains, set_pressures
from simulator.hybrid.jump import Queue, advance_exactly
from simulator.hybrid.tables import NONE, Batch, Model, Scratch, Sums, Task
from simulator.lanes import WIDTH, Reals, add, any_lane, bits_of, get, load, maximum, put, reals, store, where
from simulator.noise import Key, run_key, step_key

_DUST = 1e-20


@routine
def _take_census(model: Model, scratch: Scratch) -> None:
    """Count the carriers, who are at large and latent or infectious, and all who could yet be found to be cases."""
    for place in range(len(model.places)):
        here = model.places[place]
        for index in range(here.first_phase, here.last_phase if scratch.occupied[place] else 0):
            phase = model.phases[index]
            if model.rows[place, index] == NONE or phase.susceptible or (phase.settled and phase.positivity == NONE):
                continue
            people = at.total_of(scratch.state, model.rows[place, index], phase.stages)
            if not (here.confined or phase.settled):
                add(scratch.state, at.tally_row(model, here.population, at.PRESSURE), people)
            if not here.found:
                add(scratch.state, at.tally_row(model, here.population, at.FINDABLE), people)
    set_pressures(model, scratch)


@inlined
def _pressure(model: Model, scratch: Scratch, first: int, last: int) -> Reals:
    total = reals(0)
    for population in range(first, last):
        total += get(scratch.state, at.tally_row(model, population, at.PRESSURE))
    return total


@inlined
def _set_values(model: Model, task: Task, batch: Batch, scratch: Scratch, week: int, column: int) -> None:
    for row in range(len(model.scales)):
        put(scratch.values, row, reals(model.scales[row]))
    for index in range(len(model.factors)):
        factor = model.factors[index]
        given = load(batch.parameters, task.parameter_rows[factor.parameter, week], column)
        first, last = task.steering[factor.parameter, 0], task.steering[factor.parameter, 1]
        if week and first < last:
            given = given / _pressure(model, scratch, first, last)
        term = factor.offset + factor.slope * given
        value = get(scratch.values, factor.quantity)
        put(scratch.values, factor.quantity, value / term if factor.divides else value * term)


@inlined
def _whole_lanes(task: Task, infectious: Reals) -> Reals:
    return where(infectious < task.whole_below, 1, 0)


@routine
def _begin(model: Model, task: Task, batch: Batch, scratch: Scratch, column: int, key: Key) -> None:
    """Fill the state with the first day's people, or with those of a stopped run."""
    state, infectious = scratch.state, reals(0)
    at.clear(state, 0, len(state))
    if task.first_week:
        for row in range(len(batch.states)):
            put(state, row, load(batch.states, row, column))
    for index in range(len(model.populations)):
        population = model.populations[index]
        if index < model.rules.groups:
            infectious += get(scratch.values, population.initial) * population.size
        for place in range(population.first_place, population.last_place):
            people = reals(0)
            for phase in range(len(model.phases)):
                for stage in range(model.phases[phase].stages if model.rows[place, phase] != NONE else 0):
                    people += get(state, model.rows[place, phase] + stage) * get(
                        state, model.rows[place, phase] + stage
                    )
            followed = task.follows_confined or not model.places[place].confined
            scratch.occupied[place] = place < population.last_free or (followed and any_lane(people > 0))
    for index in range(0 if task.first_week else len(model.populations)):
        whole = _whole_lanes(task, infectious) if index < model.rules.groups else reals(1 if task.exact else 0)
        start(model, scratch, index, key, whole)


@routine
def _run_events(model: Model, task: Task, scratch: Scratch, moment: int, first: int, key: Key, whole: Reals) -> int:
    """Run this moment's events, from the one numbered `first`, and return the number of the next."""
    while first < len(model.events) and model.events[first].moment == moment:
        event = model.events[first]
        if event.action == schedule.SCREEN:
            events.screen(model, task, scratch, event, key, whole)
        elif event.action == schedule.MOVE:
            moving.move(model, task, scratch, event, key, whole)
        elif event.action == schedule.TRACE:
            tracing.trace(model, scratch, event, key, whole)
        elif event.action == schedule.PROPHYLAXIS:
            tracing.give_prophylaxis(model, scratch, event, key, whole)
        elif event.action == schedule.IMMUNISE:
            events.immunise(model, scratch, event, key, whole)
        else:
            events.shield(model, scratch, event, key, whole)
        first += 1
    return first


@routine
def _jump(model: Model, task: Task, batch: Batch, scratch: Scratch, queue: Queue, step: int, column: int) -> None:
    day, seed = step // model.rules.steps_per_day, derive(mix(np.uint64(task.seed[0])), task.seed[1], task.seed[2])
    for run in range(min(WIDTH, batch.runs - column)):
        leak = at.amount_in(scratch, model.noncompliance[day], run)
        number = np.float32(batch.noise[day - 7 * task.first_week, column + run]).view(np.uint32)
        advance_exactly(model, scratch, queue, run, day, leak, derive(seed, number, step))
    recount_infectious(model, scratch)


@routine
def _run_day(
    model: Model,
    task: Task,
    batch: Batch,
    scratch: Scratch,
    queue: Queue | None,
    day: int,
    column: int,
    event: int,
    key_of_run: Key,
) -> int:
    """Run one day, whose first event is numbered `event`, and return the number of the next day's."""
    rules, key = model.rules, step_key(key_of_run, day * model.rules.steps_per_day)
    whole = _whole_lanes(task, at_large_on_campus(model, scratch))
    if task.whole_below < np.inf and any_lane(whole > 0):
        events.make_whole(model, scratch, key, whole)
    put(scratch.state, at.tally_row(model, 0, at.WHOLE_DAYS), whole)
    # People come back before the infections that they bring.
    while event < len(model.events) and model.events[event].action == schedule.TRAVEL:
        if model.events[event].moment != day * (rules.steps_per_day + 1):
            break
        moving.travel(model, task, scratch, model.events[event], key, whole)
        event += 1
    for index in range(len(model.import_days)):
        if model.import_days[index] == day:
            bring_back(model, scratch, load(batch.imports, index, column), key, whole)
    if day == rules.index_day:
        bring_index_cases(model, scratch, key, whole)
    set_gains(model, scratch, day, key, task.noisy)
    leak = at.amount(scratch, model.noncompliance[day])
    for step in range(day * rules.steps_per_day, (day + 1) * rules.steps_per_day):
        key = step_key(key_of_run, step)
        if event < len(model.events) and model.events[event].moment == step + day:
            event = _run_events(model, task, scratch, step + day, event, key, whole)
        for group in range(rules.groups):
            scratch.occupied[model.admitting[day, group]] = task.follows_confined
        set_forces(model, scratch, leak)
        if queue is None:
            advance(model, task, scratch, day, key, whole)
        else:
            _jump(model, task, batch, scratch, queue, step, column)
    return _run_events(model, task, scratch, (day + 1) * (rules.steps_per_day + 1) - 1, event, key, whole)


@inlined
def _key_of(task: Task, batch: Batch, day: int, column: int) -> Key:
    return run_key(task.seed, bits_of(load(batch.noise, day - 7 * task.first_week, column)))


@routine
def _write_sums(state: np.ndarray, sums: Sums, table: np.ndarray, time: int, column: int) -> None:
    outputs = len(sums.edges) - 1
    for output in range(outputs):
        total = reals(0)
        for index in range(sums.edges[output], sums.edges[output + 1]):
            total += get(state, sums.rows[index])
        store(table, time * outputs + output, column, total)


@inlined
def _drop_dust(state: np.ndarray, rows: int) -> None:
    """Empty the stages that have all but decayed, before they reach the subnormal numbers that are slow to work on."""
    for row in range(rows):
        people = get(state, row)
        put(state, row, people * where(maximum(people, 0 - people) < _DUST, 0, 1))


@routine
def _run_blocks(model: Model, task: Task, batch: Batch, scratch: Scratch, queue: Queue | None) -> None:
    state, today, per_day = scratch.state, model.rules.today, model.rules.steps_per_day
    tallies, first_event = len(model.populations) * at.TALLY_COUNT, 0
    while first_event < len(model.events) and model.events[first_event].moment < 7 * task.first_week * (per_day + 1):
        first_event += 1
    for column in range(0, batch.runs, WIDTH):
        event = first_event
        for index in range(task.last_week - task.first_week):
            week = task.first_week + index
            if index == 0:
                _set_values(model, task, batch, scratch, index, column)
                key = step_key(_key_of(task, batch, 7 * week, column), 7 * week * per_day)
                _begin(model, task, batch, scratch, column, key)
            _take_census(model, scratch)
            _set_values(model, task, batch, scratch, index, column)
            recount_infectious(model, scratch)
            at.clear(state, today + tallies, today + 2 * tallies)
            for day in range(7 * week, 7 * week + 7):
                event = _run_day(
                    model, task, batch, scratch, queue, day, column, event, _key_of(task, batch, day, column)
                )
                _write_sums(state, task.daily, batch.daily, day - 7 * task.first_week, column)
                for row in range(today, today + tallies):
                    add(state, row + tallies, get(state, row))
                    put(state, row, reals(0))
            _drop_dust(state, today)
            _write_sums(state, task.weekly, batch.weekly, index, column)
        for row in range(len(batch.states)):
            store(batch.states, row, column, get(state, row))


@kernel
def run_batch(model: Model, task: Task, batch: Batch, scratch: Scratch, queue: Queue | None) -> None:
    """Fill the batch's outputs. A task that starts after week 0 resumes its `states`. A queue is for `jump` alone."""
    _run_blocks(borrow(model), borrow(task), borrow(batch), borrow(scratch), borrow(queue))
