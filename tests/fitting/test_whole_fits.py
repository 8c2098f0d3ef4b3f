"""Whole fits, through the public API."""

import json

import numpy as np
import pandas as pd
import pytest

import campusscreen as cs
from benchmarks.accuracy import c2st
from benchmarks.outbreaks import bands, load_outbreak
from benchmarks.terms import load_terms
from campusscreen.model.headlines import HEADLINES
from campusscreen.report.answer import main_answer
from campusscreen.report.findings import Findings

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::campusscreen.CampusscreenWarning")]
CAMPUSES = {"boston-university": (43276, 692958), "ohio-state": (61391, 1316756), "uiuc": (50000, 209689)}


def load_campus(data, name):
    return cs.load_study(data / name / "weekly.csv", campus=CAMPUSES[name][0], community=CAMPUSES[name][1])


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_liege_matches_a_posterior_made_without_a_network(shared, liege, seed):
    fit, reference = cs.fit(liege, seed), pd.read_csv(shared / "reference" / "liege-posterior.csv")
    assert fit.trustworthy
    assert fit.draws.shape == (10_000, 5)
    assert (fit.draws >= 0).all(axis=None)
    assert c2st(fit.draws.drop_duplicates(), reference) <= 0.53


@pytest.mark.parametrize("name", CAMPUSES)
def test_real_campuses_lie_on_narrow_bands(shared, name):
    fit = cs.fit(load_campus(shared / "data", name))
    checks = Findings(fit).checks
    assert fit.trustworthy
    assert checks["inside_90_band"] >= 0.85 * checks["fitted_counts"]
    assert checks["median_band_over_count"] <= 1


def test_princeton_fits_by_group_and_the_report_shows_each(shared, tmp_path):
    fit = cs.fit(load_outbreak(shared / "data", "princeton", tmp_path))
    inside, widths = bands(fit)
    assert fit.trustworthy and inside.mean() >= 0.8 and np.median(widths) <= 2
    assert cs.simulate(fit.study, fit.draws).sizes["run"] == 10_000
    fit.save(tmp_path / "out")
    groups = pd.read_csv(tmp_path / "out" / "scenarios-by-group.csv").query("scenario == 'actual'").set_index("group")
    assert groups["campus_infections"].idxmax() == "undergraduate"
    assert all(group in (tmp_path / "out" / "report.html").read_text() for group in groups.index)


def test_a_wave_that_began_before_the_first_day_is_told_whole(shared):
    term = next(term for term in load_terms(shared / "data") if term.name == "princeton-omicron-2022")
    fit = cs.fit(term.study(weeks=6), effort=0.3)
    actual, answer = cs.compare(fit, draws=True).loc["actual"], main_answer(Findings(fit))[0]
    assert (actual["campus_infections"] + actual["infected_at_start"]).min() >= 1114
    assert "before the first day" in answer and "confirmed 1,114 cases" in answer


def test_an_update_agrees_with_a_fresh_fit_and_says_when_it_cannot_be_one():
    study = cs.load_study("state-university")
    earlier = cs.fit(study.replace(weeks=7), effort=0.3)
    updated, fresh = cs.fit(study, start=earlier), cs.fit(study, seed=2)
    assert fresh.weights and not updated.weights, "an update trains no flow"
    error = np.hypot(updated.record.log_evidence_error, fresh.record.log_evidence_error)
    assert updated.log_evidence == pytest.approx(fresh.log_evidence, abs=1 + 3 * error)
    own, other = np.log(updated.draws), np.log(fresh.draws)
    assert ((own.mean() - other.mean()).abs() < 0.3 * other.std()).all()
    assert (own.std() / other.std()).between(0.75, 1.25).all()
    for week, factor, reason in ((2, 1.1, "revised"), (7, 30, "surprise")):
        table = study.data
        table.loc[week, "positives"] = round(table.loc[week, "positives"] * factor)
        assert reason in cs.fit(study.replace(data=table), effort=0.05, start=earlier).warnings[-1]


def test_update_redoes_the_forecast_and_the_plan_and_scores_the_last_forecast(command, root, tmp_path):
    lines = (root / "data/state-university/weekly.csv").read_text().splitlines()
    table, out = tmp_path / "a.csv", tmp_path / "out"
    table.write_text("\n".join(lines[:-1]))
    command("run", table, "--campus", 30_000, "--community", 300_000, "--effort", 0.2, "--out", out)
    command("forecast", out, "--weeks", 2)
    command("plan", out, "--weeks", 2, "--participation", "0.3,0.6", "--rounds-per-week", 1)
    earlier, planned = pd.read_csv(out / "forecast.csv"), pd.read_csv(out / "plan.csv")
    table.write_text("\n".join([*lines[:-1], "2021-10-25,5,many,5"]))
    assert command("update", out).returncode == 2
    assert cs.load_fit(out).study.weeks == 7
    table.write_text("\n".join(lines))
    assert command("update", out).returncode == 0
    assert pd.read_csv(out / "forecast.csv")["week_start"].unique().tolist() == ["2021-11-01", "2021-11-08"]
    assert pd.read_csv(out / "plan.csv")["programme"].equals(planned["programme"])
    scored = pd.read_csv(out / "track-record.csv").iloc[0]
    assert (scored["q50"], scored["observed"]) == (earlier["q50"][0], int(lines[-1].split(",")[2]))
    assert "Nothing has changed" in command("update", out).stdout


def test_constant_rates_fail_on_ohio_state_and_say_where(shared):
    study = load_campus(shared / "data", "ohio-state").replace(transmission="constant", reporting="poisson")
    with pytest.warns(cs.CampusscreenWarning, match=r'It misses campus positives in the week.*"varying"'):
        assert not cs.fit(study, effort=0.3).trustworthy


def test_a_prior_that_binds_is_not_trusted(liege):
    fit = cs.fit(liege.replace(prior={"beta_campus": [0, 0.22]}), effort=0.3)
    assert not fit.trustworthy
    assert any("beta_campus against the upper bound" in warning for warning in fit.warnings)
    assert fit.draws["beta_campus"].max() <= 0.22


def test_impossible_counts_write_everything_and_warn(command, tmp_path):
    table = tmp_path / "weekly.csv"
    table.write_text("week,tests,positives,cases\n2021-09-06,900,0,9000\n2021-09-13,900,890,0\n2021-09-20,900,0,9000\n")
    settings = ["--set", "transmission=constant", "--set", "reporting=poisson", "--effort", 0.1]
    ran = command("run", table, "--campus", 1000, "--community", 20_000, "--out", tmp_path / "out", *settings)
    assert ran.returncode == 0
    assert ran.stdout.startswith("DO NOT RELY ON THIS")
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["trustworthy"] is False
    assert np.isfinite(pd.read_csv(tmp_path / "out" / "draws.csv")).all(axis=None)


def test_a_sharp_outbreak_is_followed_with_gaps_and_no_community(make_study):
    study = make_study([20, 25, 60, 310, 520, None, 60, 0], tests=[9000] * 7 + [0], campus=12_000, course=None)
    fit = cs.fit(study, effort=0.5)
    fitted = fit.predictive.iloc[[0, 1, 2, 3, 4, 6]]
    assert fit.trustworthy
    found = fit.trajectories()["screened_positives"].sum("group").coarsen(day=7).sum().median("draw")
    assert found[3:5].to_numpy() == pytest.approx([310, 520], rel=0.25)
    # Each band leaves its count out, so one in ten should miss.
    assert fitted["observed"].between(fitted["q05"], fitted["q95"]).sum() >= 5


def test_a_new_week_refits_into_the_same_folder(command, tmp_path):
    for until in (["--until", "2020-10-18"], []):
        assert command("run", "liege", "--effort", 0.1, "--out", tmp_path, *until).returncode == 0
    assert json.loads((tmp_path / "history" / "summary-2020-10-18.json").read_text())["weeks"] == 5
    assert "How the estimates moved" in (tmp_path / "report.html").read_text()


def test_the_seed_decides_a_fit_whatever_the_threads(liege, monkeypatch):
    first = cs.fit(liege, 5, effort=0.05)
    monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", 1)
    assert first.draws.equals(cs.fit(liege, 5, effort=0.05).draws)


def test_intervals_are_calibrated_and_a_calibration_resumes(liege, tmp_path, monkeypatch):
    first = cs.calibrate(liege, fits=1, effort=0.5, folder=tmp_path)
    held_out = first.table.loc["held_out"]
    assert list(held_out.index[-6:]) == ["beta_cross", *HEADLINES]
    assert held_out["coverage_90"].between(0.85, 0.95).all()
    monkeypatch.delattr("campusscreen.analyses.calibration.trials.fit_quietly")
    assert cs.calibrate(liege, fits=1, effort=0.5, folder=tmp_path).ranks.equals(first.ranks)
    assert (tmp_path / "calibration-coverage.png").is_file()


def test_the_quick_sensitivity_estimate_agrees_with_a_refit(liege, small_fit, out):
    refitted = cs.sensitivity(liege, vary={"noncompliance": [0.2]}, effort=0.15, folder=out).table["averted"]
    estimated = Findings(small_fit).assumptions["averted"]
    assert refitted.iloc[1] < refitted.iloc[0]
    assert estimated["noncompliance", "0.2"] == pytest.approx(refitted.iloc[1], rel=0.1)
    assert (out / "sensitivity.png").is_file()


def test_a_network_answers_for_other_counts_of_its_design_alone(liege, point, tmp_path):
    cs.train_network(liege, 20_000).save(tmp_path)
    network, table = cs.load_network(tmp_path), liege.data
    truth = {**point, "initial_community": 0.01, "initial_campus": 0.02}
    run = cs.simulate(liege, truth, runs=1).isel(run=0)
    other = liege.replace(data=table.assign(**{name: run[name].values for name in ("positives", "community_cases")}))
    draws = network.draws(other)
    assert (draws.quantile(0.001) < pd.Series(truth)).all() and (pd.Series(truth) < draws.quantile(0.999)).all()
    assert draws["beta_community"].std() < 0.03
    corrected, fresh = cs.fit(other, network=network, effort=0.5).draws, cs.fit(other, effort=0.5).draws
    assert ((corrected.mean() - fresh.mean()).abs() < 0.25 * fresh.std()).all()
    assert (corrected.std() / fresh.std()).between(0.8, 1.25).all()
    with pytest.raises(cs.InputError, match="unlike any"):
        network.draws(liege.replace(data=table.assign(positives=[0, 0, 110, 2, 490, 5])))
    with pytest.raises(cs.InputError, match="another design"):
        network.draws(liege.replace(campus_population=40_000))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", ["liege", "small-college"])
def test_stock_sbi_takes_our_problem_as_it_is(name, tmp_path, monkeypatch):
    import torch
    from sbi.inference import NPE, simulate_for_sbi

    monkeypatch.chdir(tmp_path)
    torch.manual_seed(1)
    prior, simulator, observation = cs.sbi_problem(cs.load_study(name))
    theta, x = simulate_for_sbi(simulator, prior, 500, simulation_batch_size=250, show_progress_bar=False)
    estimator = NPE(prior, show_progress_bars=False).append_simulations(theta, x).train(max_num_epochs=2)
    assert x.shape == (500, len(observation))
    assert estimator.sample((7,), observation[None]).shape == (7, 1, theta.shape[1])
