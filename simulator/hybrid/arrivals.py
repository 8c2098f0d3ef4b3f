"""People who enter the model already infected: at the start, and when they come back from elsewhere."""

from simulator.compiling import inlined, routine
from simulator.hybrid import tables as at
from simulator.hybrid.events import portion
from simulator.hybrid.tables import NONE, Model, Scratch, tally_row
from simulator.lanes import Reals, add, get, maximum, minimum, put, reals, where
from simulator.noise import Key, uniform

_INDEX_STREAM, _START_STREAM, _IMPORT_STREAM = 399, 400, 401


@routine
def start(model: Model, scratch: Scratch, index: int, key: Key, whole: Reals) -> None:
    """Give a population its first day's people. No more are infected than are not immune."""
    population = model.populations[index]
    susceptible, recovered = model.places[population.first_place].first_phase, NONE
    not_immune, after, half = (1 - get(scratch.values, population.immune)) * population.size, 0.0, reals(0.5)
    placed, placed_at_risk = reals(0), reals(0)
    for place in range(population.first_place, population.last_free):
        after, recovered = after + model.places[place].share, model.places[place].last_phase - 1
        up_to = at.part_in(model, scratch, place, after * population.size, population.size)
        at_risk_up_to = not_immune * at.part_in(model, scratch, place, after, 1.0)
        everyone = portion(placed, up_to, half, whole)
        at_risk = minimum(portion(placed_at_risk, at_risk_up_to, half, whole), everyone)
        put(scratch.state, model.rows[place, susceptible], at_risk)
        put(scratch.state, model.rows[place, recovered], everyone - at_risk)
        placed, placed_at_risk = up_to, at_risk_up_to
    everyone, infectious = _weights_at_start(model, scratch, index)
    initial = get(scratch.values, population.initial) * population.size
    infected = initial * where(infectious > 0, everyone / infectious, 1)
    _seed(model, scratch, index, 0, infected, key, _START_STREAM, whole)


@routine
def bring_back(model: Model, scratch: Scratch, infections: Reals, key: Key, whole: Reals) -> None:
    """Infect susceptible people in every group, spread over the course of infection as at the start."""
    campus = 0.0
    for group in range(model.rules.groups):
        campus += model.populations[group].size
    for group in range(model.rules.groups):
        own, at_risk = infections * (model.populations[group].size / campus), reals(0)
        for level in range(len(model.susceptibilities)):
            at_risk += _at_risk(model, scratch, group, level)
        for level in range(len(model.susceptibilities)):
            share = _at_risk(model, scratch, group, level) / maximum(at_risk, 1e-9)
            seeded = _seed(model, scratch, group, level, own * share, key, _IMPORT_STREAM + level, whole)
            add(scratch.state, tally_row(model, group, at.INFECTIONS), seeded)
            add(scratch.state, tally_row(model, group, at.IMPORTED), seeded)


@routine
def bring_index_cases(model: Model, scratch: Scratch, key: Key, whole: Reals) -> None:
    """Infect people of the first group: the susceptible, or if too few are left, those taken to be immune."""
    state, population, phase = scratch.state, model.populations[0], model.rules.index_phase
    offset = uniform(key, model.streams[population.first_place, 0] + _INDEX_STREAM)
    placed, people, after = reals(0), float(model.rules.index_cases), 0.0
    for place in range(population.first_place, population.last_free):
        after += people * model.places[place].share
        up_to = at.part_in(model, scratch, place, after, people)
        arriving = portion(placed, up_to, offset, whole)
        placed, left = up_to, arriving
        for level in range(len(model.susceptibilities)):
            taken = minimum(left, maximum(get(state, model.rows[place, 0] + level), 0))
            add(state, model.rows[place, 0] + level, 0 - taken)
            left -= taken
        immune = model.rows[place, model.places[place].last_phase - 1]
        taken = minimum(left, maximum(get(state, immune), 0))
        add(state, immune, 0 - taken)
        arriving += taken - left
        add(state, model.rows[place, phase], arriving)
        at.count_infectious(model, scratch, place, phase, arriving)
        add(state, tally_row(model, 0, at.INFECTIONS), arriving)
        add(state, tally_row(model, 0, at.IMPORTED), arriving)


@routine
def _free_at(model: Model, scratch: Scratch, index: int, level: int) -> Reals:
    """Return the susceptible who are at large, at one level of protection."""
    population, people = model.populations[index], reals(0)
    for place in range(population.first_place, population.last_free):
        people += get(scratch.state, model.rows[place, model.places[place].first_phase] + level)
    return maximum(people, 0)


@inlined
def _at_risk(model: Model, scratch: Scratch, index: int, level: int) -> Reals:
    return _free_at(model, scratch, index, level) * at.amount(scratch, model.susceptibilities[level])


@inlined
def _weights_at_start(model: Model, scratch: Scratch, index: int) -> tuple[Reals, Reals]:
    """Return the sum over all phases, and over the infectious ones."""
    here, everyone, infectious = model.places[model.populations[index].first_place], reals(0), reals(0)
    for index in range(here.first_phase, here.last_phase):
        phase = model.phases[index]
        if phase.at_start != NONE:
            everyone += get(scratch.values, phase.at_start)
            if phase.infectiousness != NONE:
                infectious += get(scratch.values, phase.at_start)
    return everyone, infectious


@routine
def _seed(
    model: Model, scratch: Scratch, index: int, level: int, infected: Reals, key: Key, stream: int, whole: Reals
) -> Reals:
    state, population = scratch.state, model.populations[index]
    here, free = model.places[population.first_place], range(population.first_place, population.last_free)
    per_weight = minimum(infected, _free_at(model, scratch, index, level)) / _weights_at_start(model, scratch, index)[0]
    offset = uniform(key, model.streams[population.first_place, here.first_phase] + stream)
    placed, seeded = reals(0), reals(0)
    # The latent come last, so that a single index case is always an infectious one.
    for phase in range(here.last_phase - 1, here.first_phase, -1):
        weight, stages = model.phases[phase].at_start, model.phases[phase].stages
        for place in free:
            for stage in range(stages if weight != NONE else 0):
                part = at.part_in(model, scratch, place, model.places[place].share / stages, 1 / stages)
                each = per_weight * get(scratch.values, weight) * part
                source = model.rows[place, here.first_phase] + level
                people = minimum(portion(placed, placed + each, offset, whole), maximum(get(state, source), 0))
                add(state, source, 0 - people)
                add(state, model.rows[place, phase] + stage, people)
                at.count_infectious(model, scratch, place, phase, people)
                placed += each
                seeded += people
    return seeded
