"""The programme that ran can change by date, and so can the people who are there for it."""

from datetime import date

import numpy as np
import pytest

import campusscreen as cs
from campusscreen.model.screening import coming_programme
from simulator.hybrid.schedule import make_schedule

pytestmark = pytest.mark.filterwarnings("ignore::campusscreen.CampusscreenWarning")
RATES = {"initial_campus": 0.005, "beta_campus": 0.35, "outside_rate": 2e-4}
MIDWAY = date(2021, 9, 22)
EVERYONE = ("susceptible", "exposed", "free_infectious", "waiting", "isolated", "symptomatic", "recovered")


@pytest.fixture(scope="module")
def made(make_study):
    def make(**settings):
        usual = {"community": None, "course": "detailed", "preset": "covid-2020", "tests": 2000, "isolation_days": 10}
        return make_study([20, 0, 20, 20, 20], **usual | settings)

    return make


def run(study, policy=None, engine="ode", runs=1, **more):
    return cs.simulate(study, RATES | more, runs, policy, engine, daily=True)


@pytest.mark.parametrize(
    "rule", [{"isolation_days": 3}, {"delay_days": 0}, {"test": "rapid"}, {"sensitivity": 0.3}, {"specificity": 0.99}]
)
def test_a_dated_rule_does_what_a_scenario_from_that_date_does(made, rule):
    usual = made(test="pcr")
    dated = usual.replace(calendar=[{"start": MIDWAY, **rule}])
    found, before = run(dated)["beds"], run(usual)["beds"]
    np.testing.assert_allclose(found, run(usual, cs.Policy(start=MIDWAY, **rule))["beds"], rtol=1e-4)
    assert np.allclose(found[0, :16], before[0, :16]) and not np.allclose(found, before, rtol=0.02)
    (name,) = rule
    undone = cs.Policy(**{name: getattr(usual.screening, name)})
    np.testing.assert_allclose(run(dated, undone)["beds"], before, rtol=1e-4)


def test_a_rule_ends_at_its_stop_and_otherwise_holds_for_forecasts_with_any_calendar(made):
    entries = [
        {"start": MIDWAY, "isolation_days": 5},
        {"start": "2021-09-27", "stop": "2021-10-04", "isolation_days": "infectious"},
    ]
    study = made(calendar=entries)
    assert [day.isolation_days for day in study.programme.days[::7]] == [10, 10, 10, None, 5]
    other = study.with_calendar([{"start": "2021-10-18", "delay_days": 3}])
    coming = coming_programme(other, study.structure.course, range(5, 7), tests=[100, 100])
    assert [(day.isolation_days, day.delay_days) for day in coming.days[::7]] == [(5, 1.5), (5, 3)]


@pytest.mark.parametrize("more", [{}, {"tracing": {"reach": 0.5, "contacts_per_case": 5}}, {"rounds_per_week": 2}])
def test_a_campus_with_people_away_is_a_smaller_campus(made, more):
    steady = {"unevenness": 0, "isolation_days": 28, **more}
    away = run(made(calendar=[{"start": "2021-09-01", "present": 4000}], **steady))
    small = run(made(campus=4000, **steady))
    for name in ("campus_infections", "positives", "beds", "quarantined"):
        np.testing.assert_allclose(away[name], small[name], rtol=0.025, atol=0.05, err_msg=name)
    assert away["away"].to_numpy() == pytest.approx(6000, rel=0.005)


@pytest.mark.parametrize("engine", ["ode", "mixed", "jump"])
def test_people_leave_and_come_back_and_none_are_lost(made, engine):
    study = made(calendar=[{"start": "2021-09-13", "stop": MIDWAY, "present": 0}], tests=[2000, 0, 2000, 2000, 2000])
    assert study.import_dates == (MIDWAY,)
    found = run(study, engine=engine, runs=16, imports=50)
    assert sum(found[name] for name in EVERYONE).to_numpy() == pytest.approx(10_000, abs=0.1)
    infections = found["daily_campus_infections"].mean("run").to_numpy()
    assert infections[7:16].max() < 0.05 < infections[6] and infections[16] > 50
    away = found["away"].mean("run").to_numpy()
    assert away[6] == 0 and away[7:16].min() > 9900 and away[16:].max() == 0


def test_the_tests_that_were_counted_are_taken_by_those_present(made):
    study = made(
        groups={"a": 8000, "b": 2000}, calendar=[{"start": "2021-09-01", "stop": MIDWAY, "present": {"a": 1000}}]
    )
    samples = make_schedule(study.structure, study.programme).samples
    assert samples.reshape(5, -1).sum(axis=1) == pytest.approx(2000)
    assert samples[:7].sum(axis=0) == pytest.approx([2000 / 3, 4000 / 3])


def test_weeks_without_counts_have_as_many_tests_for_each_person_present(made):
    study = made(weeks=7, rounds_per_week=1, calendar=[{"start": "2021-10-18", "present": 500}])
    assert make_schedule(study.structure, study.programme).samples.reshape(7, -1).sum(axis=1)[-2:] == pytest.approx(
        [2000, 100]
    )


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"present": 0.4}, "a number of people, such as 1200, and no share"),
        ({"present": 20_000}, "more people than"),
        ({"present": {"students": 5}}, 'there is no group "students"'),
        ({"present": 100}, "2,000 tests for the 100 people.*Correct the people present"),
        ({"isolation_days": 40}, "isolation_days.*at most 28"),
        ({"test": "pcrr"}, "not a known test"),
    ],
)
def test_a_bad_entry_is_refused(made, entry, words):
    with pytest.raises(cs.InputError, match=words):
        made(calendar=[{"start": "2021-09-06", **entry}])
