"""Rules that any model of screening must keep, whatever the engine."""

import numpy as np
import pytest

import campusscreen as cs
from simulator.hybrid.schedule import SCREEN, make_schedule

pytestmark = pytest.mark.filterwarnings("ignore::campusscreen.CampusscreenWarning")
POINT = {
    "initial_community": 0.002,
    "initial_campus": 0.005,
    "beta_community": 0.15,
    "beta_campus": 0.25,
    "beta_cross": 0.03,
}


def mean_run(study, **options):
    return cs.simulate(study, POINT, 1, engine="ode", **options).isel(run=0)


@pytest.mark.parametrize("course", ["paper", "detailed"])
@pytest.mark.parametrize("tests", [10_000, 20_000, 60_000])
def test_one_more_test_changes_next_to_nothing(make_study, tests, course):
    fewer, more = (mean_run(make_study([0] * 8, tests=count, course=course)) for count in (tests, tests + 1))
    assert more["campus_infections"].item() == pytest.approx(fewer["campus_infections"].item(), rel=0.002)
    assert more["positives"].values == pytest.approx(fewer["positives"].values, rel=0.002)


def test_more_tests_are_never_worse(make_study):
    counts = np.sort(np.random.default_rng(1).integers(0, 70_000, 25))
    infections = [mean_run(make_study([0] * 8, tests=count))["campus_infections"].item() for count in counts]
    assert (np.diff(infections) <= 0).all()


def test_the_engines_agree_under_daily_tests(make_study):
    study, point = make_study([0] * 8, tests=63_000), POINT | {"beta_campus": 0.4}
    exact = cs.simulate(study, point, 1, engine="ode")["positives"].sum().item()
    for engine in ("auto", "mixed"):
        runs = cs.simulate(study, point, 1000, engine=engine)
        assert runs["positives"].sum("week").mean().item() == pytest.approx(exact, rel=0.04), engine


def test_a_single_case_gets_whole_people(make_study):
    lone = POINT | {"initial_community": 0, "initial_campus": 1e-4, "beta_community": 0}
    runs = cs.simulate(make_study([0] * 8), lone, 300)
    assert runs.attrs["engine"] == "mixed"
    assert (runs["campus_infections"] % 1 == 0).all() and (runs["campus_infections"] == 0).mean() > 0.2


@pytest.mark.parametrize("engine", ["ode", "diffusion", "mixed", "jump"])
def test_false_positives_cannot_fill_more_beds_than_there_are_people(make_study, engine):
    policy = cs.Policy(participation=1, rounds_per_week=7, specificity=0.8, isolation_days=14)
    beds = cs.simulate(make_study([0] * 4), POINT, 16, policy, engine, daily=True)["beds"]
    # Each person is free for five days on average, and then away for the wait and 14 more.
    assert 6500 < beds[:, -7:].mean() < 7800
    assert beds.max() <= 10_000


def test_a_test_on_arrival_leaves_out_those_who_are_never_tested(make_study):
    policy, study = cs.Policy(participation=0, arrival_test=True), make_study([0], tests=0)
    everyone, some = (mean_run(study.replace(never_tested_share=share), policy=policy) for share in (0, 0.4))
    assert some["positives"].item() == pytest.approx(0.6 * everyone["positives"].item(), rel=0.01)
    assert everyone["positives"].item() > 30


@pytest.mark.parametrize("within", [0, 0.7])
def test_two_alike_groups_give_the_totals_of_one(make_study, within):
    whole = make_study([0] * 6)
    one, two = mean_run(whole), mean_run(whole.replace(groups={"a": 7000, "b": 3000}, within_group_share=within))
    for name in ("positives", "community_cases", "campus_infections"):
        assert two[name].values == pytest.approx(one[name].values, rel=1e-3)
    shares = two["campus_infections_by_group"] / two["campus_infections"]
    assert shares.values == pytest.approx([0.7, 0.3], rel=1e-3)


def test_a_tail_of_positives_is_counted_and_averts_nothing(make_study):
    study = make_study([0] * 8, course="detailed")
    # Nobody starts infected on campus, since a longer tail would also start more people immune.
    point = POINT | {"initial_campus": 0}
    short, long = (cs.simulate(study.replace(positive_tail_days=days), point, 1, engine="ode") for days in (0, 8))
    assert long["positives"].sum() > 1.1 * short["positives"].sum()
    assert long["campus_infections"].item() == pytest.approx(short["campus_infections"].item(), rel=0.01)


@pytest.mark.parametrize("delay", [0.1, 0.25, 1.3])
def test_a_delay_between_two_steps_keeps_its_mean(make_study, delay):
    study = make_study([5] * 8, course="detailed", delay_days=delay)
    schedule, per_day, tested, waits = make_schedule(study.structure, study.programme), 2, {}, []
    for event in schedule.events:
        step = event.moment - event.moment // (per_day + 1)
        if event.action == SCREEN:
            tested.setdefault(event.target, []).append(step)
        elif event.empties:
            waits += [(step - when) / per_day for when in tested.pop(event.source, [])]
    assert study.structure.steps_per_day == per_day and len(waits) == 40
    assert np.mean(waits) == pytest.approx(delay, abs=0.01) and not schedule.moves_an_event
