"""Quick fits of the default model: they never contradict the counts, and say how well they are known."""

import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import campusscreen as cs
from benchmarks.cases import measles, spike
from campusscreen.model.headlines import HEADLINES
from campusscreen.model.target import Target
from campusscreen.report.answer import main_answer
from campusscreen.report.findings import Findings
from inference.problem import new_noise

pytestmark = pytest.mark.filterwarnings("ignore::campusscreen.CampusscreenWarning")


def ever_infected(fit):
    actual = cs.compare(fit, draws=True).loc["actual"]
    return actual["campus_infections"] + actual["infected_at_start"]


@pytest.fixture(scope="module")
def seven_cases(tmp_path_factory):
    return cs.fit(measles([1, 3, 3], tmp_path_factory.mktemp("measles")), effort=0.5, progress=False)


@pytest.fixture(scope="module")
def saved(default_fit, tmp_path_factory):
    default_fit.save(folder := tmp_path_factory.mktemp("default"))
    return folder


@pytest.mark.slow
def test_a_spike_of_positives_is_never_more_than_the_infected():
    fit = cs.fit(spike(), effort=0.2, progress=False)
    assert ever_infected(fit).min() >= fit.confirmed_cases == 132
    assert "The campus confirmed 132 cases." in main_answer(Findings(fit))[0]


def test_every_trajectory_of_a_measles_outbreak_has_its_cases(seven_cases, tmp_path):
    actual = cs.compare(seven_cases, draws=True).loc["actual"]
    assert seven_cases.trustworthy
    assert (actual["infected_at_start"] == 1).all() and actual["campus_infections"].min() >= 6
    eleven = cs.fit(measles([1, 0, 4, 2, 4], tmp_path), effort=0.2, progress=False)
    assert ever_infected(eleven).min() >= 11


def test_few_cases_get_the_posterior_and_evidence_of_plain_importance_sampling(seven_cases):
    target, rng = Target(seven_cases.problem, seed=5, steered=False), np.random.default_rng(1)
    values, noise = target.prior.to_values(target.prior.sample(rng, 200_000)), new_noise(rng, 200_000, 3)
    _, density, shortfall = target.evaluate(target.prior.to_points(values), noise)
    weights = np.exp(density.sum(axis=1)) * ~shortfall.any(axis=1)
    assert seven_cases.log_evidence == pytest.approx(np.log(weights.mean()), abs=0.25)
    ours = np.log(seven_cases.values)
    assert (np.abs(ours.mean(axis=0) - np.average(np.log(values), 0, weights)) < 0.25 * ours.std(axis=0)).all()


def test_the_answer_tells_of_those_infected_before_the_first_day(default_fit, saved):
    summary = json.loads((saved / "summary.json").read_text())
    assert summary["confirmed_cases"] == sum(default_fit.study.counts.positives) <= ever_infected(default_fit).min()
    assert summary["infected_at_start_low"] < summary["infected_at_start"] < summary["infected_at_start_high"]
    assert "had been infected before the first day" in (saved / "brief.html").read_text()
    assert summary["log_evidence"] == pytest.approx(default_fit.log_evidence, rel=1e-5)
    assert 0 < summary["log_evidence_error"] < 2


def test_the_diagnostics_are_of_the_figures_that_are_reported(default_fit):
    import arviz as az

    table, actual = default_fit.diagnostics, cs.compare(default_fit, draws=True).loc["actual"]
    assert list(table) == ["r_hat", "ess", "mcse"] and list(table.index) == [*default_fit.draws, *HEADLINES]
    for name in HEADLINES:
        assert table.at[name, "r_hat"] == pytest.approx(az.rhat(actual[name].to_numpy().reshape(-1, 4).T), abs=1e-3)
    chains = default_fit.to_arviz().posterior["beta_cross"].to_numpy()
    assert table.at["beta_cross", "r_hat"] == pytest.approx(az.rhat(chains))
    assert table.at["beta_cross", "ess"] <= 1.001 * az.ess(chains)
    assert table.at["beta_cross", "mcse"] >= 0.999 * chains.mean(axis=1).std(ddof=1) / 2


def test_arviz_sees_the_reports_predictive_checks(saved):
    import arviz as az

    data, table = az.from_netcdf(saved / "posterior.nc"), pd.read_csv(saved / "predictive.csv")
    bands = data.posterior_predictive["positives"].quantile([0.05, 0.95], ("chain", "draw"), method="inverted_cdf")
    assert np.array_equal(bands.T, table.query("series == 'positives'")[["q05", "q95"]])


@pytest.mark.parametrize("python", [sys.executable, os.environ.get("PYTHON_WITH_ARVIZ_1")], ids=["own", "arviz-1"])
def test_arviz_criticises_and_compares_fits(saved, root, python):
    if python is None:
        pytest.skip("PYTHON_WITH_ARVIZ_1 names no environment")
    script = root / "tests/fitting/read_with_arviz.py"
    ran = subprocess.run([python, script, saved / "posterior.nc"], capture_output=True, text=True)
    assert ran.stdout.split()[1:] == ["10"], ran.stderr


def test_a_saved_fit_keeps_its_chains_and_its_draws_can_be_simulated(default_fit, saved):
    again = cs.load_fit(saved)
    assert again.diagnostics.equals(default_fit.diagnostics) and again.log_evidence == default_fit.log_evidence
    assert again.predictive.equals(default_fit.predictive)
    assert cs.compare(again).equals(cs.compare(default_fit))
    assert cs.simulate(again.study, again.draws).sizes["run"] == 10_000


def test_another_seed_gives_other_trajectories_that_agree_with_the_counts(seven_cases):
    own, other = (cs.compare(seven_cases, seed=seed, draws=True).loc["actual", "campus_infections"] for seed in (1, 2))
    assert other.min() >= 6 and not own.equals(other)
    assert other.mean() == pytest.approx(own.mean(), rel=0.1)
