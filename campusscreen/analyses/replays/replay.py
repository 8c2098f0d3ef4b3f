"""What all arms of a comparison share, and the outcomes of one arm."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import partial
from itertools import product, starmap
from typing import Any

import numpy as np

from campusscreen.analyses.replays import resources
from campusscreen.study.sections import Costs
from simulator.hybrid.description import Measure, Structure
from simulator.hybrid.engine import Runs, State, has_false_positives, run
from simulator.hybrid.programme import Programme
from simulator.hybrid.quantities import of_group, rows_of
from simulator.hybrid.schedule import make_schedules

# Together these are the people from whom an outbreak could go on.
CARRIERS = ("exposed", "infectious")
_TOTALS = ("infections_from_campus", "screened_positives", "falling_ill", "symptom_onsets")
_DAILY = ("beds", "false_beds", "quarantined", "assays", "tests_missed")


@dataclass(frozen=True)
class Arm:
    """`running` totals are of (run, week), follow-up included. `outcomes` and `weekly` are of counted weeks."""

    running: dict[str, np.ndarray]
    weekly: dict[str, np.ndarray]
    outcomes: dict[str, np.ndarray]
    moves_an_event: bool
    groups: dict[str, "Arm"] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Replay:
    """Draws and their noise. Outcomes are counted over `weeks`, for everyone and for each of `groups`, and then
    screening stops for `follow_up_weeks`. To start later than week 0, give the state to `resume`, the
    `latest_cases` known, and those `infected_before`, by group. The first week's `past_days` are run, and not counted.
    """

    structure: Structure
    parameters: Mapping[str, Any]
    engine: str
    seed: int
    noise: np.ndarray
    first_date: date
    weeks: range
    follow_up_weeks: int
    costs: Costs | None
    groups: tuple[str, ...] = ()
    resume: State | None = None
    latest_cases: np.ndarray | float = 0
    infected_before: Mapping[str | None, np.ndarray] = field(default_factory=dict)
    past_days: int = 0

    @property
    def first_day(self) -> int:
        return 7 * self.weeks.start + self.past_days

    def last_day(self, weeks_counted: int) -> date:
        return self.first_date + timedelta(weeks=self.weeks.start + weeks_counted, days=-1)

    def take(self, runs: np.ndarray) -> "Replay":
        parameters = {name: rows_of(values, runs) for name, values in self.parameters.items()}
        resume, cases = self.resume and self.resume.take(runs), rows_of(self.latest_cases, runs)
        before = {group: people[runs] for group, people in self.infected_before.items()}
        return replace(
            self,
            parameters=parameters,
            noise=self.noise[runs],
            resume=resume,
            latest_cases=cases,
            infected_before=before,
        )

    def series(self, programme: Programme, weekly: Iterable[str], daily: Iterable[str] = (), **options: Any) -> Runs:
        """Return the simulator's series for the counted weeks, unless the options say otherwise."""
        options = {"noise": self.noise, "resume": self.resume, "stop_week": self.weeks.stop} | options
        go = partial(run, self.structure, programme, self.parameters, runs=len(self.noise), seed=self.seed)
        return go(engine=self.engine, weekly=weekly, daily=daily, **options)

    def run(self, programme: Programme, assay_prices: np.ndarray) -> Arm:
        """Run a programme that covers every week up to the last counted one. Its assays may have a price by day."""
        followed, (weekly, daily, later) = programme.then_stopped(self.follow_up_weeks), self.needs([programme])
        parts = [self.series(followed, weekly, daily, keep_state=self.follow_up_weeks > 0)]
        if self.follow_up_weeks:
            noise = self.noise[:, 7 * len(self.weeks) :]
            parts.append(self.series(followed, later, noise=noise, resume=parts[0].state, stop_week=None))
        return self.arm(parts, (followed,), np.zeros((1, len(self.weeks)), int), assay_prices)

    def needs(self, programmes: Sequence[Programme]) -> tuple[list[str], list[str], list[str]]:
        """Return the weekly and daily series behind an arm, and the weekly ones of its follow-up."""
        infections, flows, daily = self._infections, self._flows, self._daily(programmes)
        weekly = [*flows, *self._for_groups("findable", *CARRIERS), "entering_isolation"]
        return weekly, [*daily, *(flows if self.past_days else ())], infections

    def arm(self, parts: list[Runs], programmes: tuple[Programme, ...], chosen: np.ndarray, prices: np.ndarray) -> Arm:
        """Sum up the counted weeks and any follow-up, in which a programme was `chosen` for each (run, week)."""
        during, span = parts[0], slice(7 * self.weeks.start, 7 * self.weeks.stop)
        for name in self._flows if self.past_days else ():
            during.weekly[name][:, 0] = during.daily[name][:, self.past_days : 7].sum(axis=1)
        for name in self._daily(programmes):
            during.daily[name][:, : self.past_days] = 0
        in_force = resources.InForce([one.days[span] for one in programmes], chosen.repeat(7, axis=1))
        false_positives = any(has_false_positives(self.structure, one, self.parameters) for one in programmes)
        schedules = make_schedules(self.structure, programmes, false_positives)
        samples = np.array([one.samples[span] for one in schedules])
        samples[:, : self.past_days] = 0
        moved = any(schedules[number].moves_an_event for number in np.unique(chosen))
        arm_of = partial(self._arm, parts, in_force, samples, prices[..., span], moved)
        return replace(arm_of(None), groups={group: arm_of(group) for group in self.groups})

    @property
    def _infections(self) -> list[str]:
        return ["community_infections", *self._for_groups("infections")]

    @property
    def _flows(self) -> list[str]:
        measured = (one.series for one in self.structure.measures if one.is_flow)
        return [*self._infections, *self._for_groups(*_TOTALS, *measured)]

    def _daily(self, programmes: Sequence[Programme]) -> list[str]:
        daily = self._for_groups(*_DAILY, *(one.series for one in self.structure.measures if not one.is_flow))
        if any(day.tracing for programme in programmes for day in programme.days):
            daily += (of_group("contacts_traced", one.name) for one in self.structure.groups)
        return daily

    def _for_groups(self, *names: str) -> list[str]:
        return list(starmap(of_group, product(names, (None, *self.groups))))

    def _arm(
        self,
        parts: list[Runs],
        in_force: resources.InForce,
        samples: np.ndarray,
        prices: np.ndarray,
        moves_an_event: bool,
        group: str | None,
    ) -> Arm:
        during, counted, own = parts[0], len(self.weeks), partial(of_group, group=group)
        infections = {"campus_infections": own("infections"), "community_infections": "community_infections"}
        running = {
            name: np.hstack([part.weekly[key] for part in parts]).cumsum(axis=1, dtype=float).clip(0, self._most(name))
            for name, key in infections.items()
        }
        on_campus, screened, found_ill, ill = (
            during.weekly[own(name)].sum(axis=1, dtype=float).clip(0) for name in _TOTALS
        )
        beds, false_beds, quarantined, assays, missed = (
            during.daily[own(name)].astype(float).clip(0) for name in _DAILY
        )
        members = {at: one for at, one in enumerate(self.structure.groups) if group in (None, one.name)}
        planned = in_force.pick(samples[..., list(members)].sum(axis=2))
        tests, assays = resources.tests_and_assays(in_force, planned, assays, missed)
        traced = {
            at: during.daily.get(of_group("contacts_traced", one.name), 0 * beds).clip(0) for at, one in members.items()
        }
        doses_of = partial(resources.doses_given, in_force, parameters=self.parameters)
        total = running["campus_infections"][:, counted - 1]
        outcomes = {
            "campus_infections": total,
            "community_infections": running["community_infections"][:, counted - 1],
            "campus_infections_with_follow_up": running["campus_infections"][:, -1],
            "tests": tests.sum(axis=1),
            "assays": assays.sum(axis=1),
            "weekly_assays": _by_week(assays).sum(axis=2).max(axis=1).round(6),
            "peak_beds": beds.max(axis=1),
            "isolation_days": (beds - false_beds).clip(0).sum(axis=1),
            "false_isolation_days": false_beds.sum(axis=1),
            "caught_on_campus": (on_campus / np.maximum(total, 1e-9)).clip(0, 1),
            "peak_quarantined": quarantined.max(axis=1),
            "quarantine_days": quarantined.sum(axis=1),
            **resources.class_days(in_force, {at: one.size for at, one in members.items()}, beds + quarantined),
            "contacts_traced": np.sum(list(traced.values()), axis=(0, 2), dtype=float),
            "doses": sum(doses_of(at, one.size, traced[at]) for at, one in members.items()),
        }
        share = screened / np.maximum(screened + found_ill, 1e-9)
        outcomes |= resources.costs_of(self.costs, outcomes, assays, prices, share)
        outcomes["infected_at_start"] = during.weekly[own("findable")][:, 0].astype(float).clip(0)
        for one in self.structure.measures:
            people = (
                during.weekly[own(one.series)].sum(axis=1) if one.is_flow else during.daily[own(one.series)].max(axis=1)
            )
            outcomes[outcome_of(one)] = people.clip(0) * one.share.value(self.parameters)
        outcomes |= {"falling_ill": ill, "chance_outbreak_over": is_over(during, group)[:, -1].astype(float)}
        if self.infected_before:
            outcomes["infections_since_start"] = self.infected_before[group] + total
        weekly = {"beds": _by_week(beds).max(axis=2), "known_cases": during.weekly["entering_isolation"]}
        return Arm(running, weekly, outcomes, moves_an_event)

    def _most(self, infections: str) -> float:
        people = self.structure.campus if infections == "campus_infections" else self.structure.community
        return np.inf if self.structure.wanes else people


def is_over(runs: Runs, group: str | None = None) -> np.ndarray:
    """Return, by run and week, whether nobody is latent or infectious as it ends."""
    return np.sum([runs.weekly[of_group(name, group)] for name in CARRIERS], axis=0) < 0.5


def outcome_of(measure: Measure) -> str:
    return f"{'total' if measure.is_flow else 'peak'}_{measure.name}"


def _by_week(daily: np.ndarray) -> np.ndarray:
    return daily.reshape(len(daily), -1, 7)
