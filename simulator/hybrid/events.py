"""The schedule's events, on lanes: tests and vaccination. Every engine shares them."""

from typing import Any

from simulator.compiling import inlined, routine
from simulator.elementary import exp, log, log1p
from simulator.hybrid import tables as at
from simulator.hybrid.forces import susceptible_in
from simulator.hybrid.tables import NONE, Model, Scratch, Task, tally_row, total_of
from simulator.lanes import Reals, add, any_lane, floor, get, maximum, minimum, put, reals, where
from simulator.noise import Key, binomial, uniform

# Added to a chain's stream, clear of those of its stages.
_TEST_STREAMS, MOVE_STREAM, _IMMUNISE_STREAM, _SHIELD_STREAMS = 200, 300, 302, 310


@inlined
def portion(before: Reals, after: Reals, offset: Reals, whole: Reals) -> Reals:
    """Return the people between two running totals. Whole ones are right on average, for a uniform `offset`."""
    return where(whole > 0, _round_at(after, offset) - _round_at(before, offset), after - before)


@inlined
def _round_at(people: Reals, offset: Reals) -> Reals:
    # Adding the offset first could round a large whole number up.
    return where(people - floor(people) > offset, floor(people) + 1, floor(people))


@inlined
def as_share(amount: Reals) -> Reals:
    return minimum(maximum(amount, 0), 1)


@inlined
def transfer(model: Model, scratch: Scratch, source: int, target: int, phase: int, stage: int, people: Reals) -> None:
    add(scratch.state, model.rows[source, phase] + stage, 0 - people)
    add(scratch.state, model.rows[target, phase] + stage, people)


@inlined
def note_transfer(model: Model, scratch: Scratch, source: int, target: int, phase: int, people: Reals) -> None:
    at.count_infectious(model, scratch, source, phase, 0 - people)
    at.count_infectious(model, scratch, target, phase, people)


@inlined
def headcount(model: Model, scratch: Scratch, place: int) -> Reals:
    here, total = model.places[place], reals(0)
    for phase in range(here.first_phase, here.last_phase):
        if model.rows[place, phase] != NONE:
            total += total_of(scratch.state, model.rows[place, phase], model.phases[phase].stages)
    return total


@routine
def _test_phase(
    model: Model,
    task: Task,
    scratch: Scratch,
    route: tuple[int, int, int],
    uptake: Reals,
    positivity: Reals,
    floored: bool,
    key: Key,
    whole: Reals,
) -> tuple[Reals, Reals, Reals]:
    """Move the positives of one phase from a source to a target. Return their number, its mean and its trials."""
    source, target, phase = route
    row, stages, stream = model.rows[source, phase], model.phases[phase].stages, model.streams[source, phase]
    people, above_zero, chance = reals(0), reals(0), uptake * positivity
    for stage in range(stages):
        people += get(scratch.state, row + stage)
        above_zero += maximum(get(scratch.state, row + stage), 0)
    positives = expected = people * chance
    trials = people
    if task.noisy:
        present, level = maximum(people, 0), uniform(key, stream + _TEST_STREAMS)
        if floored:
            trials, chance = floor(present * uptake), where(people > 0, chance, 0)
            positives, expected = binomial(level, trials, positivity), trials * positivity
        else:
            # A cohort below zero gives back its share. Testing only those above would find people twice.
            trials = _round_at(present, uniform(key, stream + _TEST_STREAMS + 1))
            positives = binomial(level, trials, chance) + minimum(people, 0) * chance
    surplus = where(above_zero > 0, (positives - people * chance) / above_zero, 0)
    people_left, places_left, some_whole = people, positives, any_lane(positives * whole > 0)
    for stage in range(stages):
        here = get(scratch.state, row + stage)
        drawn = reals(0)
        if some_whole:
            fair = places_left * here / maximum(people_left, 1)
            drawn = _round_at(fair, uniform(key, stream + _TEST_STREAMS + 2 + stage))
            people_left -= here
            places_left -= drawn
        moved = where(whole > 0, drawn, here * chance + surplus * maximum(here, 0))
        transfer(model, scratch, source, target, phase, stage, moved)
    note_transfer(model, scratch, source, target, phase, positives)
    scratch.occupied[target] = True
    return positives, expected, trials


@routine
def screen(model: Model, task: Task, scratch: Scratch, test: Any, key: Key, whole: Reals) -> None:
    """Test a cohort, and move its positives to where they wait."""
    state, rules, here = scratch.state, model.rules, model.places[test.source]
    sensitivity = at.amount(scratch, test.sensitivity) * test.sensitivity_kept
    specificity = at.amount(scratch, test.specificity)
    offered, samples = as_share(at.amount(scratch, test.uptake)), reals(test.planned)
    if test.uptake < 0:
        people = model.populations[here.population].size * test.present
        samples = offered * at.part_in(model, scratch, test.source, here.share * people, people)
    turnout = offered
    if rules.skips_the_absent or test.wrong_target != NONE:
        present = maximum(headcount(model, scratch, test.source), 1e-6)
        if rules.skips_the_absent:
            samples = minimum(samples, present) if test.counted else present * offered
        else:
            samples = where(specificity < 1, minimum(samples, present), samples)
        turnout = minimum(samples / present, 1)
    uptake = turnout if rules.skips_the_absent else offered

    found = reals(0)
    for phase in range(here.first_phase, here.last_phase):
        if model.phases[phase].positivity != NONE and model.rows[test.source, phase] != NONE:
            relative = get(scratch.values, model.phases[phase].positivity) * model.profiles[test.profile, phase]
            positivity = minimum(sensitivity * relative, 1)
            route = (test.source, test.target, phase)
            drawn, mean, trials = _test_phase(
                model, task, scratch, route, uptake, positivity, rules.floor_rounding, key, whole
            )
            add(state, tally_row(model, here.population, at.SCREENING_TRIALS), trials)
            add(state, tally_row(model, here.population, at.SCREENED), drawn)
            found += mean
    false_chance, assays = 1 - specificity, samples
    if test.pool_size > 1:
        # Every member of a positive pool is tested again alone.
        log_negative = log1p(0 - minimum(maximum(found / maximum(samples, 1e-9), 0), 0.999))
        false_chance *= 1 - specificity * exp((test.pool_size - 1) * log_negative)
        assays *= 1 / test.pool_size + 1 - specificity * exp(test.pool_size * log_negative)
    for phase in range(here.first_phase, here.last_phase if test.wrong_target != NONE else 0):
        if model.phases[phase].positivity == NONE and model.rows[test.source, phase] != NONE:
            route = (test.source, test.wrong_target, phase)
            drawn, mean, _ = _test_phase(
                model, task, scratch, route, turnout, false_chance, test.planned < 0, key, whole
            )
            add(state, tally_row(model, here.population, at.FALSE_POSITIVES), drawn)
            add(state, tally_row(model, here.population, at.EXPECTED_FALSE), mean)
    add(state, tally_row(model, here.population, at.EXPECTED_SCREENED), found)
    add(state, tally_row(model, here.population, at.TESTS_MISSED), test.planned - samples)
    add(state, tally_row(model, here.population, at.ASSAYS), assays)


@routine
def still_protected(model: Model, scratch: Scratch, event: Any) -> Reals:
    """Return the share of a group whom a vaccine protects, now that it may have waned."""
    pace = model.phases[model.places[event.source].last_phase - 1].pace
    if pace == NONE:
        return at.amount(scratch, event.protected)
    steps = event.moment - event.moment // (model.rules.steps_per_day + 1)
    left = exp(maximum(log(maximum(1 - get(scratch.values, pace), 1e-6)) * steps, -60))
    return left * at.amount(scratch, event.protected)


@routine
def immunise(model: Model, scratch: Scratch, event: Any, key: Key, whole: Reals) -> None:
    """Give doses to the unvaccinated, wherever they are. They are susceptible as often as anyone unprotected."""
    group = model.places[event.source].population
    population, susceptible = model.populations[group], susceptible_in(model, scratch, group)
    unprotected = maximum(1 - still_protected(model, scratch, event), susceptible * (1 / population.size))
    share = minimum(at.amount(scratch, event.uptake) / maximum(unprotected, 1e-6), 1)
    for place in range(population.first_place, population.last_place):
        row = model.rows[place, 0]
        if row != NONE:
            offset = uniform(key, model.streams[place, 0] + _IMMUNISE_STREAM)
            people = portion(reals(0), get(scratch.state, row) * share, offset, whole)
            add(scratch.state, row, 0 - people)
            add(scratch.state, model.rows[place, model.places[place].last_phase - 1], people)


@routine
def shield(model: Model, scratch: Scratch, event: Any, key: Key, whole: Reals) -> None:
    """Move a share of the susceptible to another level of protection, wherever they are."""
    here, share = model.places[event.source], as_share(at.amount(scratch, event.uptake))
    if event.new_level == 0:
        left = maximum(1 - get(scratch.values, model.phases[here.last_phase - 1].pace), 1e-6)
        share = 1 - exp(maximum(log(left) * model.rules.steps_per_day, -60))
    for place in range(model.populations[here.population].first_place, model.populations[here.population].last_place):
        row = model.rows[place, 0]
        if row != NONE:
            offset = uniform(key, model.streams[place, 0] + _SHIELD_STREAMS + 8 * event.level + event.new_level)
            people = portion(reals(0), get(scratch.state, row + event.level) * share, offset, whole)
            add(scratch.state, row + event.level, 0 - people)
            add(scratch.state, row + event.new_level, people)


@routine
def make_whole(model: Model, scratch: Scratch, key: Key, whole: Reals) -> None:
    """Round the campus to whole people in the lanes where `whole` is 1, carrying each remainder to the next stage."""
    for group in range(model.rules.groups):
        population = model.populations[group]
        offset = uniform(key, model.streams[population.first_place, 0] + MOVE_STREAM) - 0.5
        # Those who may not be followed are rounded apart, so that following them changes nobody else.
        for apart in range(2):
            carried = offset
            for phase in range(model.places[population.first_place].last_phase - 1, -1, -1):
                for place in range(population.first_place, population.last_place):
                    row = model.rows[place, phase]
                    unseen = model.places[place].confined or model.phases[phase].settled
                    if row == NONE or unseen != apart or not scratch.occupied[place]:
                        continue
                    for stage in range(model.phases[phase].stages):
                        people = get(scratch.state, row + stage)
                        carried += people - floor(people)
                        rounded = maximum(floor(people) + floor(carried + 0.5), 0)
                        carried -= rounded - floor(people)
                        put(scratch.state, row + stage, where(whole > 0, rounded, people))
                        at.count_infectious(model, scratch, place, phase, (rounded - people) * whole)
