"""The compiled loop over runs, weeks and steps."""

from typing import NamedTuple

import numpy as np

from simulator.compiling import inlined, kernel, routine
from simulator.hybrid import layout as at
from simulator.hybrid.events import isolate, report, screen, start
from simulator.hybrid.flows import Rates, add, advance_campus, advance_community, infect
from simulator.hybrid.layout import Layout
from simulator.hybrid.schedule import Schedule
from simulator.lanes import WIDTH, bits_of, load, maximum, minimum, reals, store
from simulator.noise import Key, run_key, step_key


class Task(NamedTuple):
    """What all runs of one call share. `due` is each waiting slot's result step at the start, or -1."""

    first_week: int
    last_week: int
    noisy: bool
    follow_confined: bool
    seed: np.ndarray
    group_shares: np.ndarray
    import_steps: np.ndarray
    weekly_tests: np.ndarray
    due: np.ndarray


class Tables(NamedTuple):
    """A column per run. `daily` and `states` are left empty when they are not wanted."""

    scalars: np.ndarray
    beta_community: np.ndarray
    beta_campus: np.ndarray
    imports: np.ndarray
    noise: np.ndarray  # (week, run): the bits of the run number whose noise is used
    states: np.ndarray
    flows: np.ndarray  # (week, flow, run)
    reports: np.ndarray  # (week, report, run)
    daily: np.ndarray  # (day, flow then stock, run)


class Scratch(NamedTuple):
    """One block of lanes, small enough to stay in the processor's cache."""

    state: np.ndarray
    today: np.ndarray
    week: np.ndarray
    due: np.ndarray


@inlined
def _rates(layout: Layout, tables: Tables, week: int, column: int) -> Rates:
    scalars, step = tables.scalars, 1 / layout.steps_per_day
    return Rates(
        step / load(scalars, at.LATENT_DAYS, column),
        step * layout.presymptomatic_stages / load(scalars, at.PRESYMPTOMATIC_DAYS, column),
        step * layout.symptomatic_stages / load(scalars, at.SYMPTOMATIC_DAYS, column),
        step * layout.asymptomatic_stages / load(scalars, at.ASYMPTOMATIC_DAYS, column),
        step * layout.community_stages / load(scalars, at.COMMUNITY_INFECTIOUS_DAYS, column),
        load(tables.beta_campus, week, column) * (step / layout.campus),
        load(tables.beta_community, week, column) * (step / layout.community),
        # Contacts are mutual: a campus member and a townsperson infect each other at one rate.
        load(scalars, at.BETA_CROSS, column) * (step / layout.community),
        load(scalars, at.SYMPTOMATIC_SHARE, column),
        load(scalars, at.NONCOMPLIANCE, column),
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
    test: int,
    key_of_run: Key,
) -> int:
    """Run one day from the schedule's entry `test`, and return the next entry."""
    state, today, due = scratch.state, scratch.today, scratch.due
    rates = _rates(layout, tables, day // 7 - task.first_week, column)
    first_step = day * layout.steps_per_day
    for row in range(at.FLOW_COUNT):
        store(today, row, 0, reals(0))
    for index in range(len(task.import_steps)):
        if task.import_steps[index] == first_step:
            left = load(state, at.SUSCEPTIBLE, 0) - load(today, at.IMPORTED, 0)
            arriving = minimum(load(tables.imports, index, column), maximum(left, 0))
            add(state, at.EXPOSED, arriving)
            add(today, at.IMPORTED, arriving)

    # The day's infections are summed apart, because float32 would lose them against a large population.
    campus_infected, community_infected = load(today, at.IMPORTED, 0), reals(0)
    for step in range(first_step, first_step + layout.steps_per_day):
        key = step_key(key_of_run, step)
        while test < len(schedule.step) and schedule.step[test] == step:
            slot, sensitivity = schedule.slot[test], load(tables.scalars, at.SENSITIVITY, column)
            screen(state, today, layout, schedule.cohort[test], slot, schedule.uptake[test], sensitivity, key, task.noisy)
            due[slot] = schedule.result_step[test]
            test += 1
        for slot in range(len(due)):
            if due[slot] == step:
                isolate(state, layout, slot)
                due[slot] = -1
        susceptible = (
            load(state, at.SUSCEPTIBLE, 0) - campus_infected,
            load(state, at.COMMUNITY_SUSCEPTIBLE, 0) - community_infected,
        )
        campus, community = infect(state, today, susceptible, rates, key, task.noisy)
        advance_community(state, today, layout, community, rates, key, task.noisy)
        advance_campus(state, today, layout, task.group_shares, due, campus, rates, key, task.noisy, task.follow_confined)
        campus_infected += campus
        community_infected += community
    add(state, at.SUSCEPTIBLE, 0 - campus_infected)
    add(state, at.COMMUNITY_SUSCEPTIBLE, 0 - community_infected)
    return test


@routine
def _copy_rows(source: np.ndarray, source_column: int, target: np.ndarray, target_column: int, rows: int, offset: int) -> None:
    for row in range(rows):
        store(target, offset + row, target_column, load(source, row, source_column))


@kernel
def run_lanes(layout: Layout, schedule: Schedule, task: Task, tables: Tables, scratch: Scratch) -> None:
    """Fill the outputs in `tables`. A task that starts after week 0 resumes `states`."""
    state, today, totals = scratch.state, scratch.today, scratch.week
    first_test = 0
    while first_test < len(schedule.step) and schedule.step[first_test] < 7 * task.first_week * layout.steps_per_day:
        first_test += 1
    top = np.int64(0)  # a literal would compile the routines once more
    for column in range(0, tables.scalars.shape[1], WIDTH):
        if task.first_week == 0:
            start(state, layout, task.group_shares, tables.scalars, column)
        else:
            _copy_rows(tables.states, column, state, top, len(state), top)
        for slot in range(len(task.due)):
            scratch.due[slot] = task.due[slot]
        test = first_test
        for week in range(task.first_week, task.last_week):
            index = week - task.first_week
            key = run_key(task.seed, bits_of(load(tables.noise, index, column)))
            for row in range(at.FLOW_COUNT):
                store(totals, row, 0, reals(0))
            for day in range(7 * week, 7 * week + 7):
                test = _run_day(layout, schedule, task, tables, scratch, day, column, test, key)
                for row in range(at.FLOW_COUNT):
                    add(totals, row, load(today, row, 0))
                if len(tables.daily):
                    record = tables.daily[day - 7 * task.first_week]
                    _copy_rows(today, top, record, column, len(today), top)
                    _copy_rows(state, top, record, column, len(record) - len(today), len(today))
            _copy_rows(totals, top, tables.flows[index], column, len(totals), top)
            week_key = step_key(key, 7 * week * layout.steps_per_day)
            report(tables.reports[index], totals, layout, tables.scalars, column, task.weekly_tests[week], week_key, task.noisy)
        _copy_rows(state, top, tables.states, column, len(tables.states), top)
