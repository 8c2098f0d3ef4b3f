"""The jump engine: whole people in continuous time, exact in distribution.

Infections and onsets each run on a clock of their own, which strikes when its summed hazard passes an
exponential (Anderson, 2007). Two policies share the clocks, and so stay paired.
"""

from typing import NamedTuple

import numpy as np

from simulator.compiling import inlined, kernel, routine
from simulator.draws import category, derive, exponential, mix, reseed, uniform
from simulator.hybrid import layout as at
from simulator.hybrid import people as crowd
from simulator.hybrid.arrivals import start
from simulator.hybrid.events import report
from simulator.hybrid.jump_events import CLOCK_STREAMS, ONSET_STREAMS, bring_back, screen, settle_slot
from simulator.hybrid.layout import Layout, Tables, Task
from simulator.hybrid.model import SCALAR_PARAMETERS
from simulator.hybrid.people import People
from simulator.hybrid.schedule import NEVER, Schedule
from simulator.lanes import WIDTH, bits_of, load
from simulator.noise import run_key, step_key

_CAMPUS_INFECTION, _COMMUNITY_INFECTION, _CAMPUS_ONSET, _COMMUNITY_ONSET = _CLOCKS = range(4)
_CLOCK_COUNT = len(_CLOCKS)


class JumpScratch(NamedTuple):
    state: np.ndarray
    week: np.ndarray
    due: np.ndarray
    own: np.ndarray
    hazard_left: np.ndarray
    strikes: np.ndarray
    people: People


def make_jump_scratch(layout: Layout, state: np.ndarray, week: np.ndarray, due: np.ndarray) -> JumpScratch:
    clocks = np.zeros(_CLOCK_COUNT), np.zeros(_CLOCK_COUNT, np.int64)
    return JumpScratch(state, week, due, np.zeros(len(SCALAR_PARAMETERS)), *clocks, crowd.make_people(layout))


@inlined
def _wind_clock(scratch: JumpScratch, clock: int, key: np.uint64) -> None:
    reseed(scratch.people.source, key, CLOCK_STREAMS + clock, scratch.strikes[clock])
    scratch.hazard_left[clock] = exponential(scratch.people.source)
    scratch.strikes[clock] += 1


@routine
def _begin_week(layout: Layout, scratch: JumpScratch, run: int, first_step: int, key: np.uint64) -> None:
    """Turn the numbers in each stage into people."""
    people, own = scratch.people, scratch.own
    crowd.clear(people)
    days = (at.PRESYMPTOMATIC_DAYS, at.ASYMPTOMATIC_DAYS, at.SYMPTOMATIC_DAYS, at.COMMUNITY_INFECTIOUS_DAYS)
    for course in range(len(days)):
        people.stage_days[course] = own[days[course]] / crowd.stages_of(layout, course)
    for row in range(at.STOCK_COUNT):
        uninfectious = row in (at.SUSCEPTIBLE, at.EXPOSED, at.COMMUNITY_SUSCEPTIBLE, at.COMMUNITY_EXPOSED)
        people.stocks[row] = scratch.state[row, run] if uninfectious else 0
    for row in range(at.STOCK_COUNT, len(scratch.state)):
        if row < layout.symptomatic_chain:
            course, block, stock = crowd.COMMUNITY, layout.community_chain, at.COMMUNITY_INFECTIOUS
        elif row < layout.isolated_block:
            course, block, stock = crowd.SYMPTOMATIC, layout.symptomatic_chain, at.SYMPTOMATIC
        else:
            block = row - (row - layout.isolated_block) % layout.block_rows
            course = crowd.PRESYMPTOMATIC if row - block < layout.presymptomatic_stages else crowd.ASYMPTOMATIC
            stock = at.ISOLATED if block < layout.free_blocks else at.FREE
            if block >= layout.slot_blocks:
                result_step = scratch.due[(block - layout.slot_blocks) // layout.block_rows, 0]
                stock = at.WAITING if result_step >= first_step else at.ISOLATED
        stage = row - block - (layout.presymptomatic_stages if course == crowd.ASYMPTOMATIC else 0)
        for number in range(int(scratch.state[row, run])):
            reseed(people.source, key, row, number)
            crowd.admit(people, layout, course, stage, block, stock, 0.0)
    for clock in range(_CLOCK_COUNT):
        scratch.strikes[clock] = 0
        _wind_clock(scratch, clock, key)


@inlined
def _end_period(people: People, layout: Layout, index: int) -> None:
    crowd.unqueue(people, index)
    person = people.roll[index]
    if person.course != crowd.PRESYMPTOMATIC:
        people.stocks[person.stock] -= 1
        person.course, person.block = crowd.RECOVERED, crowd.NOBODY
        return
    people.flows[at.UNSCREENED_SYMPTOMATIC] += person.stock == at.FREE
    people.flows[at.ENTERING_ISOLATION] += person.stock != at.ISOLATED
    crowd.move(people, index, layout.symptomatic_chain, at.SYMPTOMATIC)
    people.source[0] = person.luck
    crowd.begin_period(people, layout, index, np.int64(crowd.SYMPTOMATIC), np.int64(0), person.until)


@inlined
def _strike(
    layout: Layout,
    task: Task,
    scratch: JumpScratch,
    clock: int,
    from_campus: float,
    force: float,
    now: float,
    key: np.uint64,
) -> int:
    """Let a clock strike, and return the person who becomes infectious, if any."""
    people, stocks = scratch.people, scratch.people.stocks
    _wind_clock(scratch, clock, key)
    if clock == _CAMPUS_INFECTION:
        stocks[at.SUSCEPTIBLE] -= 1
        stocks[at.EXPOSED] += 1
        people.flows[at.FROM_CAMPUS if uniform(people.source) * force < from_campus else at.FROM_COMMUNITY] += 1
    elif clock == _COMMUNITY_INFECTION:
        stocks[at.COMMUNITY_SUSCEPTIBLE] -= 1
        stocks[at.COMMUNITY_EXPOSED] += 1
        people.flows[at.COMMUNITY_INFECTIONS] += 1
    else:
        reseed(people.source, key, ONSET_STREAMS + clock, scratch.strikes[clock])
        course, block, stock = crowd.COMMUNITY, layout.community_chain, at.COMMUNITY_INFECTIOUS
        if clock == _CAMPUS_ONSET:
            falls_sick = uniform(people.source) < scratch.own[at.SYMPTOMATIC_SHARE]
            course, stock = crowd.PRESYMPTOMATIC if falls_sick else crowd.ASYMPTOMATIC, at.FREE
            block = layout.free_blocks + category(people.source, task.group_shares) * layout.block_rows
        stocks[at.EXPOSED if clock == _CAMPUS_ONSET else at.COMMUNITY_EXPOSED] -= 1
        return crowd.admit(people, layout, course, np.int64(0), block, stock, now)
    return crowd.NOBODY


@routine
def _run_between_events(
    layout: Layout,
    task: Task,
    scratch: JumpScratch,
    rates: tuple[float, float, float, float],
    now: float,
    end: float,
    key: np.uint64,
) -> None:
    within_campus, within_community, across, noncompliance = rates
    people, stocks, left = scratch.people, scratch.people.stocks, scratch.hazard_left
    onset_rate = 1 / scratch.own[at.LATENT_DAYS]
    ending, then = crowd.next_to_end(people, end)
    while True:
        confined = stocks[at.ISOLATED] + stocks[at.SYMPTOMATIC]
        on_campus = stocks[at.FREE] + stocks[at.WAITING] + noncompliance * confined
        force = within_campus * on_campus + across * stocks[at.COMMUNITY_INFECTIOUS]
        community_force = within_community * stocks[at.COMMUNITY_INFECTIOUS] + across * on_campus
        hazards = (
            stocks[at.SUSCEPTIBLE] * force,
            stocks[at.COMMUNITY_SUSCEPTIBLE] * community_force,
            stocks[at.EXPOSED] * onset_rate,
            stocks[at.COMMUNITY_EXPOSED] * onset_rate,
        )
        waits = (left[0] / hazards[0], left[1] / hazards[1], left[2] / hazards[2], left[3] / hazards[3])
        wait = min(min(waits[0], waits[1]), min(waits[2], waits[3]), then - now)
        for clock in range(_CLOCK_COUNT):
            left[clock] = max(left[clock] - wait * hazards[clock], 1e-300)
        people.flows[at.COMMUNITY_ONSETS] += wait * hazards[_COMMUNITY_ONSET]
        if wait < then - now:
            now = min(now + wait, then)
            striking = 3 if wait == waits[3] else 2 if wait == waits[2] else 1 if wait == waits[1] else 0
            newcomer = _strike(layout, task, scratch, striking, within_campus * on_campus, force, now, key)
            if newcomer != crowd.NOBODY and people.roll[newcomer].until < then:
                ending, then = newcomer, people.roll[newcomer].until
        elif ending != crowd.NOBODY:
            now = then
            _end_period(people, layout, ending)
            ending, then = crowd.next_to_end(people, end)
        else:
            return


@routine
def _run_week(
    layout: Layout,
    schedule: Schedule,
    task: Task,
    tables: Tables,
    scratch: JumpScratch,
    week: int,
    run: int,
    test: int,
) -> None:
    """Run one week, whose first test is the schedule's entry `test`."""
    people, own, due, tests = scratch.people, scratch.own, scratch.due, schedule.tests
    index, per_day = week - task.first_week, layout.steps_per_day
    seed = derive(mix(np.uint64(task.seed[0])), task.seed[1], task.seed[2])
    key = derive(seed, tables.noise[index].view(np.uint32)[run], week)
    _begin_week(layout, scratch, run, 7 * week * per_day, key)
    for row in range(at.FLOW_COUNT):
        scratch.week[row, run] = 0
    for day in range(7 * week, 7 * week + 7):
        for row in range(at.FLOW_COUNT):
            people.flows[row] = 0
        for arrival in range(len(task.import_days)):
            if task.import_days[arrival] == day:
                bring_back(people, layout, task, tables.imports[arrival, run], own, day, key)
        rates = (
            tables.beta_campus[index, run] * schedule.contacts_kept[day] / layout.campus,
            tables.beta_community[index, run] / layout.community,
            own[at.BETA_CROSS] / layout.community,
            schedule.noncompliance[day] if schedule.noncompliance[day] >= 0 else own[at.NONCOMPLIANCE],
        )
        for step in range(day * per_day, (day + 1) * per_day):
            step_of_week = step - 7 * week * per_day
            while test < len(tests) and tests[test].step == step:
                screen(people, layout, task, tests[test], own, step_of_week, key)
                due[tests[test].slot, 0], due[tests[test].slot, 1] = (
                    tests[test].result_step,
                    tests[test].release_step,
                )
                test += 1
            for slot in range(len(due)):
                if due[slot, 0] == step or due[slot, 1] == step:
                    settle_slot(people, layout, task, slot, due[slot], step, key)
                if max(due[slot, 0], due[slot, 1]) == step:
                    due[slot, 0] = due[slot, 1] = NEVER
            _run_between_events(layout, task, scratch, rates, step_of_week / per_day, (step_of_week + 1) / per_day, key)
        for row in range(at.FLOW_COUNT):
            scratch.week[row, run] += people.flows[row]
            tables.flows[index, row, run] = scratch.week[row, run]
        for row in range(tables.daily.shape[1] if len(tables.daily) else 0):
            value = people.flows[row] if row < at.FLOW_COUNT else people.stocks[row - at.FLOW_COUNT]
            tables.daily[day - 7 * task.first_week, row, run] = value
    crowd.count_stages(people, layout, scratch.state, run)


@kernel
def run_people(layout: Layout, schedule: Schedule, task: Task, tables: Tables, scratch: JumpScratch, runs: int) -> None:
    """Fill the outputs in `tables` for at most `WIDTH` runs."""
    state, column, first_test = scratch.state, np.int64(0), 0
    for row in range(len(tables.states) if task.first_week else 0):
        for run in range(WIDTH):
            state[row, run] = tables.states[row, run]
    for week in range(task.first_week, task.last_week):
        index, first_step = week - task.first_week, 7 * week * layout.steps_per_day
        key = step_key(run_key(task.seed, bits_of(load(tables.noise, index, column))), first_step)
        if week == 0:
            start(state, layout, task.group_shares, tables.scalars, column, key, task.engine)
        while first_test < len(schedule.tests) and schedule.tests[first_test].step < first_step:
            first_test += 1
        for run in range(runs):
            for row in range(len(scratch.own)):
                scratch.own[row] = tables.scalars[row, run]
            for slot in range(len(scratch.due)):
                scratch.due[slot, 0], scratch.due[slot, 1] = (
                    task.due[index, slot, 0],
                    task.due[index, slot, 1],
                )
            _run_week(layout, schedule, task, tables, scratch, week, run, first_test)
        report(tables.reports[index], scratch.week, layout, tables.scalars, column, key, task.engine)
    for row in range(len(tables.states)):
        for run in range(WIDTH):
            tables.states[row, run] = state[row, run]
