"""Compile a structure and a programme to the tables of `tables.py`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache, partial

import numpy as np

from simulator.hybrid import tables
from simulator.hybrid.description import OUTSIDE, WHOLE_CAMPUS, Phase, Structure
from simulator.hybrid.places import ALREADY_FOUND, CONFINED, HOLD_THE_ILL, SET_ASIDE, UNTIMED, Place, Role, can_hold
from simulator.hybrid.programme import Measures, Programme
from simulator.hybrid.quantities import ONE, Amount, Quantity, Sum, complement
from simulator.hybrid.schedule import Event, Schedule, make_schedules, or_own
from simulator.hybrid.tables import NONE, Model, Rules
from simulator.noise import stream_named


@dataclass(frozen=True)
class Chain:
    """The stages of one phase in one place. Its name keys its noise and its rows in a saved state."""

    name: str
    place: Place
    phase: Phase
    rows: range


@dataclass(frozen=True, eq=False)
class Layout:
    """A model for each programme. They share their rows, so that a run can change from one to another."""

    structure: Structure
    models: tuple[Model, ...]
    chains: tuple[Chain, ...]
    parameters: tuple[str | Sum, ...]

    @property
    def rules(self) -> Rules:
        return self.models[0].rules

    @cached_property
    def row_names(self) -> tuple[str, ...]:
        return tuple(f"{chain.name}/{stage}" for chain in self.chains for stage in range(len(chain.rows)))


@lru_cache(maxsize=32)
def lay_out(structure: Structure, programmes: tuple[Programme, ...], false_positives: bool) -> Layout:
    schedule, *_ = schedules = make_schedules(structure, programmes, false_positives)
    quantities, groups = _Quantities(), len(structure.groups)
    by_level = (replace(structure.course[0], stages=len(schedule.susceptibilities)), *structure.course[1:])
    courses = [(by_level, 0)] * groups + [(structure.town_course, len(structure.course))]
    phases = [row for course, first in courses[-2:] for row in _phase_rows(structure, course, first, quantities)]
    rows, streams = np.full((2, len(schedule.places), len(phases)), NONE)
    chains: list[Chain] = []
    places = []
    for index, place in enumerate(schedule.places):
        course, first = courses[place.population]
        places.append(_place_row(structure, place, range(first, first + len(course)), quantities))
        for number, (phase, held) in enumerate(zip(course, can_hold(place.role, course), strict=True), start=first):
            if held:
                label = f"{place.role} {place.number}" + (f" of {place.programme}" if place.programme else "")
                name = f"{structure.populations[place.population].name}/{label}/{phase.name}"
                rows[index, number] = row = chains[-1].rows.stop if chains else 0
                streams[index, number] = stream_named(name)
                chains.append(Chain(name, place, phase, range(row, row + phase.stages)))

    index_of: dict[Place | None, int] = {place: at for at, place in enumerate((None, *schedule.places), start=NONE)}
    index_cases = structure.index_cases
    rules = Rules(
        groups=groups,
        steps_per_day=structure.steps_per_day,
        floor_rounding=structure.floor_rounding,
        skips_the_absent=structure.skips_the_absent,
        normal_increments=structure.normal_increments,
        index_day=index_cases.day if index_cases else NONE,
        index_phase=[one.name for one in structure.course].index(index_cases.phase) if index_cases else NONE,
        index_cases=index_cases.people if index_cases else 0,
        today=chains[-1].rows.stop,
        unevenness=quantities.row(structure.unevenness),
        burstiness=quantities.row(structure.burstiness),
    )
    populations, routes = _population_table(structure, schedule, quantities), _route_table(structure, quantities)
    events = _with_departures([_event_table(own.events, index_of, quantities) for own in schedules], schedule.places)
    leaks = [
        [quantities.held(or_own(day.noncompliance, structure.noncompliance)) for day in own.days] for own in programmes
    ]
    levels = list(map(quantities.held, schedule.susceptibilities))
    effects, crowding = list(map(quantities.row, structure.effects)), cache(partial(_crowding, structure))
    shared = partial(
        Model,
        rules=rules,
        scales=np.array([quantity.scale for quantity in quantities.rows], float),
        factors=quantities.factors(),
        phases=np.array(phases, tables.PHASE),
        places=np.array(places, tables.PLACE),
        populations=populations,
        routes=routes,
        rows=rows,
        streams=streams,
        profiles=np.array([profile or (1,) * len(structure.course) for profile in schedule.profiles], float),
        import_days=np.array(structure.import_days, np.int64),
        effects=np.array(effects, np.int64),
        susceptibilities=np.array(levels, float),
    )
    models = (
        shared(
            events=events[number],
            admitting=np.array([[index_of[place] for place in day] for day in schedules[number].admitting]),
            noncompliance=np.array(leaks[number], float),
            contacts_kept=np.array([day.contacts_kept for day in programme.days], float),
            crowding=np.array([crowding(day.present) for day in programme.days], float),
            covariates=covariates_of(structure, programme.days),
        )
        for number, programme in enumerate(programmes)
    )
    return Layout(structure, tuple(models), tuple(chains), quantities.parameters())


def _event_table(events: Sequence[Event], index_of: dict[Place | None, int], quantities: "_Quantities") -> np.ndarray:
    table = np.empty(len(events), tables.EVENT)
    for name, column in zip(Event._fields, zip(*events, strict=True), strict=True):
        if name in ("source", "target", "wrong_target"):
            table[name] = list(map(index_of.get, column))
        elif Quantity in set(map(type, column)):
            # Most of them are one object, which is slow to hash.
            held = {key: quantities.held(one) for key, one in {id(one): one for one in column}.items()}
            table[name] = [held[id(one)] for one in column]
        else:
            table[name] = column
    return table


def _with_departures(events: list[np.ndarray], places: Sequence[Place]) -> list[np.ndarray]:
    """Return each programme's events with the others' departures: whoever began to wait under one leaves on time."""
    if len(events) == 1:
        return events
    is_timed = np.array([place.role not in UNTIMED for place in places])
    departures = [own[is_timed[own["source"]]] for own in events]
    merged = (np.concatenate([own, *departures[:at], *departures[at + 1 :]]) for at, own in enumerate(events))
    return [own[own["moment"].argsort(kind="stable")] for own in merged]


def _crowding(structure: Structure, present: tuple[float, ...]) -> tuple[float, ...]:
    """Return the factor on each route by which those who are present keep up their contacts, among themselves."""
    shares = {group.name: share for group, share in zip(structure.groups, present, strict=False)}
    if shares:
        shares[WHOLE_CAMPUS] = sum(group.size * shares[group.name] for group in structure.groups) / structure.campus
    met = (shares.get(route.source, 1) if route.on_campus else 1 for route in structure.routes)
    return tuple(1 / share if share else 0 for share in met)


def covariates_of(structure: Structure, days: Sequence[Measures]) -> np.ndarray:
    """Return the standardised values in force, as (day, covariate)."""
    none = (0,) * len(structure.effects)
    own = np.array([(day.covariates or none, day.covariate_changes or none) for day in days], float)
    return own.reshape(len(days), 2, len(none)).sum(axis=1)


class _Quantities:
    """Gives each distinct quantity a row."""

    def __init__(self) -> None:
        self.rows: dict[Quantity, int] = {}

    def row(self, quantity: Quantity | None) -> int:
        return NONE if quantity is None else self.rows.setdefault(quantity, len(self.rows))

    def held(self, amount: Amount) -> float:
        return -1 - self.row(amount) if isinstance(amount, Quantity) else amount

    def parameters(self) -> tuple[str | Sum, ...]:
        return tuple(dict.fromkeys(factor.source for quantity in self.rows for factor in quantity.factors))

    def factors(self) -> np.ndarray:
        names = self.parameters()
        entries = [
            (row, names.index(factor.source), factor.divides, factor.offset, factor.slope)
            for quantity, row in self.rows.items()
            for factor in quantity.factors
        ]
        return np.array(entries, tables.FACTOR)


def _phase_rows(
    structure: Structure, course: tuple[Phase, ...], first: int, quantities: _Quantities
) -> list[tuple[float, ...]]:
    index_of: dict[str | None, int] = {phase.name: index for index, phase in enumerate(course, start=first)}
    index_of[None] = NONE
    counted = [phase for phase in course if phase.counts_entries]
    return [
        (
            phase.stages,
            quantities.row(phase.days and Quantity(phase.stages / structure.steps_per_day) / phase.days),
            phase.condition == "susceptible",
            phase.condition == "recovered",
            index_of[phase.then],
            index_of[phase.branch.to] if phase.branch else NONE,
            quantities.row(phase.branch.share if phase.branch else None),
            bool(phase.branch and phase.branch.isolates),
            *map(quantities.row, (phase.infectiousness, phase.positivity, phase.at_start)),
            phase.counts_onsets,
            len(tables.TALLIES) + counted.index(phase) if phase.counts_entries else NONE,
            phase.begins_symptoms,
            phase.condition == "exposed",
            phase.traceable,
        )
        for phase in course
    ]


def _place_row(structure: Structure, place: Place, phases: range, quantities: _Quantities) -> tuple[float, ...]:
    activity, share, never_tested = ONE, 1.0, False
    if place.population < len(structure.groups):
        never_tested = place.role is Role.FREE and place.number == len(structure.cohort_shares)
        activity = structure.activity_of_never_tested if never_tested else structure.activity_of_tested
        share = structure.free_shares(place.population)[place.number] if place.role is Role.FREE else 1
    activity = Quantity(0) if place.role is Role.AWAY else activity
    # When people leave these is set, so chance in their stages hardly shows, and it would cost most of a run.
    quiet = place.role in (Role.STAYING, Role.WRONGLY_STAYING, Role.QUARANTINED, Role.KNOWN, Role.EXEMPT)
    flags = (
        *(place.role in roles for roles in (CONFINED, HOLD_THE_ILL, ALREADY_FOUND, SET_ASIDE)),
        quiet,
        place.role is Role.EXEMPT and not structure.wanes,
        never_tested,
    )
    return (place.population, phases.start, phases.stop, quantities.row(activity), *flags, share)


def _population_table(structure: Structure, schedule: Schedule, quantities: _Quantities) -> np.ndarray:
    entries = []
    for index, population in enumerate(structure.populations):
        own = [at for at, place in enumerate(schedule.places) if place.population == index]
        free = sum(schedule.places[at].role is Role.FREE for at in own)
        is_own = index < len(structure.groups) and structure.if_uncertain("never_tested_share")
        willing = complement("never_tested_share") / (1 - population.never_tested_share) if is_own else None
        shares = map(quantities.row, (population.initial, population.immune, willing))
        entries.append((own[0], own[0] + free, own[-1] + 1, *shares, population.size))
    return np.array(entries, tables.POPULATION)


def _route_table(structure: Structure, quantities: _Quantities) -> np.ndarray:
    index_of = {population.name: index for index, population in enumerate(structure.populations)}
    sources = {WHOLE_CAMPUS: tables.FROM_ALL_GROUPS, OUTSIDE: tables.FROM_OUTSIDE, **index_of}
    entries = [
        (index_of[route.target], sources[route.source], quantities.row(route.rate), route.on_campus)
        for route in structure.routes
    ]
    return np.array(entries, tables.ROUTE)
