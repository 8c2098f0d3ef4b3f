"""The force of infection, on lanes."""

from simulator.compiling import inlined, routine
from simulator.elementary import exp, log
from simulator.hybrid import tables as at
from simulator.hybrid.tables import NONE, Model, Scratch, tally_row
from simulator.lanes import Reals, add, get, maximum, minimum, put, reals, sqrt
from simulator.noise import Key, gamma_factor, stream_named

_BURST_STREAM = stream_named("superspreading")
# Without these, chance in a handful of people would swing a steered rate.
_CUSHION, _LEAST_AT_RISK = 20, 0.01
# Of e, by which one covariate may multiply spread. More could overflow.
LARGEST_POWER = 7


@routine
def recount_infectious(model: Model, scratch: Scratch) -> None:
    at.clear(scratch.infectious, 0, len(scratch.infectious))
    for place in range(len(model.places)):
        here = model.places[place]
        for phase in range(here.first_phase, here.last_phase if scratch.occupied[place] else 0):
            if model.rows[place, phase] != NONE:
                people = at.total_of(scratch.state, model.rows[place, phase], model.phases[phase].stages)
                at.count_infectious(model, scratch, place, phase, people)


@inlined
def at_large_on_campus(model: Model, scratch: Scratch) -> Reals:
    total = reals(0)
    for group in range(model.rules.groups):
        total += get(scratch.infectious, 2 * group)
    return total


@inlined
def susceptible_in(model: Model, scratch: Scratch, population: int) -> Reals:
    total = reals(0)
    for place in range(model.populations[population].first_place, model.populations[population].last_place):
        if model.rows[place, 0] != NONE:
            total += at.total_of(scratch.state, model.rows[place, 0], model.phases[0].stages)
    return total


@inlined
def _slowing(model: Model, scratch: Scratch, group: int) -> Reals:
    """Return what is left of spread on campus, now that the most exposed have been infected."""
    population, susceptible = model.populations[group], susceptible_in(model, scratch, group)
    share = susceptible / maximum((1 - get(scratch.values, population.immune)) * population.size, 1)
    return exp(get(scratch.values, model.rules.unevenness) * log(minimum(maximum(share, 1e-6), 1)))


@routine
def set_pressures(model: Model, scratch: Scratch) -> None:
    """Turn each population's count of carriers into its pressure, to which a rate's infections are roughly in ratio."""
    state, on_campus, people = scratch.state, reals(0), 0.0
    for group in range(model.rules.groups):
        on_campus += get(state, tally_row(model, group, at.PRESSURE))
        people += model.populations[group].size
    for index in range(len(model.populations)):
        row, size = tally_row(model, index, at.PRESSURE), model.populations[index].size
        carriers, at_risk = get(state, row), susceptible_in(model, scratch, index) * (1 / size)
        if index < model.rules.groups:
            carriers = (carriers + on_campus * (size / people)) * 0.5
            if model.rules.unevenness != NONE:
                at_risk *= _slowing(model, scratch, index)
        put(state, row, (maximum(carriers, 0) + _CUSHION) * maximum(at_risk, _LEAST_AT_RISK))


@routine
def set_gains(model: Model, scratch: Scratch, day: int, key: Key, noisy: bool) -> None:
    """Work out what holds for a whole day."""
    rules = model.rules
    on_campus = reals(model.contacts_kept[day])
    if noisy and rules.burstiness != NONE:
        variation = sqrt(get(scratch.values, rules.burstiness) / maximum(at_large_on_campus(model, scratch), 1))
        on_campus *= gamma_factor(variation, key, _BURST_STREAM)
    for index in range(len(model.effects)):
        power = get(scratch.values, model.effects[index]) * model.covariates[day, index]
        on_campus *= exp(minimum(maximum(power, -LARGEST_POWER), LARGEST_POWER))
    for index in range(len(model.routes)):
        route = model.routes[index]
        gain = get(scratch.values, route.rate) * (model.crowding[day, index] / rules.steps_per_day)
        if route.on_campus:
            gain *= on_campus if rules.unevenness == NONE else on_campus * _slowing(model, scratch, route.target)
        put(scratch.gains, index, gain)


@inlined
def _spreading(scratch: Scratch, population: int, leak: Reals) -> Reals:
    return get(scratch.infectious, 2 * population) + leak * get(scratch.infectious, 2 * population + 1)


@inlined
def set_forces(model: Model, scratch: Scratch, leak: Reals) -> None:
    """Work out this step's chances of infection. Only totals are kept from going below zero."""
    campus = reals(0)
    for population in range(len(model.populations)):
        spreading = _spreading(scratch, population, leak)
        row = tally_row(model, population, at.INFECTIOUS_DAYS)
        add(scratch.state, row, spreading * (1 / model.rules.steps_per_day))
        if population < model.rules.groups:
            campus += spreading
    at.clear(scratch.forces, 0, len(scratch.forces))
    for index in range(len(model.routes)):
        route, force = model.routes[index], get(scratch.gains, index)
        if route.source != at.FROM_OUTSIDE:
            force *= maximum(
                campus if route.source == at.FROM_ALL_GROUPS else _spreading(scratch, route.source, leak), 0
            )
        add(scratch.forces, 2 * route.target, force)
        if route.on_campus:
            add(scratch.forces, 2 * route.target + 1, force)
