"""The timed events of the jump engine, person by person."""

from typing import Any

import numpy as np

from simulator.compiling import routine
from simulator.draws import category, reseed, successes, uniform
from simulator.hybrid import layout as at
from simulator.hybrid.layout import Layout, Task
from simulator.hybrid.people import ASYMPTOMATIC, ON_CAMPUS, PRESYMPTOMATIC, People, admit, move
from simulator.hybrid.schedule import NEVER

# Streams of luck. Those below are the state's rows, for the people who are in them as a week begins.
CLOCK_STREAMS, ONSET_STREAMS, _TEST_STREAMS, _RELEASE_STREAMS, _IMPORT_STREAMS = (n << 24 for n in range(1, 6))


@routine
def screen(
    people: People, layout: Layout, task: Task, test: Any, own: np.ndarray, step_of_week: int, key: np.uint64
) -> None:
    """Test a group, and move its positives to their slot. `own` holds the run's parameters."""
    sensitivity = (test.sensitivity if test.sensitivity >= 0 else own[at.SENSITIVITY]) * test.sensitivity_kept
    free, held = (
        layout.free_blocks + test.group * layout.block_rows,
        layout.slot_blocks + test.slot * layout.block_rows,
    )
    reseed(people.source, key, _TEST_STREAMS + test.group, step_of_week)
    found = 0.0
    for course in range(PRESYMPTOMATIC, ASYMPTOMATIC + 1):
        infectious = 0
        for person in people.roll[: people.counters[ON_CAMPUS]]:
            infectious += person.block == free and person.course == course
        trials, chance = infectious, test.uptake * sensitivity
        if layout.floor_rounding:
            trials, chance = int(infectious * test.uptake + 1e-9), sensitivity
        positives = successes(people.source, trials, chance)
        found += trials * chance
        people.flows[at.SCREENED] += positives
        for index in range(people.counters[ON_CAMPUS] if positives else 0):
            if people.roll[index].block == free and people.roll[index].course == course:
                if uniform(people.source) * infectious < positives:
                    move(people, index, held, at.WAITING)
                    positives -= 1
                infectious -= 1
    samples, pool = test.uptake * task.group_shares[test.group] * layout.campus, test.pool_size
    specificity = test.specificity if test.specificity >= 0 else own[at.SPECIFICITY]
    negative = 1 - min(found / samples, 0.999)
    tested_alone = 1 - specificity * negative ** (pool - 1) if pool > 1 else 1
    people.flows[at.EXPECTED_SCREENED] += found
    people.flows[at.EXPECTED_FALSE] += max(samples - found, 0) * (1 - specificity) * tested_alone
    people.flows[at.ASSAYS] += samples * (1 / pool + 1 - specificity * negative**pool if pool > 1 else 1)


@routine
def settle_slot(
    people: People, layout: Layout, task: Task, slot: int, due: np.ndarray, step: int, key: np.uint64
) -> None:
    """Give a slot's people their result, or release them, or both, as `due` says for this step."""
    held, cohorts = (
        layout.slot_blocks + slot * layout.block_rows,
        len(task.group_shares) - layout.untested_groups,
    )
    reseed(people.source, key, _RELEASE_STREAMS + slot, step)
    for index in range(people.counters[ON_CAMPUS]):
        if people.roll[index].block != held:
            continue
        if due[0] == step:
            move(people, index, layout.isolated_block if due[1] == NEVER else held, at.ISOLATED)
            people.flows[at.ENTERING_ISOLATION] += 1
        if due[1] == step:
            cohort = category(people.source, task.group_shares[:cohorts])
            move(people, index, layout.free_blocks + cohort * layout.block_rows, at.FREE)


@routine
def bring_back(
    people: People, layout: Layout, task: Task, infections: float, own: np.ndarray, day: int, key: np.uint64
) -> None:
    """Infect susceptible people, spread over the course of infection as at the start."""
    source = people.source
    reseed(source, key, _IMPORT_STREAMS, day)
    arriving = int(min(infections + uniform(source), people.stocks[at.SUSCEPTIBLE]))
    people.stocks[at.SUSCEPTIBLE] -= arriving
    people.flows[at.IMPORTED] += arriving
    for _ in range(arriving):
        if uniform(source) * (own[at.LATENT_DAYS] + own[at.ASYMPTOMATIC_DAYS]) < own[at.LATENT_DAYS]:
            people.stocks[at.EXPOSED] += 1
        else:
            block = layout.free_blocks + category(source, task.group_shares) * layout.block_rows
            stage = int(uniform(source) * layout.asymptomatic_stages)
            admit(people, layout, ASYMPTOMATIC, stage, block, at.FREE, float(day % 7))
