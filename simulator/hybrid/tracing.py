"""The events of contact tracing, on lanes: finding contacts, and giving them prophylaxis."""

from typing import Any

from simulator.compiling import routine
from simulator.hybrid import tables as at
from simulator.hybrid.events import note_transfer, portion, still_protected, transfer
from simulator.hybrid.tables import NONE, Model, Scratch, tally_row, total_of
from simulator.lanes import Reals, add, floor, get, maximum, minimum, put, reals, where
from simulator.noise import Key, binomial, uniform

# Added to a chain's stream, clear of those of its stages and of the other events.
_TRACE_STREAM, _PROPHYLAXIS_STREAMS = 301, 500


@routine
def _infectious_in_beds(model: Model, scratch: Scratch, index: int) -> Reals:
    population, people = model.populations[index], reals(0)
    for place in range(population.last_free, population.last_place):
        here = model.places[place]
        for phase in range(here.last_phase if here.confined and here.holds_the_ill else 0):
            if model.rows[place, phase] != NONE and model.phases[phase].infectiousness != NONE:
                people += total_of(scratch.state, model.rows[place, phase], model.phases[phase].stages)
    return people


@routine
def _free_and_set_aside(model: Model, scratch: Scratch, index: int, phase: int) -> tuple[Reals, Reals]:
    population, free, set_aside = model.populations[index], reals(0), reals(0)
    for place in range(population.first_place, population.last_place):
        if model.rows[place, phase] != NONE and (place < population.last_free or model.places[place].set_aside):
            people = total_of(scratch.state, model.rows[place, phase], model.phases[phase].stages)
            if place < population.last_free:
                free += people
            else:
                set_aside += people
    return free, set_aside


@routine
def trace(model: Model, scratch: Scratch, event: Any, key: Key, whole: Reals) -> None:
    """Set aside the contacts of today's cases: some of those whom they infected, and others to make up the number."""
    state, index = scratch.state, model.places[event.source].population
    population, phases = model.populations[index], range(model.places[event.source].last_phase)
    cases = maximum(get(state, tally_row(model, index, at.ENTERING_ISOLATION)), 0)
    if event.catches_up:
        cases = maximum(cases, _infectious_in_beds(model, scratch, index))
    findable, traceable = cases, reals(0)
    for place in range(population.first_place, population.last_free):
        for phase in phases:
            if model.rows[place, phase] != NONE:
                people = total_of(state, model.rows[place, phase], model.phases[phase].stages)
                traceable += people * model.phases[phase].traceable
                if model.phases[phase].infectiousness != NONE:
                    findable += people
    force = get(scratch.forces, 2 * index)
    caught_on_campus = where(force > 0, get(scratch.forces, 2 * index + 1) / force, 0)
    size, unvaccinated = population.size * event.present, at.amount(scratch, event.unvaccinated)
    reach = at.amount(scratch, event.reach)
    contacts = cases * at.amount(scratch, event.contacts_per_case)
    reached = reach * caught_on_campus * minimum(cases / maximum(findable, 1), 1)
    anyone = minimum(maximum(contacts - reached * traceable, 0) * (at.amount(scratch, event.liable_others) / size), 1)
    reached *= at.amount(scratch, event.liable_infected)
    exempts, protected = event.unvaccinated < 1, still_protected(model, scratch, event)
    unvaccinated_left = unvaccinated * size if event.unvaccinated < 0 else reals(event.unvaccinated * size)
    for phase in range(len(phases) if exempts else 0):
        unvaccinated_left -= _free_and_set_aside(model, scratch, index, phase)[1]
    for phase in phases:
        share = anyone + (1 - anyone) * reached * model.phases[phase].traceable
        # A leaky vaccine leaves people where they were, and the unvaccinated susceptible at the first level.
        stages = 1 if exempts and phase == 0 else model.phases[phase].stages
        if exempts and event.leaky and phase in (0, len(phases) - 1):
            share *= unvaccinated if phase else reals(1)
        elif exempts:
            # The protected are in the last phase. The unvaccinated are a fixed part of the rest, wherever they are.
            free, set_aside = _free_and_set_aside(model, scratch, index, phase)
            others = free + set_aside - protected * (size if phase == len(phases) - 1 else 0)
            liable = others * unvaccinated / maximum(1 - protected, 1e-6) - set_aside
            share *= minimum(maximum(liable, 0) / maximum(free, 1e-6), 1)
        offset, taken = uniform(key, model.streams[event.source, phase] + _TRACE_STREAM), reals(0)
        for place in range(population.first_place, population.last_free):
            if model.rows[place, phase] == NONE:
                continue
            moved = reals(0)
            for stage in range(stages):
                present = get(state, model.rows[place, phase] + stage)
                people = portion(taken, taken + present * share, offset, whole)
                people = where(whole > 0, minimum(people, present), people)
                if exempts:
                    people = minimum(people, maximum(where(whole > 0, floor(unvaccinated_left), unvaccinated_left), 0))
                    unvaccinated_left -= people
                transfer(model, scratch, place, event.target, phase, stage, people)
                taken += present * share
                moved += people
            note_transfer(model, scratch, place, event.target, phase, moved)
            add(state, tally_row(model, index, at.CONTACTS_TRACED), moved)
    scratch.occupied[event.target] = True


@routine
def give_prophylaxis(model: Model, scratch: Scratch, event: Any, key: Key, whole: Reals) -> None:
    """Offer a dose to the contacts who have just been reached. Those in whom it works become immune."""
    state, place, last = scratch.state, event.source, model.places[event.source].last_phase - 1
    uptake, within_steps = at.amount(scratch, event.uptake), at.amount(scratch, event.within_steps)
    protected, effectiveness = at.amount(scratch, event.protected), at.amount(scratch, event.effectiveness)
    # These are empty between steps. Here they hold the mean steps from infection to each latent phase.
    ages = scratch.inflows
    for index in range(last):
        phase, row = model.phases[index], model.rows[place, index]
        if not (phase.susceptible or phase.latent):
            continue
        age, length = get(ages, index), reals(1) if phase.pace == NONE else 1 / get(scratch.values, phase.pace)
        for stage in range(phase.stages if row != NONE else 0):
            in_time = minimum(maximum((within_steps - age) / length - stage, 0), 1)
            chance = protected if phase.susceptible else in_time * effectiveness
            present = get(state, row + stage)
            level = uniform(key, model.streams[place, index] + _PROPHYLAXIS_STREAMS + stage)
            drawn = binomial(level, floor(maximum(present, 0)), chance * uptake)
            people = where(whole > 0, drawn, present * chance * uptake)
            add(state, row + stage, 0 - people)
            add(state, model.rows[place, last], people)
        for following in (phase.then, phase.branch):
            if following != NONE and phase.latent:
                put(ages, following, age + length * phase.stages)
    at.clear(ages, 0, len(ages))
