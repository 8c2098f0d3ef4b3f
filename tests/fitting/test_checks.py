"""The checks of a fit, and its priors. Each check must be able to fail."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from campusscreen.analyses.assumptions.alternatives import dependence
from campusscreen.analyses.fits.verdict import judge_fit
from inference import ranks
from inference.checks import leave_one_out, predictive_p_value, pressed_side, share_of_prior_kept, tail_chances
from inference.marginals import Range, Support, Uniform
from inference.priors import Prior
from inference.walks import RandomWalk

PRIOR = Prior({"rate": Range.around(1, 1, Support(), size=3)})


@pytest.mark.parametrize(("row", "column", "value"), [(0, 0, 1.06), (-5, 1, 90)])
def test_chains_that_disagree_or_too_few_effective_draws_make_a_fit_untrustworthy(default_fit, row, column, value):
    assert judge_fit(default_fit)[0] == ()
    table = default_fit.arrays["diagnostics"].copy()
    table[row, column] = value
    (fault,) = judge_fit(replace(default_fit, arrays={**default_fit.arrays, "diagnostics": table}))[0]
    assert f"disagreed on {default_fit.diagnostics.index[row]} when its budget ran out" in fault


def test_chains_that_still_drift_make_a_fit_untrustworthy(default_fit):
    (fault,) = judge_fit(replace(default_fit, record=default_fit.record.model_copy(update={"is_steady": False})))[0]
    assert "still drifting" in fault


def test_leaving_a_count_out_gives_the_posterior_of_the_others():
    rng, seen = np.random.default_rng(1), np.array([0.0, 0.4, -0.3, 0.1, 2.5, -0.2])
    means = rng.normal(seen.mean(), len(seen) ** -0.5, 20_000)
    picked, pareto_k = leave_one_out(stats.norm.logpdf(seen, means[:, None]), rng)
    assert means[picked].mean(axis=1) == pytest.approx((seen.sum() - seen) / 5, abs=0.03)
    assert means[picked].std(axis=1) == pytest.approx(5**-0.5, rel=0.06)
    assert pareto_k.max() < 0.7 < leave_one_out(stats.norm.logpdf(rng.normal(size=(4000, 1)) * 1.2), rng)[1][0]


def test_ties_do_not_bend_the_ranks():
    rng = np.random.default_rng(1)
    counts = rng.poisson(0.5, (101, 3000)).astype(float)
    assert stats.kstest(ranks.rank(counts[0], counts[1:], rng), "uniform").pvalue > 0.01


def test_the_predictive_check_tells_the_right_spread_from_too_little():
    rng = np.random.default_rng(1)
    seen = rng.poisson(rng.gamma(4, 25, 30))
    right, narrow = rng.poisson(rng.gamma(4, 25, (4000, 30))), rng.poisson(100, (4000, 30))
    assert predictive_p_value(tail_chances(seen, narrow)) < 0.001 < 0.05 < predictive_p_value(tail_chances(seen, right))


@pytest.mark.parametrize(
    ("prior", "draws", "side"),
    [
        (Uniform(0, 1), lambda z: 1 - 0.05 * abs(z), "upper"),
        (Uniform(0.2, 1), lambda z: 0.2 + 0.05 * abs(z), "lower"),
        (Uniform(0, 1), lambda z: 0.05 * abs(z), None),
        (Uniform(0, 1, natural_ceiling=1), lambda z: 1 - 0.05 * abs(z), None),
        (Uniform(0.2, 1), lambda z: 0.6 + 0.05 * z, None),
        (Uniform(0.2, 1), lambda z: 0.2 + 0.8 * stats.norm.cdf(z), None),
        (Range(0.2, 0.1, 0.4), lambda z: 0.9 + 0.01 * z, "upper"),
    ],
)
def test_only_a_bound_that_binds_is_called_pressed(prior, draws, side):
    assert pressed_side(prior, draws(np.random.default_rng(1).standard_normal((5000, 1)))) == side


def test_draws_like_the_prior_are_told_from_informed_ones():
    rng = np.random.default_rng(1)
    values = PRIOR.to_values(PRIOR.sample(rng, 5000) * [1, 0.2, 1])
    kept = share_of_prior_kept(PRIOR, values, rng)
    assert kept == pytest.approx([1, (2 * stats.norm.cdf(0.2 * 1.645) - 1) / 0.9, 1], abs=0.04)


def test_a_stated_range_is_the_priors_median_and_95_percent():
    prior = Range(0.85, 0.6, 0.95, Support(0, 1))
    values = prior.to_values(prior.sample(np.random.default_rng(1), 100_000))
    assert np.quantile(values, [0.025, 0.5, 0.975]) == pytest.approx([0.6, 0.85, 0.95], abs=0.004)


@pytest.mark.parametrize(
    ("first", "first_law"), [(Uniform(0.1, 0.5), stats.logistic), (Range(0.2, 0.1, 0.3), stats.norm)]
)
@pytest.mark.parametrize("to_median", [False, True])
def test_a_walks_density_is_that_of_its_draws(first, first_law, to_median):
    walk = RandomWalk(first, size=4, step=0.2, lasting=0.3, persistence=0.5, to_median=to_median)
    prior, working = Prior({"rate": walk}), walk.sample(np.random.default_rng(1), 5000)
    assert stats.kstest(working[:, 0], first_law.cdf).pvalue > 0.01
    assert stats.kstest(working[:, 1:].ravel(), stats.t(5).cdf).pvalue > 0.01
    exact, values = (
        first_law.logpdf(working[:, 0]) + stats.t(5).logpdf(working[:, 1:]).sum(axis=1),
        walk.to_values(working),
    )
    nudged = np.stack([walk.to_values(working + 1e-6 * step) - values for step in np.eye(4)], axis=1) / 1e-6
    found = prior.log_density_of_values(values)["rate"] + np.linalg.slogdet(nudged)[1]
    assert found == pytest.approx(exact, abs=1e-3)
    assert prior.to_working(values) == pytest.approx(working, abs=1e-6)


def test_a_prior_is_cut_off_at_the_most_that_the_simulator_takes():
    prior = Prior({"rate": RandomWalk(Range.around(1, 1, Support(most=5)), size=30, step=0.3)})
    assert 4.9 < prior.to_values(prior.sample(np.random.default_rng(1), 2000)).max() <= 5
    assert np.isfinite(prior.log_density(np.log([[4.9] * 30, [5.1] * 30]))).tolist() == [True, False]


@pytest.mark.parametrize(("form", "degree"), [("default", "heavily"), ("of the paper", "little")])
def test_only_a_failed_fit_of_the_default_model_still_counts_against_an_effect(form, degree):
    rows = {("as in the study", ""): (100, True), ("model", form): (30, False), ("sensitivity", "0.6"): (90, True)}
    table = pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows), ["averted", "trustworthy"])
    assert dependence(table)[0] == degree
