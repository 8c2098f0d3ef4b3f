"""Turn a programme into timed events that move people between places. The engines know nothing else of it."""

import math
from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from simulator.hybrid.agenda import Agenda, Days, Departure, Due, OwnTime
from simulator.hybrid.description import Dose, Phase, Structure
from simulator.hybrid.places import Place, Role
from simulator.hybrid.programme import Measures, Programme, Tracing
from simulator.hybrid.quantities import Amount, Quantity, complement
from simulator.hybrid.rounds import TOLERANCE, Sitting, sittings

SCREEN, MOVE, TRACE, IMMUNISE, SHIELD, PROPHYLAXIS, TRAVEL = range(7)
_EVERY_PHASE = -1
_FEWEST_PRESENT = 1e-6


class Event(NamedTuple):
    """Move a `share` of the people from `source` to `target`, or divide them among that many `targets` from it on.

    A day has a `moment` before each step, and one more at its end. `phases` has a bit for each phase that moves, and
    an event that `empties` its source leaves nobody. A test sends its false positives to `wrong_target`.
    Tracing takes only the `unvaccinated` share of a group. A vaccine has `protected` a share, before any waning.
    A leaky one shields a share of the susceptible, from one `level` to another. Level 0 is reached by waning.
    Tracing `catches_up` on its first day with the cases who are still infectious. Prophylaxis leaves a share of the
    susceptible `protected`, and has an `effectiveness` for infections that began `within_steps`.
    Travel leaves a share of the group `present`, and only one that `returns` can raise that share.
    """

    moment: int
    action: int
    source: Place
    target: Place
    wrong_target: Place | None = None
    targets: int = 1
    phases: int = _EVERY_PHASE
    empties: bool = False
    finds_cases: bool = False
    counted: bool = False
    profile: int = 0
    level: int = 0
    new_level: int = 0
    leaky: bool = False
    catches_up: bool = False
    returns: bool = False
    share: Amount = 1
    present: float = 1
    planned: float = 0
    uptake: Amount = 0
    sensitivity: Amount = 0
    sensitivity_kept: float = 1
    specificity: Amount = 1
    pool_size: float = 1
    reach: Amount = 0
    contacts_per_case: Amount = 0
    liable_infected: Amount = 1
    liable_others: Amount = 1
    unvaccinated: Amount = 1
    protected: Amount = 0
    effectiveness: Amount = 0
    within_steps: Amount = 0


class Schedule(NamedTuple):
    """`admitting` is where each group's people go on each day if they fall ill. `samples` is of (day, group)."""

    places: tuple[Place, ...]
    events: tuple[Event, ...]
    admitting: tuple[tuple[Place, ...], ...]
    profiles: tuple[tuple[float, ...], ...]
    samples: np.ndarray
    moves_an_event: bool
    susceptibilities: tuple[Amount, ...]


def make_schedule(structure: Structure, programme: Programme, false_positives: bool = False) -> Schedule:
    return make_schedules(structure, (programme,), false_positives)[0]


@lru_cache(maxsize=32)
def make_schedules(structure: Structure, programmes: tuple[Programme, ...], false_positives: bool) -> list[Schedule]:
    """Return each programme's events, with their times rounded to the nearest step. Each lists the places of all.

    A place's number depends on earlier events alone, so a stopped run can go on under another programme.
    """
    days, groups = [day for programme in programmes for day in programme.days], range(len(structure.groups))
    profiles = tuple(dict.fromkeys(measures.profile for measures in days))
    given = (*(group.doses for group in structure.groups), *(own for day in days for own in day.doses))
    levels = tuple(dict.fromkeys((1.0, *(level for own in given for one in own for level in (one.before, one.after)))))
    diaries = [
        [_Diary(structure, programme, number, group, false_positives, profiles, levels) for group in groups]
        for number, programme in enumerate(programmes)
    ]
    on_campus = dict.fromkeys(place for group in groups for own in diaries for place in own[group].places())
    town = [Place(len(groups), Role.FREE)] if structure.town else []
    return [
        Schedule(
            places=(*on_campus, *town),
            events=tuple(sorted((event for diary in own for event in diary.events), key=_order)),
            admitting=tuple(zip(*(diary.admitting for diary in own), strict=True)),
            profiles=profiles,
            samples=np.column_stack([diary.samples for diary in own]),
            moves_an_event=any(diary.moves_an_event for diary in own),
            susceptibilities=levels,
        )
        for own in diaries
    ]


def _order(event: Event) -> tuple[int, bool]:
    return event.moment, event.action != TRAVEL


class _Diary:
    """The events of one group, written in the order in which they happen."""

    def __init__(
        self,
        structure: Structure,
        programme: Programme,
        number: int,
        group: int,
        false_positives: bool,
        profiles: tuple[tuple[float, ...], ...],
        levels: tuple[Amount, ...],
    ) -> None:
        self.structure, self.group, self.false_positives, self.profiles = structure, group, false_positives, profiles
        self.levels = levels
        self.events: list[Event] = []
        self.admitting: list[Place] = []
        self.samples, self.moves_an_event = np.zeros(len(programme.days)), False
        self._agenda, self._step, self._delay_owed = Agenda(group, number, structure.steps_per_day), 0, 0.0
        self._away: Place | None = None
        self._first_cohort, self._open_ended = Place(group, Role.FREE), Place(group, Role.ISOLATED)
        self._known = Place(group, Role.KNOWN) if structure.exempt_days else None
        self._needing_beds = self._phases(lambda phase: phase.needs_bed)
        self._never_released = self._phases(lambda phase: phase.only_isolated)
        self._recovered = self._phases(lambda phase: phase.condition in ("recovered", "susceptible"))
        self._recovered &= ~self._never_released

        # Within a step, tests come before whatever else is due.
        per_day, tests = structure.steps_per_day, defaultdict(list)
        for sitting in sittings(structure, programme, group):
            last_of_week = (int(sitting.time + TOLERANCE) // 7 + 1) * structure.steps_per_week - 1
            tests[min(self._steps(sitting.time), last_of_week)].append(sitting)
        for day, measures in enumerate(programme.days):
            self._travel(day, measures.present_in(group), programme.days[max(day - 1, 0)].present_in(group))
            at_first = () if day else structure.groups[group].doses
            self._shield(day * (per_day + 1), (*at_first, *(measures.doses[group] if measures.doses else ())))
            if measures.immunised:
                cohort, (doses, protected) = self._first_cohort, measures.immunised[group]
                self._add(IMMUNISE, cohort, cohort, moment=day * (per_day + 1), uptake=doses, protected=protected)
            for self._step in range(day * per_day, (day + 1) * per_day):
                for sitting in tests.get(self._step, ()):
                    self._screen(sitting)
                self._agenda.depart(self._step)
            self._end_day(day, measures)
            if measures.tracing:
                catches_up = day > 0 and (measures.begins_tracing or not programme.days[day - 1].tracing)
                self._trace(day, measures.tracing, measures.present_in(group), catches_up)

    def places(self) -> list[Place]:
        free = [Place(self.group, Role.FREE, number) for number in range(len(self.structure.free_shares(self.group)))]
        return [*free, *filter(None, [self._known, self._away]), self._open_ended, *self._agenda.places()]

    def _travel(self, day: int, present: float, before: float) -> None:
        """Travel goes on daily, for those who are released or get well later. The first cases start on campus."""
        self._away = Place(self.group, Role.AWAY) if present < 1 else self._away
        if self._away:
            self._add(
                TRAVEL,
                self._away,
                self._first_cohort,
                moment=day * (self.structure.steps_per_day + 1),
                targets=len(self.structure.free_shares(self.group)),
                phases=~self._never_released if day else 1 << len(self.structure.course) - 1 | 1,
                present=present,
                returns=present > before or present == 1,
            )

    def _shield(self, moment: int, doses: tuple[Dose, ...]) -> None:
        changes: list[tuple[Amount, int, int]] = [
            (0, level, 0) for level in range(1, len(self.levels)) if self.structure.wanes
        ]
        changes += [(dose.share, self.levels.index(dose.before), self.levels.index(dose.after)) for dose in doses]
        cohort = self._first_cohort
        for share, level, new_level in changes:
            self._add(SHIELD, cohort, cohort, moment=moment, uptake=share, level=level, new_level=new_level)

    def _screen(self, sitting: Sitting) -> None:
        measures, structure = sitting.measures, self.structure
        delay, stay = self._days("delay_days", measures.delay_days, measures.uncertain), self._stay_under(measures)
        due = Due(self._step, delay) if isinstance(delay, OwnTime) else Due(self._step + self._steps_to_result(delay))
        waiting = self._place(Role.WAITING, due, partial(self._give_result, stay=stay), stay)
        wrong = None
        if self.false_positives and measures.specificity != 1:
            wrong = self._place(Role.WRONGLY_WAITING, due, partial(self._give_wrong_result, stay=stay), stay)
        typical, present = sitting.uptake(structure, self.group), measures.present_in(self.group)
        planned = (
            typical * structure.free_shares(self.group)[sitting.cohort] * structure.groups[self.group].size * present
        )
        is_own = structure.if_uncertain("never_tested_share")
        self._add(
            SCREEN,
            Place(self.group, Role.FREE, sitting.cohort),
            waiting,
            wrong_target=wrong,
            counted=measures.counted and not measures.test_everyone,
            profile=self.profiles.index(measures.profile),
            present=present,
            planned=planned,
            uptake=sitting.tests_each / complement("never_tested_share") - sitting.turn if is_own else typical,
            sensitivity=or_own(measures.sensitivity, structure.sensitivity),
            sensitivity_kept=measures.sensitivity_kept,
            specificity=or_own(measures.specificity, structure.specificity),
            pool_size=measures.pool_size,
        )
        self.samples[self._step // structure.steps_per_day] += planned

    def _give_result(self, waiting: Place, share: Amount, stay: Days | None) -> None:
        staying, isolate = self._needing_beds, partial(self._add, MOVE, waiting, share=share, finds_cases=True)
        if stay is None:
            isolate(self._open_ended, phases=staying & ~self._recovered)
            staying &= self._recovered
        if staying:
            isolate(self._stay(Role.STAYING, stay), phases=staying)
        self._send_home(waiting, self._known, share=share, phases=~self._needing_beds, empties=True)

    def _give_wrong_result(self, waiting: Place, share: Amount, stay: Days | None) -> None:
        self._add(MOVE, waiting, self._stay(Role.WRONGLY_STAYING, stay), share=share, empties=True, finds_cases=True)

    def _stay(self, role: Role, days: Days | None) -> Place:
        usual = Due(self._step + round(self.structure.usual_stay_days * self.structure.steps_per_day))
        return self._place(role, usual if days is None else self._due(self._step, days), self._release)

    def _release(self, place: Place, share: Amount) -> None:
        if self._never_released:
            self._add(MOVE, place, self._open_ended, share=share, phases=self._never_released)
        known = self._known if place.role is Role.STAYING else None
        self._send_home(place, known, share=share, phases=~self._never_released, empties=True)

    def _end_day(self, day: int, measures: Measures) -> None:
        structure, per_day, stay = self.structure, self.structure.steps_per_day, self._stay_under(measures)
        self.admitting.append(self._open_ended if stay is None else self._stay_of_the_ill(day, stay))
        moment = (day + 1) * (per_day + 1) - 1
        self._send_home(self._open_ended, self._known, moment=moment, phases=self._recovered)
        if self._known and day % 7 == 6:
            own, days = structure.if_uncertain("exempt_days"), structure.exempt_days
            due = Due(self._step + 1, OwnTime(own)) if own else Due(self._step + 1 + round(days * per_day))
            exempt = self._place(
                Role.EXEMPT, due, lambda at, share: self._send_home(at, None, share=share, empties=True)
            )
            self._add(MOVE, self._known, exempt, moment=moment, phases=1 << len(structure.course) - 1 | 1)

    def _trace(self, day: int, tracing: Tracing, present: float, catches_up: bool) -> None:
        structure, stay = self.structure, self._days("quarantine_days", tracing.quarantine_days, tracing.uncertain)

        def to_reach(step: int) -> Place:
            return self._place(Role.TRACED, Due(step), lambda place, _: self._reach(place, tracing, stay), stay)

        def pass_on(place: Place, share: Amount) -> None:
            # Each step's share is reached apart from the rest, so that nobody is offered prophylaxis twice.
            self._add(MOVE, place, to_reach(self._step), share=share, empties=True)

        # The day's cases came in all through it, so half a day of the delay has passed.
        delay = self._days("tracing_delay_days", tracing.delay_days - 0.5, tracing.uncertain)
        infected, others = tracing.liable[self.group] if tracing.liable else (1, 1)
        exemption = (
            {"liable_infected": infected, "liable_others": others}
            if structure.exempts_evenly
            else {"unvaccinated": others, "protected": 1 - others / infected if infected else 0}
        )
        self._add(
            TRACE,
            self._first_cohort,
            self._place(Role.TRACED, Due(self._step + 1, delay), pass_on, stay)
            if isinstance(delay, OwnTime)
            else to_reach(self._step + 1 + math.floor(max(delay, 0) * structure.steps_per_day)),
            moment=(day + 1) * (structure.steps_per_day + 1) - 1,
            catches_up=catches_up,
            present=max(present, _FEWEST_PRESENT),
            reach=or_own(tracing.reach, structure.reach),
            contacts_per_case=or_own(tracing.contacts_per_case, structure.contacts_per_case),
            leaky=tracing.leaky,
            **exemption,
        )

    def _stay_of_the_ill(self, day: int, stay: Days) -> Place:
        """Return a place that is released on the right day: that of the day's positives, if there is one."""
        per_day = self.structure.steps_per_day
        first, wait = self._due(day * per_day, stay)
        first = first if wait else max(first, self._step + 1)
        shared = (step for step, own in self._agenda.dues(Role.STAYING) if own == wait and 0 <= step - first < per_day)
        return self._agenda.place(Role.STAYING, Due(min(shared, default=first), wait), self._release, day * per_day)

    def _reach(self, traced: Place, tracing: Tracing, stay: Days) -> None:
        def release(place: Place, share: Amount) -> None:
            everyone = len(self.structure.free_shares(self.group))
            self._add(MOVE, place, self._first_cohort, share=share, targets=everyone, empties=True)

        if dose := tracing.prophylaxis:
            effects: dict[str, Any] = {"effectiveness": dose.effectiveness, "protected": dose.immunises}
            steps = dose.within_days * self.structure.steps_per_day
            self._add(PROPHYLAXIS, traced, traced, uptake=dose.uptake, within_steps=steps, **effects)
        self._add(MOVE, traced, self._place(Role.QUARANTINED, self._due(self._step, stay), release), empties=True)

    def _send_home(self, source: Place, known: Place | None, **details: Any) -> None:
        cohorts = 1 if known else len(self.structure.cohort_shares)
        self._add(MOVE, source, known or self._first_cohort, targets=cohorts, **details)

    def _place(self, role: Role, due: Due, then: Departure, stay: Days | None = None) -> Place:
        return self._agenda.place(role, due, then, self._step, stay)

    def _days(self, name: str, days: float, uncertain: tuple[str, ...]) -> Days:
        own = self.structure.if_uncertain(name) if name in uncertain else None
        return OwnTime(own, days - own.typical) if own else days

    def _stay_under(self, measures: Measures) -> Days | None:
        days = measures.isolation_days
        return None if days is None else self._days("isolation_days", days, measures.uncertain)

    def _due(self, step: int, days: Days) -> Due:
        return Due(step, days) if isinstance(days, OwnTime) else Due(step + self._steps(days))

    def _add(self, action: int, source: Place, target: Place, moment: int | None = None, **details: Any) -> None:
        moment = self._step + self._step // self.structure.steps_per_day if moment is None else moment
        self.events.append(Event(moment, action, source, target, **details))

    def _steps(self, days: float) -> int:
        steps = days * self.structure.steps_per_day
        nearest = math.floor(steps + 0.5 + TOLERANCE)
        self.moves_an_event |= abs(steps - nearest) > TOLERANCE
        return nearest

    def _steps_to_result(self, days: float) -> int:
        """A delay between two steps takes one or the other, test by test, so that its mean is as stated."""
        if not self.structure.splits_delays:
            return self._steps(days)
        exact = days * self.structure.steps_per_day
        steps = min(max(round(exact + self._delay_owed), math.floor(exact + TOLERANCE)), math.ceil(exact - TOLERANCE))
        self._delay_owed += exact - steps
        return steps

    def _phases(self, chosen: Callable[[Phase], bool]) -> int:
        return sum(1 << index for index, phase in enumerate(self.structure.course) if chosen(phase))


def or_own(value: float | None, own: Quantity) -> Amount:
    return own if value is None else value
