"""What all arms of a comparison share, and the outcomes of one arm."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property, partial
from typing import Any

import numpy as np

from campusscreen import limits
from campusscreen.errors import InputError
from campusscreen.study.policy import Policy
from campusscreen.study.sections import Costs
from simulator.hybrid.engine import State, run
from simulator.hybrid.model import Programme, Structure
from simulator.hybrid.schedule import make_schedule

_INFECTIONS = ("campus_infections", "community_infections")
ENTRIES = ("entering_isolation", "expected_false_positives")


@dataclass(frozen=True)
class Arm:
    """`running` totals are of (run, week), follow-up included. `outcomes` are of (run,), for the counted weeks."""

    running: dict[str, np.ndarray]
    outcomes: dict[str, np.ndarray]
    moves_an_event: bool


@dataclass(frozen=True, kw_only=True)
class World:
    """Draws and their luck. Outcomes are counted over `weeks`; then screening stops for `follow_up_weeks`.

    To start later than week 0, give the state to `resume`, and each of `ENTRIES` on the days before.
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
    false_stay_days: float
    resume: State | None = None
    earlier_entries: Mapping[str, np.ndarray] | None = None

    def last_day(self, weeks_counted: int) -> date:
        return self.first_date + timedelta(weeks=self.weeks.start + weeks_counted, days=-1)

    def run(self, programme: Programme, policy: Policy) -> Arm:
        """Run a programme that covers every week up to the last counted one. The policy gives its price."""
        followed, counted = programme.then_stopped(self.follow_up_weeks), len(self.weeks)
        go = partial(
            run, self.structure, followed, self.parameters, runs=len(self.noise), seed=self.seed, engine=self.engine
        )
        during = go(
            weekly=_INFECTIONS,
            daily=(*ENTRIES, "isolated", "symptomatic", "assays"),
            noise=self.noise[:, :counted],
            resume=self.resume,
            stop_week=self.weeks.stop,
            keep_state=self.follow_up_weeks > 0,
        )
        weekly = during.weekly
        if self.follow_up_weeks:
            after = go(weekly=_INFECTIONS, noise=self.noise[:, counted:], resume=during.state)
            weekly = {name: np.hstack([weekly[name], after.weekly[name]]) for name in _INFECTIONS}
        people = (self.structure.campus, self.structure.community)
        running = {
            name: weekly[name].cumsum(axis=1, dtype=float).clip(0, most)
            for name, most in zip(_INFECTIONS, people, strict=True)
        }

        schedule = make_schedule(self.structure, followed)
        assays = during.daily["assays"].astype(float)
        true_beds, false_beds = self._beds(programme, during.daily)
        outcomes = {
            **{name: totals[:, counted - 1] for name, totals in running.items()},
            "campus_infections_with_follow_up": running["campus_infections"][:, -1],
            "tests": np.full(len(assays), schedule.samples[7 * self.weeks.start : 7 * self.weeks.stop].sum()),
            "assays": assays.sum(axis=1),
            "weekly_assays": assays.reshape(len(assays), -1, 7).sum(axis=2).max(axis=1),
            "peak_beds": (true_beds + false_beds).max(axis=1),
            "isolation_days": true_beds.sum(axis=1),
            "false_isolation_days": false_beds.sum(axis=1),
        }
        if all(measures.pool_size == 1 for measures in programme.days):
            # Without pools an assay is a test, and the schedule has more digits than the kernel.
            samples = schedule.samples[7 * self.weeks.start : 7 * self.weeks.stop]
            outcomes["assays"] = outcomes["tests"]
            outcomes["weekly_assays"] = np.full(len(assays), samples.reshape(-1, 7).sum(axis=1).max().round(6))
        outcomes["cost"] = self._cost(outcomes, assays, policy)
        return Arm(running, outcomes, schedule.moves_an_event)

    def _cost(self, outcomes: Mapping[str, np.ndarray], daily_assays: np.ndarray, policy: Policy) -> np.ndarray:
        if self.costs is None:
            return outcomes["assays"]
        confinement = outcomes["isolation_days"] + outcomes["false_isolation_days"]
        cost = self.costs.per_sample * outcomes["tests"] + self.costs.per_isolation_day * confinement
        cost += self.costs.per_assay * outcomes["assays"]
        if policy.cost_per_assay is not None:
            first = max((policy.start - self.first_date).days - 7 * self.weeks.start, 0) if policy.start else 0
            cost += (policy.cost_per_assay - self.costs.per_assay) * daily_assays[:, first:].sum(axis=1)
        return cost.clip(0)

    def _beds(self, programme: Programme, daily: Mapping[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """Return the people in isolation each night: the infected, and the false positives."""
        entries = {name: daily[name] for name in ENTRIES}
        if self.earlier_entries:
            entries = {name: np.hstack([self.earlier_entries[name], values]) for name, values in entries.items()}
        true, false = entries.values()
        days = np.arange(7 * self.weeks.stop - true.shape[1], 7 * self.weeks.stop)
        stays = np.array([programme.days[day].isolation_days for day in days], dtype=float)
        since = days[-7 * len(self.weeks) :] - days[:, None]

        def staying(lengths: np.ndarray) -> np.ndarray:
            return ((lengths[:, None] - since).clip(0, 1) * (since >= 0)).astype(np.float32)

        # Whoever is still infectious and isolated needs a bed, whatever the rule.
        true_beds = np.maximum(daily["isolated"] + daily["symptomatic"], true @ staying(np.nan_to_num(stays)))
        false = false + np.sqrt(false) * self._false_luck[:, -len(days) :]
        false_beds = false @ staying(np.where(np.isnan(stays), self.false_stay_days, stays))
        return true_beds.clip(0).astype(float), false_beds.clip(0).astype(float)

    @cached_property
    def _false_luck(self) -> np.ndarray:
        shape = (len(self.noise), 7 * len(self.weeks) + limits.MAX_ISOLATION_DAYS)
        return np.random.default_rng(self.seed).standard_normal(shape, dtype=np.float32)


def refuse_unpriced(policy: Policy, costs: Costs | None, place: str) -> None:
    if policy.cost_per_assay is not None and costs is None:
        raise InputError(f"{place}: cost_per_assay has no other prices to go with. Add a [costs] table to the study.")
