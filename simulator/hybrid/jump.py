"""One step of the jump engine for one run: whole people in continuous time, exact in distribution.

People pass through a phase whatever else happens, so their progress is drawn in bulk, and only those who leave one get
a time. Each population's infections run on a clock that strikes when its summed hazard passes an exponential
(Anderson, 2007). Two policies share the clocks, and so stay paired.
"""

import math
from typing import NamedTuple

import numpy as np

from simulator.compiling import inlined, routine
from simulator.draws import binomial, exponential, reseed, uniform
from simulator.hybrid import tables as at
from simulator.hybrid.departures import Departures, make_departures, next_time, pop, push, resize
from simulator.hybrid.tables import NONE, Model, Scratch, tally_row

_CLOCK_STREAM = 500


class Queue(NamedTuple):
    """Those who leave a phase during this step, in whose units time is counted, and each population's sums.

    `gains` are of (target, source), with a last source for infections from outside.
    """

    departures: Departures
    source: np.ndarray
    spreading: np.ndarray
    at_risk: np.ndarray
    hazard: np.ndarray
    hazard_left: np.ndarray
    strikes: np.ndarray
    gains: np.ndarray
    campus_gains: np.ndarray


def make_queue(people: int, populations: int) -> Queue:
    return Queue(
        departures=make_departures(people),
        source=np.zeros(1, np.uint64),
        strikes=np.zeros(populations, np.int64),
        **{name: np.zeros(populations) for name in ("spreading", "at_risk", "hazard", "hazard_left")},
        **{name: np.zeros((populations, populations + 1)) for name in ("gains", "campus_gains")},
    )


@inlined
def _weight(model: Model, scratch: Scratch, run: int, place: int, phase: int, leak: float) -> float:
    here, weight = model.places[place], model.phases[phase].infectiousness
    if weight == NONE:
        return 0.0
    return scratch.values[weight, run] * scratch.values[here.activity, run] * (leak if here.confined else 1.0)


@inlined
def _root(level: float, degree: int) -> float:
    return level if degree == 1 else math.sqrt(level) if degree == 2 else level ** (1 / degree)


@routine
def _progress(
    state: np.ndarray,
    queue: Queue,
    run: int,
    chain: tuple[int, int, int, int],
    pace: float,
    key: np.uint64,
    stream: int,
) -> None:
    """Move each of a chain's people on by a Poisson number of stages, and queue those who pass its end."""
    place, phase, first, stages = chain
    none = math.exp(-pace)
    for stage in range(stages - 1, -1, -1):
        people, moves, mass, tail = int(state[first + stage, run]), 0, none, 1.0
        if people:
            state[first + stage, run] = 0
            reseed(queue.source, key, stream, stage)
        while people:
            further = binomial(queue.source, people, max(1 - mass / tail, 0)) if tail > 1e-12 else 0
            if stage + moves < stages:
                state[first + stage + moves, run] += people - further
            for _ in range(people - further if stage + moves >= stages else 0):
                # The moves fall uniformly within the step, and the one that ends the chain is an order statistic.
                left = 1.0
                for made in range(stages - stage):
                    level = uniform(queue.source)
                    left *= _root(level, moves - made)
                push(queue.departures, 1 - left, queue.source[0], place, phase)
            people, moves, tail = further, moves + 1, tail - mass
            mass *= pace / moves


@inlined
def _enter(model: Model, scratch: Scratch, queue: Queue, run: int, place: int, index: int, now: float) -> None:
    """Put one person at the start of a phase, and follow them to the end of the step."""
    phase = model.phases[index]
    if phase.entries != NONE:
        scratch.state[tally_row(model, model.places[place].population, phase.entries), run] += 1
    if phase.begins_symptoms:
        scratch.state[tally_row(model, model.places[place].population, at.SYMPTOM_ONSETS), run] += 1
    for stage in range(phase.stages):
        if phase.pace == NONE:
            now = 1.0
        else:
            # Most stay beyond the step, as 1 − u ≤ −log u shows without the logarithm.
            level, pace = uniform(queue.source), scratch.values[phase.pace, run]
            now = 1.0 if 1 - level > (1 - now) * pace else now - math.log(level) / pace
        if now >= 1:
            scratch.state[model.rows[place, index] + stage, run] += 1
            return
    push(queue.departures, now, queue.source[0], place, index)


@inlined
def _leave(model: Model, scratch: Scratch, queue: Queue, run: int, day: int, leak: float) -> None:
    """Take the first in the queue to their next phase."""
    first = pop(queue.departures)
    now, place, index = first.time, np.int64(first.place), np.int64(first.phase)
    reseed(queue.source, first.seed, 0, 0)
    here, phase = model.places[place], model.phases[index]
    queue.spreading[here.population] -= _weight(model, scratch, run, place, index, leak)
    index = phase.then
    if phase.isolates and not (here.holds_the_ill or here.found):
        chance = 1.0 if index == NONE else scratch.values[phase.share, run]
        scratch.state[tally_row(model, here.population, at.EXPECTED_ILL), run] += chance
    if phase.branch != NONE and (index == NONE or uniform(queue.source) < scratch.values[phase.share, run]):
        index = phase.branch
        if phase.isolates and not here.holds_the_ill:
            place = model.admitting[day, here.population]
            scratch.state[tally_row(model, here.population, at.ENTERING_ISOLATION), run] += 1
            scratch.state[tally_row(model, here.population, at.FALLING_ILL), run] += not here.found
    if index == here.first_phase and not here.confined:
        queue.at_risk[here.population] += scratch.values[here.activity, run]
    queue.spreading[here.population] += _weight(model, scratch, run, place, index, leak)
    _enter(model, scratch, queue, run, place, index, now)


@inlined
def _exposure(model: Model, scratch: Scratch, run: int, place: int, level: int) -> float:
    here = model.places[place]
    row = model.rows[place, here.first_phase]
    if row == NONE or here.confined or level >= model.phases[here.first_phase].stages:
        return 0.0
    susceptibility = at.amount_in(scratch, model.susceptibilities[level], run)
    return scratch.state[row + level, run] * scratch.values[here.activity, run] * susceptibility


@inlined
def _gather_gains(model: Model, scratch: Scratch, queue: Queue, run: int) -> None:
    outside = len(model.populations)
    for target in range(outside):
        for source in range(outside + 1):
            queue.gains[target, source] = queue.campus_gains[target, source] = 0
    for index in range(len(model.routes)):
        route = model.routes[index]
        first = outside if route.source == at.FROM_OUTSIDE else max(route.source, 0)
        for source in range(first, model.rules.groups if route.source == at.FROM_ALL_GROUPS else first + 1):
            queue.gains[route.target, source] += scratch.gains[index, run]
            queue.campus_gains[route.target, source] += scratch.gains[index, run] if route.on_campus else 0


@inlined
def _force(queue: Queue, gains: np.ndarray, target: int) -> float:
    force = gains[target, len(queue.spreading)]
    for source in range(len(queue.spreading)):
        # Sums of weights leave crumbs when the last case ends.
        force += gains[target, source] * (queue.spreading[source] if queue.spreading[source] > 1e-4 else 0)
    return force


@inlined
def _wind_clock(model: Model, queue: Queue, index: int, key: np.uint64) -> None:
    first = model.populations[index].first_place
    stream = model.streams[first, model.places[first].first_phase] + _CLOCK_STREAM
    reseed(queue.source, key, stream, queue.strikes[index])
    queue.hazard_left[index] = exponential(queue.source)
    queue.strikes[index] += 1


@inlined
def _infect(model: Model, scratch: Scratch, queue: Queue, run: int, index: int, now: float, leak: float) -> None:
    population, state = model.populations[index], scratch.state
    left, chosen, level = uniform(queue.source) * queue.at_risk[index], NONE, 0
    for place in range(population.first_place, population.last_place):
        for each in range(len(model.susceptibilities)):
            exposure = _exposure(model, scratch, run, place, each)
            if exposure > 0 and left >= 0:
                chosen, level = place, each
            left -= exposure
        if left < 0:
            break
    if chosen == NONE:
        queue.at_risk[index] = 0
        return
    from_campus = _force(queue, queue.campus_gains, index) * queue.at_risk[index]
    source = at.FROM_CAMPUS if uniform(queue.source) * queue.hazard[index] < from_campus else at.FROM_COMMUNITY
    state[tally_row(model, index, source), run] += 1
    state[tally_row(model, index, at.INFECTIONS), run] += 1
    here = model.places[chosen]
    state[model.rows[chosen, here.first_phase] + level, run] -= 1
    exposure = scratch.values[here.activity, run] * at.amount_in(scratch, model.susceptibilities[level], run)
    queue.at_risk[index] = max(queue.at_risk[index] - exposure, 0)
    latent = model.phases[here.first_phase].then
    queue.spreading[index] += _weight(model, scratch, run, chosen, latent, leak)
    _enter(model, scratch, queue, run, chosen, latent, now)


@inlined
def _count_onsets(model: Model, scratch: Scratch, run: int) -> None:
    """Add half a step's expected onsets. At both ends of a step, that is the trapezoid rule."""
    for index in range(len(model.phases)):
        phase = model.phases[index]
        for place in range(len(model.places) if phase.counts_onsets else 0):
            if model.rows[place, index] != NONE:
                leaving = (
                    scratch.state[model.rows[place, index] + phase.stages - 1, run] * scratch.values[phase.pace, run]
                )
                scratch.state[tally_row(model, model.places[place].population, at.ONSETS), run] += leaving / 2


@routine
def advance_exactly(
    model: Model, scratch: Scratch, queue: Queue, run: int, day: int, leak: float, key: np.uint64
) -> None:
    """Take one step for one lane, under `scratch.gains`."""
    populations = range(len(model.populations))
    resize(queue.departures)
    _count_onsets(model, scratch, run)
    _gather_gains(model, scratch, queue, run)
    for index in populations:
        queue.spreading[index] = scratch.infectious[2 * index, run] + leak * scratch.infectious[2 * index + 1, run]
        queue.at_risk[index], queue.strikes[index] = 0, 0
        _wind_clock(model, queue, index, key)
    for place in range(len(model.places)):
        here = model.places[place]
        for level in range(len(model.susceptibilities)):
            queue.at_risk[here.population] += _exposure(model, scratch, run, place, level)
        for index in range(here.first_phase, here.last_phase if scratch.occupied[place] else 0):
            phase, row = model.phases[index], model.rows[place, index]
            if row != NONE and phase.pace != NONE:
                chain, pace = (place, index, row, phase.stages), np.float64(scratch.values[phase.pace, run])
                _progress(scratch.state, queue, run, chain, pace, key, model.streams[place, index])
    now = 0.0
    while True:
        due = next_time(queue.departures)
        then, striking = min(due, 1.0), NONE
        for index in populations:
            queue.hazard[index] = _force(queue, queue.gains, index) * queue.at_risk[index]
            if queue.hazard_left[index] < (then - now) * queue.hazard[index]:
                then, striking = now + queue.hazard_left[index] / queue.hazard[index], index
        for index in populations:
            queue.hazard_left[index] = max(queue.hazard_left[index] - (then - now) * queue.hazard[index], 0)
        now = then
        if striking != NONE:
            _wind_clock(model, queue, striking, key)
            _infect(model, scratch, queue, run, striking, now, leak)
        elif due <= 1:
            _leave(model, scratch, queue, run, day, leak)
        else:
            break
    _count_onsets(model, scratch, run)
