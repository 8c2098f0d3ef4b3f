"""The hybrid model in plain NumPy: the one to read, and the one that the kernel is tested and timed against.

It shares only the description and the schedule with the kernel. Every chain is an array of (stage, run).
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import repeat
from typing import Any

import numpy as np

from simulator.hybrid.description import OUTSIDE, WHOLE_CAMPUS, IndexCases, Phase, Structure
from simulator.hybrid.engine import has_false_positives
from simulator.hybrid.places import ALREADY_FOUND, CONFINED, HOLD_THE_ILL, IN_BEDS, SET_ASIDE, Place, Role
from simulator.hybrid.programme import Measures, Programme
from simulator.hybrid.quantities import Amount, Parameters, as_quantity, columns_of, parameter
from simulator.hybrid.schedule import (
    IMMUNISE,
    MOVE,
    PROPHYLAXIS,
    SCREEN,
    SHIELD,
    TRACE,
    TRAVEL,
    Event,
    Schedule,
    make_schedule,
)

Chains = dict[str, np.ndarray]


def run_reference(
    structure: Structure, programme: Programme, parameters: Parameters, *, runs: int, seed: int, noisy: bool = True
) -> dict[str, np.ndarray]:
    """Return some of the kernel's weekly series as (run, week), and the first cohort's infectious people by step."""
    schedule = make_schedule(structure, programme, has_false_positives(structure, programme, parameters))
    term = _Term(structure, schedule, parameters, runs, np.random.default_rng(seed) if noisy else None)
    actions = {SCREEN: term.screen, MOVE: term.move, TRACE: term.trace, IMMUNISE: term.immunise, SHIELD: term.shield}
    actions[PROPHYLAXIS] = term.give_prophylaxis
    agenda, per_day = defaultdict(list), structure.steps_per_day
    for event in schedule.events:
        agenda[event.moment, event.action == TRAVEL].append(event)
    series = defaultdict(list)
    for day, measures in enumerate(programme.days):
        term.week, term.cases = day // 7, defaultdict(float)
        for event in agenda[day * (per_day + 1), True]:
            term.travel(event)
        if day in structure.import_days:
            term.bring_back(columns_of(parameters["imports"], [structure.import_days.index(day)])[0])
        if structure.index_cases and day == structure.index_cases.day:
            term.bring_index_cases(structure.index_cases)
        on_campus = [term.contacts_kept(measures) * factor for factor in term.factors_of_the_day()]
        term.present = [measures.present_in(index) for index in range(len(structure.groups))]
        leak = term.value(structure.noncompliance) if measures.noncompliance is None else measures.noncompliance
        for step in range(per_day + 1):
            for event in agenda[day * (per_day + 1) + step, False]:
                actions[event.action](event)
            if step < per_day:
                series["free"].append(term.infectious_in(Place(0, Role.FREE)))
                series["waiting"].append(sum(map(term.infectious_in, term.holding_first_cohort), np.zeros(runs)))
                term.flow(on_campus, leak, schedule.admitting[day])
        if day % 7 == 6:
            for name, values in term.close_week().items():
                series[name].append(values)
    return {name: np.column_stack(values) for name, values in series.items()}


class _Term:
    def __init__(
        self,
        structure: Structure,
        schedule: Schedule,
        parameters: Parameters,
        runs: int,
        rng: np.random.Generator | None,
    ):
        self.structure, self.parameters, self.runs, self.rng, self.week = structure, parameters, runs, rng, 0
        self.people: dict[Place, Chains] = defaultdict(dict)
        self.sums: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(runs))
        self.cases: dict[int, np.ndarray | float] = {}
        self.campus_part: dict[int, np.ndarray] = {}
        self.profiles, self.present = schedule.profiles, [1.0] * len(structure.groups)
        self.levels = np.array(np.broadcast_arrays(*map(self.value, schedule.susceptibilities)))
        self.holding_first_cohort: set[Place] = set()
        for index, population in enumerate(structure.populations):
            course, immune = self._course(index), self.value(population.immune)
            for place, share in self._free(index):
                self._chain(place, course[0])[0] += population.size * share * (1 - immune)
                self._chain(place, course[-1])[0] += population.size * share * immune
            weights = [(self.value(phase.at_start), phase.infectiousness) for phase in course if phase.at_start]
            everyone, infectious = sum(one for one, _ in weights), sum(one for one, infects in weights if infects)
            per_case = everyone / infectious if np.any(infectious) else 1
            self._seed(index, self.value(population.initial) * population.size * per_case)

    def value(self, amount: Amount) -> np.ndarray:
        return as_quantity(amount).value(self.parameters, self.week)

    def contacts_kept(self, measures: Measures) -> np.ndarray:
        power = np.zeros(1)
        for values in (measures.covariates, measures.covariate_changes):
            power = power + sum(
                self.value(one * value) for one, value in zip(self.structure.effects, values, strict=False)
            )
        return measures.contacts_kept * np.exp(power)

    def infectious_in(self, place: Place) -> np.ndarray:
        chains = self.people.get(place, {})
        infectious = (phase for phase in self.structure.course if phase.infectiousness and phase.name in chains)
        return sum((chains[phase.name].sum(axis=0) for phase in infectious), np.zeros(self.runs))

    def bring_back(self, infected: np.ndarray) -> None:
        for index, group in enumerate(self.structure.groups):
            self.sums["campus_infections"] += self._seed(index, infected * group.size / self.structure.campus)

    def bring_index_cases(self, cases: IndexCases) -> None:
        phase = next(phase for phase in self.structure.course if phase.name == cases.phase)
        for place, share in self._free(0):
            self._chain(place, self.structure.course[0])[0] -= cases.people * share
            self._chain(place, phase)[0] += cases.people * share
        self.sums["campus_infections"] += cases.people

    def factors_of_the_day(self) -> Iterator[np.ndarray]:
        """Yield what superspreading and uneven mixing make of each group's spread on campus today."""
        structure, burst = self.structure, np.ones(1)
        if self.rng and structure.burstiness:
            at_large = sum(self._spreading(index, 0) for index in range(len(structure.groups)))
            shape = np.maximum(at_large, 1) / np.maximum(self.value(structure.burstiness), 1e-9)
            burst = self.rng.gamma(shape) / shape
        for index, group in enumerate(structure.groups):
            left = sum(self._chain(place, structure.course[0]).sum(axis=0) for place in self._places(index))
            share = np.clip(left / (group.size * (1 - self.value(group.immune))), 1e-6, 1)
            yield burst * share ** (self.value(structure.unevenness) if structure.unevenness else 0)

    def screen(self, test: Event) -> None:
        structure, source = self.structure, test.source
        sensitivity = self.value(test.sensitivity) * test.sensitivity_kept
        specificity = self.value(test.specificity)
        asked, cohort = self.value(test.uptake).clip(0, 1), self._free(source.population)[source.number][1]
        planned = asked * cohort * structure.groups[source.population].size * test.present
        present = np.maximum(self._headcount(source), 1e-6)
        offered = structure.skips_the_absent and not test.counted
        samples = present * asked if offered else np.minimum(planned, present)
        uptake, found = samples / present if structure.skips_the_absent else asked, np.zeros(self.runs)
        for phase, factor in zip(structure.course, self.profiles[test.profile] or repeat(1), strict=False):
            if phase.positivity:
                positivity = np.minimum(sensitivity * self.value(phase.positivity) * factor, 1)
                found += self._catch(source, test.target, phase, uptake, positivity, structure.floor_rounding)
        self.sums["screened_positives"] += found
        if source == Place(0, Role.FREE):
            self.holding_first_cohort.add(test.target)
        if test.wrong_target:
            retested = 1 - specificity * np.maximum(1 - found / np.maximum(samples, 1e-9), 0) ** (test.pool_size - 1)
            chance = (1 - specificity) * (retested if test.pool_size > 1 else 1)
            for phase in (phase for phase in structure.course if not phase.positivity):
                caught = self._catch(source, test.wrong_target, phase, samples / present, chance, floored=False)
                self.sums["false_positives"] += caught

    def move(self, event: Event) -> None:
        shares = [share for _, share in self._free(event.source.population)[: event.targets]]
        leaving = self.value(event.share).clip(0, 1)
        for bit, phase in enumerate(self.structure.course):
            if event.phases >> bit & 1 and phase.name in self.people[event.source]:
                chain = self.people[event.source][phase.name] * leaving
                self.people[event.source][phase.name] -= chain
                for number, share in enumerate(shares, start=event.target.number):
                    self._chain(event.target._replace(number=number), phase)[:] += chain * share / sum(shares)
                if event.finds_cases:
                    self.cases[event.source.population] += chain.sum(axis=0)
                if (leaving == 1).all():
                    del self.people[event.source][phase.name]
        self.holding_first_cohort.discard(event.source)

    def travel(self, event: Event) -> None:
        away, places = self._headcount(event.source), self._free(event.source.population)
        free = sum(self._headcount(place) for place, _ in places)
        surplus = free - (free + away) * event.present
        leaving, coming = (surplus / np.maximum(free, 1e-6)).clip(0, 1), (-surplus / np.maximum(away, 1e-6)).clip(0, 1)
        for phase in (phase for bit, phase in enumerate(self.structure.course) if event.phases >> bit & 1):
            back = self._chain(event.source, phase) * coming * event.returns
            for place, share in places:
                change = back * share - self._chain(place, phase) * leaving
                self._chain(place, phase)[:] += change
                self._chain(event.source, phase)[:] -= change

    def trace(self, event: Event) -> None:
        structure, index = self.structure, event.source.population
        free = [
            (place, phase, self._chain(place, phase)) for place, _ in self._free(index) for phase in structure.course
        ]
        cases = np.maximum(self.cases[index], 0)
        if event.catches_up:
            in_beds = (place for place in self._places(index) if place.role in IN_BEDS)
            cases = np.maximum(cases, sum(map(self.infectious_in, in_beds)))
        findable = cases + sum(chain.sum(axis=0) for _, phase, chain in free if phase.infectiousness)
        traceable = sum(chain.sum(axis=0) * phase.traceable for _, phase, chain in free)
        reached = self.value(event.reach) * self.campus_part[index]
        reached = reached * np.minimum(cases / np.maximum(findable, 1), 1)
        contacts = cases * self.value(event.contacts_per_case)
        others = np.maximum(contacts - reached * traceable, 0) * self.value(event.liable_others)
        size, protected = structure.groups[index].size * event.present, self._still_protected(event)
        anyone, unvaccinated = np.minimum(others / size, 1), self.value(event.unvaccinated)
        held = [place for place in self._places(index) if place.role in SET_ASIDE]
        set_aside = {phase: sum(self._chain(one, phase).sum(axis=0) for one in held) for phase in structure.course}
        unvaccinated_left = unvaccinated * size - sum(set_aside.values())
        for phase in structure.course:
            chains = [chain for _, own, chain in free if own is phase]
            share = anyone + (1 - anyone) * reached * self.value(event.liable_infected) * phase.traceable
            if event.unvaccinated != 1:
                chains = [chain[:1] for chain in chains] if phase is structure.course[0] else chains
                at_large = sum(chain.sum(axis=0) for chain in chains)
                unprotected = at_large + set_aside[phase] - (phase is structure.course[-1]) * protected * size
                liable = unprotected * unvaccinated / np.maximum(1 - protected, 1e-6) - set_aside[phase]
                if event.leaky and phase in (structure.course[0], structure.course[-1]):
                    liable = at_large * (1 if phase is structure.course[0] else unvaccinated)
                people = np.minimum(share * np.minimum(liable, at_large), unvaccinated_left).clip(0)
                share, unvaccinated_left = people / np.maximum(at_large, 1e-6), unvaccinated_left - people
            for chain in chains:
                self._chain(event.target, phase)[: len(chain)] += chain * share
                self.sums["contacts_traced"] += (chain * share).sum(axis=0)
                chain *= 1 - share

    def give_prophylaxis(self, event: Event) -> None:
        (first, *infected, last), per_day = self.structure.course, self.structure.steps_per_day
        chances, ages = {first: self.value(event.protected)[None]}, {first.then: np.zeros(1)}
        for phase in (phase for phase in infected if phase.condition == "exposed"):
            age, steps = ages.get(phase.name, np.zeros(1)), self.value(phase.days) * per_day if phase.days else 0
            ages |= dict.fromkeys((phase.then, phase.branch.to if phase.branch else None), age + steps)
            if phase.stages:
                in_time = (self.value(event.within_steps) - age) / steps * phase.stages - np.arange(phase.stages)[
                    :, None
                ]
                chances[phase] = self.value(event.effectiveness) * in_time.clip(0, 1)
        for phase, chance in chances.items():
            people = self._chain(event.source, phase) * chance * self.value(event.uptake)
            self._chain(event.source, phase)[:] -= people
            self._chain(event.source, last)[:] += people.sum(axis=0)

    def immunise(self, event: Event) -> None:
        index, (first, *_, last) = event.source.population, self.structure.course
        susceptible = sum(self._chain(place, first)[0] for place in self._places(index))
        unprotected = np.maximum(1 - self._still_protected(event), susceptible / self.structure.groups[index].size)
        share = np.minimum(self.value(event.uptake) / np.maximum(unprotected, 1e-6), 1)
        for place in self._places(index):
            self._chain(place, last)[:] += self._chain(place, first) * share
            self._chain(place, first)[:] *= 1 - share

    def shield(self, event: Event) -> None:
        (first, *_, last), per_day = self.structure.course, self.structure.steps_per_day
        waned = 1 - (1 - 1 / (per_day * self.value(last.days))) ** per_day if last.days else 0
        for place in self._places(event.source.population):
            chain = self._chain(place, first)
            people = chain[event.level] * (self.value(event.uptake).clip(0, 1) if event.new_level else waned)
            chain[event.level] -= people
            chain[event.new_level] += people

    def _still_protected(self, event: Event) -> np.ndarray | float:
        days, per_day = self.structure.course[-1].days, self.structure.steps_per_day
        steps = event.moment - event.moment // (per_day + 1)
        return self.value(event.protected) * ((1 - 1 / (per_day * self.value(days))) ** steps if days else 1)

    def flow(self, on_campus: list[np.ndarray], leak: np.ndarray | float, admitting: tuple[Place, ...]) -> None:
        structure, dt = self.structure, 1 / self.structure.steps_per_day
        spreading = {one.name: self._spreading(index, leak) for index, one in enumerate(structure.populations)}
        spreading[WHOLE_CAMPUS] = np.sum([spreading[group.name] for group in structure.groups], axis=0)
        spreading[OUTSIDE] = np.ones(1)
        present = {group.name: share for group, share in zip(structure.groups, self.present, strict=True)}
        present[WHOLE_CAMPUS] = float(np.average(self.present, weights=[group.size for group in structure.groups]))
        arrivals: list[tuple[Place, Phase, np.ndarray]] = []
        for index, population in enumerate(structure.populations):
            forces = [np.zeros(self.runs), np.zeros(self.runs)]
            for route in (route for route in structure.routes if route.target == population.name):
                rate = self.value(route.rate)
                if route.on_campus:
                    rate = rate * on_campus[index] / (present[route.source] or np.inf)
                forces[route.on_campus] += rate * np.maximum(spreading[route.source], 0) * dt
            self.campus_part[index] = forces[True] / np.maximum(sum(forces), 1e-300)
            for place in self._places(index):
                arrivals += self._advance(place, forces[0] + forces[1], admitting)
        for place, phase, people in arrivals:
            if phase.counts_entries:
                self.sums[f"entering {phase.part_of}"] += people
            if phase.begins_symptoms:
                self.sums["symptom_onsets"] += people
            if phase.stages:
                self._chain(place, phase)[0] += people
                continue
            share = self._turning(phase)
            variance = people * share * (1 - share)
            turning = people * share + self._draw(variance) - variance
            arrivals += self._send_on(place, phase, people - turning, turning, admitting)

    def close_week(self) -> dict[str, np.ndarray]:
        names = ("campus_infections", "screened_positives", "false_positives", "falling_ill")
        further = ("symptom_onsets", "contacts_traced", "community_infections", "community_onsets")
        entries = (f"entering {phase.part_of}" for phase in self.structure.course if phase.counts_entries)
        closed = {name: self.sums[name] for name in (*names, *further, *entries)}
        self.sums.clear()
        for name, roles in (("beds", IN_BEDS), ("quarantined", (Role.QUARANTINED,))):
            chains = (chain for place, own in self.people.items() if place.role in roles for chain in own.values())
            closed[name] = sum((chain.sum(axis=0) for chain in chains), np.zeros(self.runs))
        return closed

    def _advance(
        self, place: Place, force: np.ndarray, admitting: tuple[Place, ...]
    ) -> Iterator[tuple[Place, Phase, np.ndarray]]:
        """Move a place's people along their chains, and yield where those who leave one go."""
        phases = {phase.name: phase for phase in self._course(place.population)}
        side = "campus" if place.population < len(self.structure.groups) else "community"
        for name, chain in self.people[place].items():
            phase = phases[name]
            if phase.condition == "susceptible" and place.role not in CONFINED and phase.then:
                infected = self._draw(chain * np.minimum(force * self._activity(place) * self.levels, 1))
                chain -= infected
                self.sums[f"{side}_infections"] += infected.sum(axis=0)
                yield place, phases[phase.then], infected.sum(axis=0)
            if phase.days is None:
                continue
            means = chain * (phase.stages / self.value(phase.days) / self.structure.steps_per_day)
            if phase.counts_onsets:
                self.sums[f"{side}_onsets"] += means[-1]
            inner = self._draw(means[:-1])
            chain[:-1] -= inner
            chain[1:] += inner
            share, none = self._turning(phase), np.zeros(1)
            onward = self._draw(means[-1] * (1 - share)) if phase.then else none
            turning = self._draw(means[-1] * share) if phase.branch else none
            chain[-1] -= onward + turning
            yield from self._send_on(place, phase, onward, turning, admitting)

    def _turning(self, phase: Phase) -> np.ndarray | float:
        return 0 if phase.branch is None else np.minimum(self.value(phase.branch.share), 1) if phase.then else 1

    def _send_on(
        self, place: Place, phase: Phase, onward: np.ndarray, turning: np.ndarray, admitting: tuple[Place, ...]
    ) -> Iterator[tuple[Place, Phase, np.ndarray]]:
        phases = {one.name: one for one in self._course(place.population)}
        if phase.then:
            yield place, phases[phase.then], onward
        if phase.branch:
            admitted = phase.branch.isolates and place.role not in HOLD_THE_ILL
            if admitted:
                self.cases[place.population] += turning
                self.sums["falling_ill"] += 0 if place.role in ALREADY_FOUND else turning
            yield admitting[place.population] if admitted else place, phases[phase.branch.to], turning

    def _catch(
        self, source: Place, target: Place, phase: Phase, uptake: np.ndarray | float, chance: np.ndarray, floored: bool
    ) -> np.ndarray:
        chain = self._chain(source, phase)
        people, above_zero = chain.sum(axis=0), np.maximum(chain, 0)
        mean = positives = people * uptake * chance
        if self.rng and floored:
            mean = np.maximum(mean, 0)
            positives = self.rng.binomial(np.floor(np.maximum(people, 0) * uptake).astype(int), chance)
        elif self.rng:
            trials = np.floor(np.maximum(people, 0) + self.rng.random(self.runs)).astype(int)
            positives = self.rng.binomial(trials, uptake * chance) + np.minimum(mean, 0)
        surplus = (positives - mean) / np.maximum(above_zero.sum(axis=0), 1e-300)
        caught = chain * mean / np.where(people == 0, 1, people) + above_zero * surplus
        chain -= caught
        self._chain(target, phase)[:] += caught
        return positives

    def _seed(self, index: int, infected: np.ndarray) -> np.ndarray:
        course = self._course(index)
        susceptible = np.sum([self._chain(place, course[0]) for place, _ in self._free(index)], axis=0).clip(0)
        at_risk = susceptible * self.levels
        by_level = np.minimum(infected * at_risk / np.maximum(at_risk.sum(axis=0), 1e-9), susceptible)
        infected = by_level.sum(axis=0)
        weights = {phase: self.value(phase.at_start) for phase in course if phase.at_start}
        for place, share in self._free(index):
            self._chain(place, course[0])[:] -= by_level * share
            for phase, weight in weights.items():
                self._chain(place, phase)[:] += infected * share * weight / sum(weights.values()) / phase.stages
        return infected

    def _spreading(self, index: int, leak: np.ndarray | float) -> np.ndarray:
        total = np.zeros(self.runs)
        for place in self._places(index):
            weight = self._activity(place) * (leak if place.role in CONFINED else 1)
            for phase in self._course(index):
                if phase.infectiousness and phase.name in self.people[place]:
                    total += self.people[place][phase.name].sum(axis=0) * self.value(phase.infectiousness) * weight
        return total

    def _activity(self, place: Place) -> np.ndarray | float:
        structure = self.structure
        if place.population == len(structure.groups) or place.role is Role.AWAY:
            return float(place.role is Role.FREE)
        never_tested = place.role is Role.FREE and place.number == len(structure.cohort_shares)
        return self.value(structure.activity_of_never_tested if never_tested else structure.activity_of_tested)

    def _course(self, index: int) -> tuple[Phase, ...]:
        return self.structure.course if index < len(self.structure.groups) else self.structure.town_course

    def _free(self, index: int) -> list[tuple[Place, Any]]:
        structure = self.structure
        shares: tuple[Any, ...] = structure.free_shares(index) if index < len(structure.groups) else (1,)
        if len(shares) > 1 and structure.if_uncertain("never_tested_share"):
            never = self.value(parameter("never_tested_share"))
            shares = (*(share * (1 - never) for share in structure.cohort_shares), never)
        return [(Place(index, Role.FREE, number), share) for number, share in enumerate(shares)]

    def _places(self, index: int) -> list[Place]:
        return [place for place, chains in self.people.items() if place.population == index and chains]

    def _chain(self, place: Place, phase: Phase) -> np.ndarray:
        if phase.name not in self.people[place]:
            rows = len(self.levels) if phase.condition == "susceptible" else phase.stages
            self.people[place][phase.name] = np.zeros((rows, self.runs))
        return self.people[place][phase.name]

    def _headcount(self, place: Place) -> np.ndarray:
        return sum((chain.sum(axis=0) for chain in self.people[place].values()), np.zeros(self.runs))

    def _draw(self, mean: np.ndarray) -> np.ndarray:
        if self.rng is None:
            return mean
        return mean + np.sqrt(np.maximum(mean, 0)) * self.rng.standard_normal(mean.shape)
