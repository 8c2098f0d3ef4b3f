"""Runs that switch programmes week by week, against each run on its own under one programme made for it."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

import campusscreen as cs
from campusscreen.analyses.scenarios.comparison import replay_of
from campusscreen.analyses.scenarios.triggers import run_policy
from simulator.hybrid.programme import CAMPAIGN, Programme

pytestmark = pytest.mark.filterwarnings("ignore::campusscreen.CampusscreenWarning")
WEEKS, START, LIFT = 12, 12, 9
TESTING = {"participation": 0.8, "contact_cut": 0.6}
POLICIES = {
    "tests and longer stays": {**TESTING, "rounds_per_week": 2, "delay_days": 2, "isolation_days": 9, "pool_size": 4},
    "every other week": {**TESTING, "rounds_per_week": 0.5},
    "tracing with prophylaxis": {"contact_cut": 0.6, "tracing": {"reach": 0.6}, "prophylaxis": True},
    "what is done once": {**TESTING, "arrival_test": True, "vaccination": {"share": 0.65}},
    "within dates": {**TESTING, "arrival_test": True, "start": "2027-01-27", "stop": "2027-03-10"},
}


@pytest.fixture(scope="module")
def study():
    campus = {"population": 3000, "groups": {"students": 2400, "staff": 600}}
    closed = [{"start": "2027-01-25", "stop": "2027-02-03", "tests": 0}]
    return cs.load_study("influenza").replace(weeks=WEEKS, campus=campus, scenarios=None, calendar=closed)


@pytest.fixture(scope="module")
def replay(study):
    fit = cs.fit(study, progress=False)
    # Without noise, it cannot matter which place a person waits in.
    return replace(replay_of(study, fit.problem, fit.filtered()), engine="ode").take(np.arange(24))


def made_for(is_on, study, policy):
    base, changed = study.programme.days, study.programme_under(policy, "policy").days
    first, stop = ((day - study.start).days for day in (policy.start or study.start, policy.stop or study.end))
    days = [(changed if is_on[day // 7] else base)[day] for day in range(7 * WEEKS)]
    in_force = [day for day in range(first, stop + (not policy.stop)) if is_on[day // 7]]
    for day in in_force[:1]:
        days[day] = days[day]._replace(**{name: getattr(changed[first], name) for name in CAMPAIGN})
    for day in [day for day in in_force if not base[day].is_break][: policy.arrival_test]:
        days[day] = days[day]._replace(test_everyone=True)
    return Programme(tuple(days))


@pytest.mark.parametrize("name", POLICIES)
def test_each_run_has_the_programme_that_its_own_cases_call_for(study, replay, name):
    policy = cs.Policy(**POLICIES[name], trigger={"positives_per_week": START, "lift_below": LIFT})
    arm = run_policy(replay, policy, study.programme, study.programme_under(policy, "policy"))
    is_on = np.zeros((len(replay.noise), WEEKS), bool)
    for week, day in enumerate(study.week_starts[1:], start=1):
        called = arm.weekly["known_cases"][:, week - 1] >= np.where(is_on[:, week - 1], LIFT, START)
        may_switch = (policy.start or day) < day + timedelta(7) and day < (policy.stop or study.end)
        is_on[:, week] = called if may_switch else is_on[:, week - 1]
    switches = np.diff(is_on).sum(axis=1)
    assert switches.max() >= (2 if policy.stop else 3)
    for run in np.argsort(-switches, kind="stable")[:20]:
        alone = replay.take(np.array([run])).run(made_for(is_on[run], study, policy), np.full(7 * WEEKS, np.nan))
        for outcome, values in alone.groups["students"].outcomes.items():
            assert arm.groups["students"].outcomes[outcome][run] == pytest.approx(values[0], 2e-3, 0.01), outcome
