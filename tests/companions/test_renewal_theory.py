"""The renewal model against closed forms, conservation laws and values from an independent implementation."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

from campusscreen.companions.renewal.plan import Plan
from campusscreen.companions.renewal.settings import RenewalSettings
from simulator.renewal import curves
from simulator.renewal.chance import simulate

AGES = np.linspace(0, 30, 301)


def plan(**settings):
    return Plan(RenewalSettings(**settings))


def total(**settings):
    return plan(**settings).outcomes()["total_infections"]


def test_the_pcr_curve_has_its_check_values():
    found = curves.kucirka(np.array([1e-300, 3, 4, 5, 8, 14, 21, 30]))
    assert found == pytest.approx([0, 0.0242, 0.2945, 0.6155, 0.8083, 0.6318, 0.3685, 0.1967], abs=1e-4)


@pytest.mark.parametrize("seed", range(10))
def test_a_step_on_a_schedule_follows_its_closed_form(seed):
    height, blind, reach, interval, delay = np.random.default_rng(seed).uniform([0, 0, 6, 0.5, 0], [1, 5, 40, 12, 4])
    course = plan(
        sensitivity_curve="step",
        sensitivity=height,
        blind_days=blind,
        reach_days=reach,
        interval_days=interval,
        delay_days=delay,
    ).course
    rounds, part = np.divmod(np.maximum(np.minimum(AGES - delay, reach) - blind, 0) / interval, 1)
    assert course.at_large(AGES) == pytest.approx((1 - height) ** rounds * (1 - height * part), abs=2e-3)


def test_random_testing_is_exponential_and_weaker_than_a_schedule():
    course = plan(sensitivity_curve="perfect", sensitivity=0.7, delay_days=0, schedule="random").course
    assert course.at_large(AGES) == pytest.approx(np.exp(-0.7 * AGES / 7))
    assert plan(sensitivity_curve="perfect", schedule="random").r_screened == pytest.approx(0.599, abs=1e-3)
    assert plan(sensitivity_curve="perfect").r_screened == pytest.approx(0.258, abs=1e-3)


def test_people_never_detected_stay_at_large():
    found = plan().course.at_large(np.array([5, 10, 15, 30]))
    assert found == pytest.approx([0.9804, 0.4723, 0.1588, 0.0532], abs=1e-3)
    assert plan().r_screened == pytest.approx(0.9991, abs=1e-3)


@pytest.mark.parametrize(
    ("settings", "infections"),
    [
        ({"interval_days": 3, "r0": 2.3}, 472.7),
        ({"interval_days": 3, "r0": 1.75, "generation": "park"}, 459.3),
        ({"interval_days": 3, "r0": 2.3, "generation_mean_days": 8.86}, 477.0),
        ({"interval_days": 3, "r0": 1.75, "generation": "park", "generation_sd_days": 6.1}, 463.0),
        ({"interval_days": 3, "r0": 1.75, "generation": "park", "max_age_days": 21}, 535.5),
        ({"interval_days": 3, "r0": 2.3, "max_age_days": 60}, 468.2),
        ({"interval_days": 3, "r0": 1.65, "delay_days": 3}, 490.0),
        ({"r0": 1.8, "generation": "park", "sensitivity_curve": "step"}, 498.0),
        ({"imports_per_day": 2}, 871),
        ({"imports_per_day": 5}, 1825),
    ],
)
def test_infections_match_an_independent_implementation(settings, infections):
    assert total(**settings) == pytest.approx(infections, rel=0.002)


def test_without_transmission_only_imports_infect():
    assert total(r0=0, specificity=1) == pytest.approx(3 + 9997 * -math.expm1(-80 / 10_000), rel=1e-9)
    weekly = total(r0=0, specificity=1, days=10, imports_per_day=[100, 20], immune_campus=0.5)
    assert weekly == pytest.approx(3 + 4997 * -math.expm1(-760 / 10_000), rel=1e-9)


@pytest.mark.parametrize(("immune", "participation"), [(0, 0), (0.3, 0), (0, 0.3)])
def test_a_closed_outbreak_reaches_the_final_size(immune, participation):
    closed = plan(r0=2, days=700, imports_per_day=0, specificity=1, immune_campus=immune, participation=participation)
    susceptible, seeds = 10_000 * (1 - immune) - 3, 2 * 3 * closed.course.initial_offspring.sum()
    size = brentq(lambda new: new + susceptible * math.expm1(-(closed.r_screened * new + seeds) / 10_000), 1, 1e4)
    assert closed.outcomes()["campus_infections"] == pytest.approx(size, rel=2e-4)


def test_false_positives_settle_at_their_balance_whether_or_not_people_are_immune():
    stay = 0.02 / 7 * 14
    for immune in (0, 0.6):
        healthy = plan(initial_infections=0, imports_per_day=0, specificity=0.98, immune_campus=immune)
        assert healthy.outbreak.beds[-1] == pytest.approx(10_000 * stay / (1 + stay), rel=1e-4)


@pytest.mark.parametrize(
    ("settings", "distribution"),
    [
        ({"generation": "sir", "infectious_days": 4}, 1 - np.exp(-AGES / 4)),
        ({"generation": "seir", "infectious_days": 4}, 1 - 2 * np.exp(-AGES / 4) + np.exp(-AGES / 2)),
        ({"generation": "seir", "infectious_days": 2}, 1 - (1 + AGES / 2) * np.exp(-AGES / 2)),
        ({"generation": [[2, 5], [12, 5]]}, np.clip((AGES - 2) / 10, 0, 1)),
    ],
)
def test_generation_times_follow_their_closed_forms(settings, distribution):
    assert plan(**settings).course.generation(AGES) == pytest.approx(distribution, abs=1e-4)


def test_a_tabulated_step_is_the_step():
    tabulated = total(sensitivity_curve=[[4, 0.3], [14, 0.3]], sensitivity=0.6)
    assert tabulated == pytest.approx(total(sensitivity_curve="short-step"))


def test_missed_tests_leaks_and_refusals_weaken_screening_as_they_should():
    assert plan(sensitivity_curve="step", participation=0.5).r_screened == pytest.approx(
        plan(sensitivity_curve="step", sensitivity=0.4).r_screened
    )
    quarter_unscreened = 0.25 * 1.6 + 0.75 * plan().r_screened
    assert plan(noncompliance=0.25).r_screened == pytest.approx(quarter_unscreened)
    assert plan(never_tested_share=0.25).r_screened == pytest.approx(quarter_unscreened)
    assert total(r0=3.2, contact_cut=0.5) == pytest.approx(total())


def test_halving_the_step_changes_little():
    assert total(step_days=0.05) == pytest.approx(total(), rel=2e-4)


@pytest.mark.parametrize("seed", range(20))
def test_people_are_conserved(seed):
    rng = np.random.default_rng(seed)
    people, days = int(10 ** rng.uniform(1, 6)), int(rng.integers(1, 100))
    outbreak = plan(
        campus_population=people,
        days=days,
        r0=rng.uniform(0, 12),
        interval_days=rng.uniform(0.5, 35),
        delay_days=rng.choice([0, 0.03, 2.57, 14]),
        isolation_days=rng.choice([0, 0.04, 9.99]),
        immune_campus=rng.uniform(0, 0.6),
        max_age_days=int(rng.integers(10, 40)),
        schedule=str(rng.choice(["regular", "random"])),
    ).outbreak
    for running_total in (outbreak.infections, outbreak.true_positives, outbreak.false_positives):
        assert np.diff(running_total).min() > -1e-9
    assert (outbreak.true_positives <= outbreak.infections + 3 + 1e-9).all()
    assert outbreak.infections[-1] + 3 <= people
    assert outbreak.beds.min() > -1e-9
    assert len(outbreak.beds) == 10 * days + 1


@pytest.mark.parametrize(
    "settings",
    [
        {"noncompliance": 0.3, "participation": 0.7, "immune_campus": 0.3, "imports_per_day": 10},
        {"initial_infections": 300.5, "days": 20, "sensitivity_curve": "step", "specificity": 0.95},
    ],
)
def test_whole_people_average_to_the_equation(settings):
    large = plan(**settings)
    runs = simulate(large.course, large.term, large.outbreak, runs=200, seed=1)
    assert runs.infections[:, -1].mean() == pytest.approx(large.outbreak.infections[-1], rel=0.025)
    # The peak of a noisy count lies above the peak of its mean, by about its Poisson spread.
    peak = large.outbreak.beds.max()
    assert 0.99 * peak < runs.peak_beds.mean() < peak + 2 * math.sqrt(peak)


@pytest.mark.slow
def test_the_spread_of_terms_matches_an_independent_simulation():
    paper = plan()
    runs = simulate(paper.course, paper.term, paper.outbreak, runs=4000, seed=1)
    totals = runs.infections[:, -1] + runs.initial_infections
    assert totals.mean() == pytest.approx(472, abs=8)
    assert np.quantile(totals, [0.05, 0.95]) == pytest.approx([307, 665], abs=18)
    assert np.mean(totals >= 500) == pytest.approx(0.38, abs=0.03)
