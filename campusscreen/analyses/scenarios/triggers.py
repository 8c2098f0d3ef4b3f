"""Run a policy, whose changes may start and lift on each run's own counts.

Runs go on a week at a time, each under one of a few programmes. So the work grows with the weeks, and not with the
number of ways in which the runs have switched.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from campusscreen.analyses.replays.replay import Arm, Replay
from campusscreen.model.policies import first_and_stop
from campusscreen.study.policy import Policy
from simulator.hybrid.engine import Runs, State
from simulator.hybrid.programme import CAMPAIGN, Programme


def run_policy(replay: Replay, policy: Policy, base: Programme, changed: Programme) -> Arm:
    """Run `changed`, which is `base` under the policy, for as long as the policy's trigger says.

    Each week's known cases decide the next week. Nothing switches from the policy's `stop` on.
    """
    in_force = range(*first_and_stop(policy, replay.first_date, len(base.days)))
    prices = np.full(len(base.days), np.nan)
    prices[in_force.start :] = np.nan if policy.cost_per_assay is None else policy.cost_per_assay
    if (trigger := policy.trigger) is None:
        return replay.run(changed, prices)

    weeks, runs, first_week = replay.weeks, len(replay.noise), in_force.start // 7
    switch = _Switch(base, changed, in_force, policy.arrival_test)
    programmes = tuple(one.then_stopped(replay.follow_up_weeks) for one in switch.programmes)
    (weekly, daily, later), state, parts = replay.needs(programmes), replay.resume, list[Runs]()
    is_on, chosen = np.zeros((runs, weeks.stop), bool), np.zeros((runs, weeks.stop), int)
    for week in weeks:
        if week == weeks.start:
            is_on[:, week] = replay.latest_cases >= trigger.positives_per_week
        elif first_week <= week and 7 * week < in_force.stop:
            least = np.where(is_on[:, week - 1], trigger.lift_below or -np.inf, trigger.positives_per_week)
            is_on[:, week] = parts[-1].weekly["entering_isolation"][:, 0] >= least
        else:
            is_on[:, week] = is_on[:, week - 1]
        chosen[:, week] = switch.choose(is_on[:, : week + 1])
        parts.append(_go_on(replay, programmes, chosen[:, week], state, range(week, week + 1), weekly, daily))
        parts[-1], state = replace(parts[-1], state=None), parts[-1].state
    parts = [Runs(_end_to_end([one.weekly for one in parts]), _end_to_end([one.daily for one in parts]), None)]
    if after := range(weeks.stop, weeks.stop + replay.follow_up_weeks):
        parts.append(_go_on(replay, programmes, chosen[:, -1], state, after, later, ()))

    days_on = is_on.repeat(7, axis=1)
    arm = replay.arm(parts, programmes, chosen[:, weeks.start :], np.where(days_on, prices[: 7 * weeks.stop], np.nan))
    for own in (arm, *arm.groups.values()):
        own.outcomes["trigger_week"] = np.where(is_on.any(axis=1), is_on.argmax(axis=1) - weeks.start + 1, np.nan)
        own.outcomes["weeks_triggered"] = days_on[:, : in_force.stop].sum(axis=1) / 7
    return arm


def _go_on(
    replay: Replay,
    programmes: tuple[Programme, ...],
    chosen: np.ndarray,
    state: State | None,
    weeks: range,
    weekly: Sequence[str],
    daily: Sequence[str],
) -> Runs:
    """Run these weeks, with each run under its chosen programme."""
    replay = replace(replay, resume=state, noise=replay.noise[:, 7 * (weeks.start - replay.weeks.start) :])
    parts = [
        replay.take(np.flatnonzero(chosen == number)).series(
            programmes[number], weekly, daily, stop_week=weeks.stop, keep_state=True, among=programmes
        )
        for number in np.unique(chosen)
    ]
    back = chosen.argsort(kind="stable").argsort()
    by_week, by_day = (
        {name: np.concatenate([own[name] for own in tables])[back] for name in tables[0]}
        for tables in ([part.weekly for part in parts], [part.daily for part in parts])
    )
    return Runs(by_week, by_day, State.join([part.state for part in parts if part.state]).take(back))


def _end_to_end(tables: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    return {name: np.hstack([own[name] for own in tables]) for name in tables[0]}


class _Kind(NamedTuple):
    """A week with the changes on."""

    weeks_of_rounds: int
    begins_tracing: bool
    has_campaign: bool
    has_arrival: bool


@dataclass(frozen=True)
class _Switch:
    """What a week holds depends on when the changes came on.

    Rounds of tests count from then, and tracing catches up then. What the policy does once, on its first day, waits for
    the trigger.
    """

    base: Programme
    changed: Programme
    in_force: range
    tests_on_arrival: bool

    @cached_property
    def programmes(self) -> list[Programme]:
        return [self.base, *map(self._programme, self._kinds)]

    def choose(self, is_on: np.ndarray) -> np.ndarray:
        """Return each run's programme for the last of these weeks."""
        week, is_on = is_on.shape[1] - 1, is_on & (np.arange(is_on.shape[1]) >= self.in_force.start // 7)
        since = week + 1 - is_on[:, ::-1].cumprod(axis=1).sum(axis=1)
        was_open = np.array([self._first_open(earlier) is not None for earlier in range(week)], bool)
        rounds = [day.rounds for day in self.changed.days[: 7 * week + 7]]
        restarted = (np.flatnonzero(np.diff(rounds)) + 1).max(initial=0) // 7
        kinds = np.column_stack(
            [
                (week - np.maximum(since, restarted)) % self._period,
                (since == week) & self._adds_tracing,
                ~is_on[:, :-1].any(axis=1) & bool(self._campaign),
                ~(is_on[:, :-1] & was_open).any(axis=1) & self.tests_on_arrival,
            ]
        )
        return np.where(is_on[:, -1], (kinds[:, None] == np.array(self._kinds)).all(axis=2).argmax(axis=1) + 1, 0)

    @cached_property
    def _kinds(self) -> list[_Kind]:
        weeks = range(self.in_force.start // 7, -(-self.in_force.stop // 7))
        # A test of everyone outlasts the first week only if that is all a break.
        owed = {False, self.tests_on_arrival and any(self._first_open(week) is None for week in weeks)}
        going_on = (_Kind(week, False, False, arrival) for week in range(self._period) for arrival in sorted(owed))
        again = (_Kind(0, self._adds_tracing, False, arrival) for arrival in sorted(owed))
        first = _Kind(0, self._adds_tracing, bool(self._campaign), self.tests_on_arrival)
        return list(dict.fromkeys([*going_on, *again, first]))

    def _programme(self, kind: _Kind) -> Programme:
        """Return one whose every week is of this kind."""
        days = list(self.changed.days)
        for day in self.in_force:
            if self._period > 1:
                days[day] = days[day]._replace(weeks_of_rounds=kind.weeks_of_rounds)
            if day == self.in_force.start or day % 7 == 0:
                begins = kind.begins_tracing and not self.base.days[max(day - 1, 0)].tracing
                days[day] = days[day]._replace(begins_tracing=begins, **(self._campaign if kind.has_campaign else {}))
            if kind.has_arrival and day == self._first_open(day // 7):
                days[day] = days[day]._replace(test_everyone=True)
        return Programme(tuple(days))

    @cached_property
    def _period(self) -> int:
        """The weeks after which the policy's own rounds of tests repeat, to within half a day."""
        own = [new for old, new in zip(self.base.days, self.changed.days, strict=True) if new.rounds != old.rounds]
        rounds = np.array(list({day.rounds for day in own if day.participation}))
        drifts = (np.abs(weeks - (weeks * rounds).round() / rounds).max(initial=0) for weeks in count(1))
        return next(weeks for weeks, drift in enumerate(drifts, 1) if drift <= 1 / 14 or weeks == self.base.weeks)

    @cached_property
    def _adds_tracing(self) -> bool:
        return any(new.tracing and not old.tracing for old, new in zip(self.base.days, self.changed.days, strict=True))

    @cached_property
    def _campaign(self) -> dict[str, Any]:
        old, new = (
            {name: getattr(one.days[day], name) for day in self.in_force[:1] for name in CAMPAIGN}
            for one in (self.base, self.changed)
        )
        return {} if new == old else new

    def _first_open(self, week: int) -> int | None:
        days = range(max(7 * week, self.in_force.start), min(7 * week + 7, self.in_force.stop))
        return next((day for day in days if not self.base.days[day].is_break), None)
