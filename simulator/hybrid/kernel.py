"""The compiled loop over runs, weeks and steps, for the engines that take steps."""

from typing import NamedTuple

import numpy as np

from simulator.compiling import inlined, kernel, routine
from simulator.hybrid import layout as at
from simulator.hybrid.arrivals import bring_back, start
from simulator.hybrid.events import give_result, release, report, screen, stated_or_own
from simulator.hybrid.flows import Rates, add, advance_caught, advance_community, advance_free, infect
from simulator.hybrid.layout import Layout, Tables, Task
from simulator.hybrid.schedule import NEVER, Schedule
from simulator.lanes import WIDTH, bits_of, load, maximum, reals, store, where
from simulator.noise import Key, run_key, step_key

_DUST = 1e-20


class Scratch(NamedTuple):
    """One block of lanes, small enough to stay in the processor's cache."""

    state: np.ndarray
    today: np.ndarray
    week: np.ndarray
    due: np.ndarray


@inlined
def _rates(layout: Layout, schedule: Schedule, tables: Tables, day: int, week_row: int, column: int) -> Rates:
    scalars, step = tables.scalars, 1 / layout.steps_per_day
    return Rates(
        step / load(scalars, at.LATENT_DAYS, column),
        step * layout.presymptomatic_stages / load(scalars, at.PRESYMPTOMATIC_DAYS, column),
        step * layout.symptomatic_stages / load(scalars, at.SYMPTOMATIC_DAYS, column),
        step * layout.asymptomatic_stages / load(scalars, at.ASYMPTOMATIC_DAYS, column),
        step * layout.community_stages / load(scalars, at.COMMUNITY_INFECTIOUS_DAYS, column),
        load(tables.beta_campus, week_row, column) * (schedule.contacts_kept[day] * step / layout.campus),
        load(tables.beta_community, week_row, column) * (step / layout.community),
        # Contacts are mutual: a campus member and a townsperson infect each other at one rate.
        load(scalars, at.BETA_CROSS, column) * (step / layout.community),
        load(scalars, at.SYMPTOMATIC_SHARE, column),
        stated_or_own(schedule.noncompliance[day], scalars, at.NONCOMPLIANCE, column),
    )


@routine
def _run_day(
    layout: Layout,
    schedule: Schedule,
    task: Task,
    tables: Tables,
    scratch: Scratch,
    day: int,
    column: int,
    next_test: int,
    key_of_run: Key,
) -> int:
    """Run one day from the schedule's entry `next_test`, and return the entry after its last."""
    state, today, due = scratch.state, scratch.today, scratch.due
    engine, shares, tests = task.engine, task.group_shares, schedule.tests
    rates = _rates(layout, schedule, tables, day, day // 7 - task.first_week, column)
    first_step = day * layout.steps_per_day
    _clear(today)
    for index in range(len(task.import_days)):
        if task.import_days[index] == day:
            arriving, key = load(tables.imports, index, column), step_key(key_of_run, first_step)
            add(
                today,
                at.IMPORTED,
                bring_back(state, layout, shares, tables.scalars, column, arriving, key, engine),
            )

    # The day's infections are summed apart, because float32 would lose them against a large population.
    campus_infected, community_infected = reals(0), reals(0)
    for step in range(first_step, first_step + layout.steps_per_day):
        key = step_key(key_of_run, step)
        while next_test < len(tests) and tests[next_test].step == step:
            test = tests[next_test]
            screen(state, today, layout, test, shares[test.group], tables.scalars, column, key, engine)
            due[test.slot, 0], due[test.slot, 1] = test.result_step, test.release_step
            next_test += 1
        for slot in range(len(due)):
            if due[slot, 0] == step:
                give_result(state, today, layout, slot, due[slot, 1] == NEVER)
            if due[slot, 1] == step:
                release(state, layout, shares, slot, key, engine)
            if max(due[slot, 0], due[slot, 1]) == step:
                due[slot, 0] = due[slot, 1] = NEVER
        susceptible = (
            load(state, at.SUSCEPTIBLE, 0) - campus_infected,
            load(state, at.COMMUNITY_SUSCEPTIBLE, 0) - community_infected,
        )
        campus, community = infect(state, today, susceptible, rates, key, engine)
        advance_community(state, today, layout, community, rates, key, engine)
        sick = advance_free(state, today, layout, shares, campus, rates, key, engine)
        advance_caught(state, today, layout, due, step, sick, rates, key, engine, task.follow_confined)
        campus_infected += campus
        community_infected += community
    add(state, at.SUSCEPTIBLE, 0 - campus_infected)
    add(state, at.COMMUNITY_SUSCEPTIBLE, 0 - community_infected)
    return next_test


@inlined
def _clear(table: np.ndarray) -> None:
    for row in range(len(table)):
        store(table, row, 0, reals(0))


@inlined
def _drop_dust(state: np.ndarray) -> None:
    """Empty the stages that have all but decayed, before they reach the subnormal numbers that are slow to work on."""
    for row in range(len(state)):
        people = load(state, row, 0)
        store(state, row, 0, where(maximum(people, 0 - people) < _DUST, 0, people))


@inlined
def _write_out(block: np.ndarray, table: np.ndarray, column: int) -> None:
    for row in range(min(len(block), len(table))):
        store(table, row, column, load(block, row, 0))


@kernel
def run_lanes(layout: Layout, schedule: Schedule, task: Task, tables: Tables, scratch: Scratch) -> None:
    """Fill the outputs in `tables`. A task that starts after week 0 resumes `states`."""
    state, today, totals = scratch.state, scratch.today, scratch.week
    first_test, steps_per_week = 0, 7 * layout.steps_per_day
    while first_test < len(schedule.tests) and schedule.tests[first_test].step < task.first_week * steps_per_week:
        first_test += 1
    for column in range(0, tables.scalars.shape[1], WIDTH):
        if task.first_week > 0:
            for row in range(len(state)):
                store(state, row, 0, load(tables.states, row, column))
        for slot in range(len(scratch.due)):
            scratch.due[slot, 0], scratch.due[slot, 1] = task.due[0, slot, 0], task.due[0, slot, 1]
        next_test = first_test
        for week in range(task.first_week, task.last_week):
            index = week - task.first_week
            key = run_key(task.seed, bits_of(load(tables.noise, index, column)))
            week_key = step_key(key, week * steps_per_week)
            if week == 0:
                start(state, layout, task.group_shares, tables.scalars, column, week_key, task.engine)
            _clear(totals)
            for day in range(7 * week, 7 * week + 7):
                next_test = _run_day(layout, schedule, task, tables, scratch, day, column, next_test, key)
                for row in range(len(today)):
                    add(totals, row, load(today, row, 0))
                if len(tables.daily):
                    record = tables.daily[day - 7 * task.first_week]
                    _write_out(today, record, column)
                    _write_out(state, record[len(today) :], column)
            _drop_dust(state)
            _write_out(totals, tables.flows[index], column)
            report(tables.reports[index], totals, layout, tables.scalars, column, week_key, task.engine)
        _write_out(state, tables.states, column)
