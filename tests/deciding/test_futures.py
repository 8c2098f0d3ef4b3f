"""One process in the fit and after it, one ensemble, and the same futures behind every answer."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import campusscreen as cs
from campusscreen.analyses.futures import ensemble, regression
from campusscreen.analyses.futures.futures import Futures
from inference.marginals import Range
from inference.priors import Prior
from inference.walks import STEP_SPREAD, RandomWalk

pytestmark = pytest.mark.filterwarnings("ignore::campusscreen.CampusscreenWarning")


def alone(fit):
    return replace(
        fit, problem=replace(fit.problem, specification=replace(fit.problem.specification, is_ensemble=False))
    )


@pytest.mark.parametrize(
    "form", [{}, {"lasting": 0.2, "persistence": 0.6}, {"lasting": 0, "persistence": 0.6, "to_median": True}]
)
def test_the_coming_weeks_have_the_law_of_a_longer_priors(form):
    walk, rng = RandomWalk(Range(0.2, 0.05, 0.8), 3, 0.3, **form), np.random.default_rng(1)
    short, long = (Prior({"rate": replace(walk, size=size)}) for size in (3, 9))
    known, whole = (prior.to_values(prior.sample(rng, 5000)) for prior in (short, long))
    ours, theirs = np.log(np.hstack([known, walk.walk_on(known, 6, rng)])), np.log(whole)
    assert all(stats.ks_2samp(ours[:, week], theirs[:, week]).pvalue > 0.001 for week in (3, 8))
    assert np.corrcoef(ours.T) == pytest.approx(np.corrcoef(theirs.T), abs=0.06)


def test_a_towns_rate_is_an_autoregression_about_its_priors_median():
    walk = RandomWalk(Range(1, 0.5, 2), 1, 0.3 / STEP_SPREAD, 0, 0.6, to_median=True)
    paths = np.log(walk.walk_on(np.full((40_000, 1), np.e), 12, np.random.default_rng(1)))
    assert paths.mean(axis=0) == pytest.approx(0.6 ** np.arange(1, 13), abs=0.01)
    assert paths[:, -1].std() == pytest.approx(0.3 / (1 - 0.6**2) ** 0.5, rel=0.03)


@pytest.mark.parametrize(("shift", "is_reached"), [(0.7, True), (4, False)])
def test_weights_give_the_quantiles_asked_for_unless_too_few_runs_would_be_left(shift, is_reached):
    draws = np.random.default_rng(1).standard_normal(20_000)
    below = draws[:, None] <= stats.norm(shift).ppf(ensemble.LEVELS)
    weights = ensemble.tilted(below, ensemble.LEVELS, 1000)
    assert np.allclose(weights @ below, ensemble.LEVELS, atol=0.02) == is_reached
    assert 1 / (weights @ weights) >= 1000
    assert weights @ draws > 0.6


def test_positives_have_the_ensembles_quantiles_and_beds_move_with_them(default_fit, monkeypatch):
    pooled = regression.POOLED._replace(slopes=(0.8, *regression.POOLED.slopes[1:]), by_horizon=(0.6, 0, 0, 0, 0, 0))
    monkeypatch.setattr(regression, "POOLED", pooled)
    joined, model = (cs.forecast(fit, 4, draws=True) for fit in (default_fit, alone(default_fit)))
    table, levels = default_fit.study.data[["positives", "tests", "community_cases"]], np.array([0.1, 0.5, 0.9])
    theirs = pooled.quantiles(regression.features_of(*table.to_numpy(float).T), np.arange(1, 5), levels)
    ours, found = (np.log1p(one.loc["positives", "all"].quantile(levels).to_numpy().T) for one in (model, joined))
    assert found == pytest.approx(0.7 * theirs + 0.3 * ours, abs=0.15)
    assert np.abs(found - ours)[:, 1].min() > 0.2
    for series in ("beds", "campus_infections"):
        assert joined.loc[series, "all"].iloc[:, 2].median() > 1.15 * model.loc[series, "all"].iloc[:, 2].median()


def test_the_weights_are_found_once_and_leave_the_past_alone(default_fit):
    past, study = cs.compare(default_fit), default_fit.study
    closed = study.replace(calendar=[{"start": study.end + pd.Timedelta(days=8), "tests": 0, "contact_cut": 0.9}])
    usual, other = (Futures.of(default_fit, one, 1) for one in (study, closed))
    assert usual.is_ensemble and (usual.numbers == other.numbers).all()
    short, long = (cs.forecast(default_fit, weeks, draws=True) for weeks in (2, 12))
    pd.testing.assert_frame_equal(short, long.iloc[:, :2])
    pd.testing.assert_frame_equal(past, cs.compare(alone(default_fit)))


def test_the_ensemble_is_of_covid_alone(make_study):
    study = make_study([20, 30, 25], course="detailed")
    assert study.specification.is_ensemble
    changes = [
        {"preset": "influenza"},
        {"preset": "influenza", "movement": "learnt"},
        {"course": "paper"},
        {"movement": "reverting"},
    ]
    assert not any(study.replace(**one).specification.is_ensemble for one in changes)


def test_scenarios_and_plans_ahead_run_on_the_forecasts_futures(default_fit):
    paths = cs.forecast(default_fit, 3, draws=True)
    actual = cs.compare(default_fit, {}, ahead=3, draws=True).loc["actual"]
    assert actual["peak_beds"].round().tolist() == paths.loc["beds", "all"].max(axis=1).tolist()
    for name in ("campus_infections", "falling_ill"):
        assert actual[name].to_numpy() == pytest.approx(paths.loc[name, "all"].sum(axis=1).to_numpy(), abs=3)
    plan = cs.plan(default_fit, 3, participation=[0.5], rounds_per_week=[1], draws=101, progress=False)
    assert plan.table.at["current", "campus_infections_before_follow_up"] == actual["campus_infections"][:101].median()


def test_a_scenario_ahead_acts_from_its_date_and_never_in_the_past(small_fit):
    closure = {"contact_cut": 1, "participation": 0.5}
    scenarios = {
        "same": {},
        "now": closure,
        "past": {**closure, "start": "2020-09-21"},
        "later": {**closure, "start": "2020-11-09"},
    }
    with pytest.warns(cs.CampusscreenWarning, match="2020-09-21, which is past. It is run from 2020-10-26"):
        table = cs.compare(
            small_fit,
            {name: cs.Policy(**one) for name, one in scenarios.items()},
            baseline="actual",
            ahead=4,
            weekly=True,
        )
    averted = table["averted_high"].unstack().iloc[:, :4]
    assert averted.columns[0] == pd.Timestamp("2020-11-01")
    assert (averted.loc["same"] == 0).all() and (averted.loc["now"] > 0).all()
    assert averted.loc["past"].tolist() == averted.loc["now"].tolist()
    assert (averted.loc["later"] > 0).tolist() == [False, False, True, True]


def test_a_studys_own_weekly_values_carry_on_ahead(small_fit):
    study = small_fit.study.replace(
        scenarios={"rising": {"participation": [0.1, 0.1, 0.1, 0.1, 0.1, 0.4], "rounds_per_week": 1}}
    )
    tests = cs.compare(replace(small_fit, study=study), ahead=2).at["rising", "tests"]
    assert tests == pytest.approx(2 * 0.4 * study.campus.population, rel=0.01)


@pytest.mark.parametrize("weeks", [0, 27, 1.5])
def test_scenarios_look_1_to_26_weeks_ahead(small_fit, weeks):
    with pytest.raises(cs.InputError, match=r"ahead.*from 1 to 26"):
        cs.compare(small_fit, ahead=weeks)


@pytest.mark.slow
@pytest.mark.parametrize("campus", [3000, 20_000])
def test_norovirus_that_has_turned_is_not_forecast_to_come_back(campus):
    days = pd.DataFrame(
        {"start": pd.date_range("2027-01-11", periods=12), "days": 1, "group": "all", "series": "cases"}
    )
    study = cs.load_study(days.assign(value=[2, 3, 9, 31, 58, 49, 37, 30, 24, 19, 14, 11]), campus=campus)
    fit = cs.fit(study.replace(preset="norovirus"), effort=0.3, progress=False)
    first, second = cs.forecast(fit, 2).query("series == 'cases'")["q50"]
    assert second <= first < 7 * 11


@pytest.mark.slow
def test_with_data_to_a_thursday_a_scenario_can_begin_on_the_friday():
    days = pd.DataFrame(
        {"start": pd.date_range("2027-01-11", periods=11), "days": 1, "group": "all", "series": "cases"}
    )
    study = cs.load_study(days.assign(value=[1, 0, 2, 1, 3, 2, 4, 6, 5, 8, 9]), campus=3000).replace(preset="influenza")
    fit, closure = cs.fit(study, effort=0.25, progress=False), {"contact_cut": 1, "classes_cancelled": 1}
    scenarios = {"friday": cs.Policy(**closure), "monday": cs.Policy(**closure, start="2027-01-25")}
    draws = cs.compare(fit, scenarios, ahead=1, draws=True)
    assert draws.loc["friday", "caught_on_campus"].max() == 0 < draws.loc["monday", "caught_on_campus"].median()
    assert draws["class_days_cancelled"].groupby("scenario").max()[list(scenarios)].tolist() == pytest.approx(
        [3000 * 50 / 7, 3000 * 5]
    )
    whole = (
        cs.forecast(fit, 1, summary=True)
        .set_index(["series", "quantity"])
        .at[("campus_infections", "total_since_start"), "q50"]
    )
    assert draws.loc["actual", "infections_since_start"].median() == pytest.approx(whole, abs=2)
