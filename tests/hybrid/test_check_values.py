"""Liège at the paper's point, against the values of an independent implementation, and against theory."""

import numpy as np
import pytest
from scipy.optimize import brentq

import campusscreen as cs
from simulator.hybrid.programme import Measures
from simulator.hybrid.reproduction_number import days_at_large

NONE, INTENSIVE = cs.Policy(participation=0), cs.Policy(participation=0.9, rounds_per_week=2, delay_days=1)
SMALL_STEP_LIMIT = 9788.6


@pytest.mark.parametrize(
    ("policy", "cases", "positives", "infections"),
    [
        (
            cs.Policy(),
            [85.283, 236.844, 565.464, 1221.823, 2406.986, 4214.769],
            [0, 0, 101.485, 207.184, 455.748, 533.344],
            9565.22,
        ),
        (NONE, [85.283, 236.844, 569.378, 1252.728, 2520.793, 4481.713], [0] * 6, 10727.62),
        (
            INTENSIVE,
            [76.938, 169.372, 331.917, 623.503, 1136.094, 1987.336],
            [212.886, 182.524, 180.264, 236.452, 373.113, 626.202],
            2633.65,
        ),
        (
            cs.Policy(noncompliance=0.2),
            [85.415, 240.202, 583.153, 1282.524, 2561.285, 4502.888],
            [0, 0, 106.519, 226.139, 511.873, 604.255],
            10606.31,
        ),
    ],
)
def test_the_ode_gives_the_check_values(liege, point, policy, cases, positives, infections):
    run = cs.simulate(liege, point, 1, policy, "ode").isel(run=0)
    np.testing.assert_allclose(run["community_cases"], cases, rtol=1e-3)
    np.testing.assert_allclose(run["positives"], positives, rtol=1e-3)
    assert run["campus_infections"] == pytest.approx(infections, rel=1e-3)


def test_a_small_step_reaches_the_limit(liege, point):
    run = cs.simulate(liege.replace(step_days=0.01), point, 1, engine="ode")
    assert run["campus_infections"].item() == pytest.approx(SMALL_STEP_LIMIT, rel=1e-3)


@pytest.mark.parametrize(
    ("rounding", "means", "deviations"),
    [
        ("floor", [97.1, 203.1, 451.7, 529.0], [11.0, 20.7, 38.5, 34.2]),
        ("unbiased", [101.5, 207.0, 454.8, 531.8], [13.7, 23.5, 41.6, 38.8]),
    ],
)
def test_the_diffusion_gives_the_check_values(liege, point, rounding, means, deviations):
    runs = cs.simulate(liege.replace(rounding=rounding), point, 50_000, engine="diffusion")
    for found, mean, deviation in (
        (runs["positives"][:, 2:], means, deviations),
        (
            runs["community_cases"],
            [85.3, 236.8, 565.7, 1222.4, 2406.8, 4211.8],
            [11.3, 24.3, 50.7, 101, 178.7, 256.7],
        ),
        (runs["campus_infections"], 9560, 543),
    ):
        np.testing.assert_allclose(found.mean("run"), mean, rtol=0.004)
        np.testing.assert_allclose(found.std("run"), deviation, rtol=0.025)


@pytest.mark.slow
def test_whole_people_reach_the_small_step_limit(liege, point):
    runs = cs.simulate(liege.replace(rounding="unbiased"), point, 300, engine="jump")["campus_infections"]
    assert (runs == runs.round()).all()
    assert runs.mean() == pytest.approx(SMALL_STEP_LIMIT, rel=0.015)
    assert runs.std() == pytest.approx(543, rel=0.15)


@pytest.mark.parametrize("engine", ["ode", "diffusion", "mixed", "jump"])
def test_a_closed_campus_ends_at_the_final_size(make_study, point, engine):
    study = make_study([0] * 40, tests=0, campus=20_000, community=10, step_days=0.05)
    point |= {"initial_community": 0, "initial_campus": 0.002, "beta_cross": 0, "beta_campus": 0.33}
    reproduction = 0.33 * (0.3 * 3.5 + 0.7 * 7)
    size = brentq(lambda share: 1 - share - np.exp(-reproduction * share), 0.1, 1)
    infections = cs.simulate(study, point, 32, engine=engine)["campus_infections"]
    assert infections.mean() / 20_000 == pytest.approx(size, abs=0.01)


@pytest.mark.parametrize(("participation", "rounds", "delay"), [(0, 1, 1), (0.5, 1, 1.5), (0.9, 7, 0.5)])
def test_the_reproduction_number_counts_the_cases_of_each_seed(make_study, point, participation, rounds, delay):
    """Below 1, each infection from the community starts a chain of 1 / (1 - R) infections."""
    days = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
    study = make_study([0] * 30, campus=1_000_000, community=50_000_000, step_days=0.02, cohort_days=days)
    point |= {"initial_community": 1e-5, "beta_community": 1 / 7, "initial_campus": 0, "beta_campus": 0.1}
    policy = cs.Policy(participation=participation, rounds_per_week=rounds, delay_days=delay)
    run = cs.simulate(study, point, 1, policy, "ode", daily=True).isel(day=slice(-28, None))
    share = run["daily_infections_from_campus"].sum() / run["daily_campus_infections"].sum()
    at_large = days_at_large(study.structure, study.priors.fixed, Measures(participation, rounds, delay))
    assert share.item() == pytest.approx(0.1 * at_large.item(), rel=0.03)
