"""Covariates: read as people save them, with a fitted effect that a scenario can use."""

import shutil
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import campusscreen as cs
from campusscreen.model.covariates import standardised

pytestmark = pytest.mark.filterwarnings("ignore::campusscreen.CampusscreenWarning")
RATES = {"initial_campus": 0.005, "beta_campus": 0.3, "outside_rate": 1e-4}
WEEKLY = pd.Series([-10.0, 30, 30, -10], pd.date_range("2021-09-06", periods=4, freq="7D"))


@pytest.fixture(scope="module")
def study(make_study):
    return make_study([20, 30, 25, 40], community=None)


def infections(study, policy=None, **more):
    return cs.simulate(study, RATES | more, 1, policy, "ode", daily=True)["daily_campus_infections"].to_numpy()


def from_file(study, folder, text, **keys):
    (folder / "m.csv").write_text(text)
    return study.replace(covariates={"mobility": {"file": str(folder / "m.csv"), "column": "Swipes", **keys}})


def test_a_covariate_multiplies_spread_by_the_exponential_of_its_standardised_value(study):
    own, effect = study.replace(covariates={"mobility": WEEKLY}), {"effect[mobility]": 0.4}
    rates = 0.3 * np.exp(0.4 * np.array([-1, 1, 1, -1]))
    assert infections(own, **effect) == pytest.approx(infections(study, beta_campus=rates), rel=1e-4)
    for change, scores in (
        (50, [2] * 4),
        ([10, 10, 30, 0], [0, 0, 1, -0.5]),
        ({"times": 0.5, "plus": 5}, [-0.5, 0.5, 0.5, -0.5]),
    ):
        found = infections(own, cs.Policy(covariates={"mobility": change}), **effect)
        assert found == pytest.approx(infections(study, beta_campus=0.3 * np.exp(0.4 * np.array(scores))), rel=1e-4)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("Date,Swipes\n2021-09-06,-10\n2021-09-13,30\n2021-09-27,-10\n", {}),
        (
            "Notes\n\nDay;Swipes;Other\n27/09/2021;-10,0%;1\n13/09/2021;30,0%;2\n30/08/2021;−10,0%;3\n01/01/2021;x;4\n",
            {},
        ),
        ("Week ending,Swipes\n2021-09-12,-10\n2021-09-19,30\n2021-09-26,30\n2021-10-03,-10\n", {}),
        (
            "Date,Hall,Swipes\n2021-09-06,a,-10\n2021-09-06,b,7\n2021-09-13,a,30\n2021-09-27,a,-10\n",
            {"where": {"Hall": "a"}},
        ),
        ("Date,Swipes\n2021-09-06,-10\n2021-09-13,30\n2021-09-20,\n2021-09-27,-10\n", {}),
    ],
)
def test_a_file_gives_the_same_as_its_values(study, tmp_path, text, keys):
    found = from_file(study, tmp_path, text, **keys)
    assert found.programme == study.replace(covariates={"mobility": WEEKLY}).programme
    assert any("the value before holds" in warning for warning in found.warnings) == (",\n" in text)


def test_a_script_can_name_a_file_beside_itself(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    WEEKLY.rename("Swipes").rename_axis("Date").to_csv("m.csv")
    study = cs.load_study("small-college").replace(covariates={"x": {"file": Path("m.csv"), "column": "Swipes"}})
    assert list(study.covariate_values["x"].values.values()) == WEEKLY.tolist()
    assert any("ends on 2021-09-27, before the counts do" in warning for warning in study.warnings)


def test_later_days_repeat_the_last_week_and_until_hides_what_was_not_known(tmp_path):
    days = pd.date_range("2021-09-06", periods=70)
    values = pd.Series(np.arange(70.0), days)
    own = standardised(cs.load_study("small-college").replace(covariates={"x": values[:40]}))["x"]
    assert [round(own.on(day) * own.sd + own.mean) for day in (39, 40, 46, 47)] == [39, 33, 39, 33]
    early = cs.load_study("small-college", until="2021-10-03").replace(covariates={"x": values})
    assert max(early.covariate_values["x"].values) == date(2021, 10, 3)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Date,Cards\n2021-09-06,1\n2021-09-13,2\n", "Swipes"),
        ("Date,Swipes\n2021-09-06,1\n2021-09-13,lots\n", 'row 3.*expected a finite number, found "lots"'),
        ("Date,Swipes\n2021-09-06,1\n2021-09-13,2\n2021-09-13,3\n", "2021-09-13 is repeated"),
        ("Date,Swipes\n2021-09-20,1\n2021-09-27,2\n", "begins on 2021-09-20, and the study begins on 2021-09-06"),
        ("Date,Swipes\n2020-09-20,1\n2020-09-27,2\n", "it is 2 throughout"),
        ("Date,Swipes\n2021-09-06,\n2021-09-13,NA\n", "no numbers"),
    ],
)
def test_a_bad_file_is_refused(study, tmp_path, text, words):
    with pytest.raises(cs.InputError, match=words):
        from_file(study, tmp_path, text)


def test_bad_settings_and_scenarios_are_refused(study):
    for given, words in (
        ({"a": {"file": "m.csv"}}, "give its file and column"),
        ({"a[1]": WEEKLY}, "cannot name a covariate"),
        ({"a": WEEKLY.reset_index(drop=True)}, "expected a date"),
        ({"a": pd.concat([WEEKLY, WEEKLY])}, "one value for each date"),
    ):
        with pytest.raises(cs.InputError, match=words):
            study.replace(covariates=given)
    own = study.replace(covariates={"mobility": WEEKLY})
    for change, words in (
        ({"mobilty": 3}, 'no covariate "mobilty".*"mobility"'),
        ({"mobility": 9000}, "its own units"),
        ({"mobility": {"time": 2}}, "unknown key"),
    ):
        with pytest.raises(cs.InputError, match=words):
            infections(own, cs.Policy(covariates=change))
    assert any(
        "extrapolation" in one for one in own.replace(scenarios={"far": {"covariates": {"mobility": 90}}}).warnings
    )


@pytest.mark.slow
def test_a_saved_fit_keeps_its_covariate_and_is_updated_with_it(command, root, tmp_path):
    folder = shutil.copytree(root / "data" / "state-university-spring", tmp_path / "study")
    first = command("run", folder, "--until", "2022-02-27", "--effort", 0.1, "--out", tmp_path / "out")
    assert first.returncode == 0, first.stderr
    moved = shutil.move(folder, tmp_path / "elsewhere")
    early = cs.load_fit(tmp_path / "out")
    assert cs.compare(early)["averted"].to_numpy() == pytest.approx(
        pd.read_csv(tmp_path / "out" / "scenarios.csv")["averted"], rel=1e-4
    )
    assert "When mobility is higher" in (tmp_path / "out" / "report.html").read_text()
    assert command("update", tmp_path / "out", moved / "weekly.csv").returncode == 0
    assert cs.load_fit(tmp_path / "out").study.programme == cs.load_study(moved).programme


@pytest.mark.slow
@pytest.mark.parametrize("effect", [0.4, -0.3])
def test_a_known_effect_is_recovered(make_study, effect):
    rng = np.random.default_rng(7)
    values = pd.Series(rng.normal(size=10), pd.date_range("2021-09-06", periods=10, freq="7D"))
    design = {"tests": 20_000, "campus": 30_000, "community": None, "course": "detailed"}
    # The truth has weekly rates that are made by hand, and no covariate.
    rates = 0.24 * np.exp(effect * (values - values.mean()) / values.std(ddof=0) + rng.normal(0, 0.1, 10))
    truth = cs.simulate(make_study([0] * 10, **design), RATES | {"beta_campus": rates.to_numpy()}, 1, engine="mixed")
    fit = cs.fit(
        make_study(truth["positives"][0].to_numpy(), covariates={"x": values}, **design), effort=0.3, progress=False
    )
    low, high = fit.draws["effect[x]"].quantile([0.025, 0.975])
    assert fit.trustworthy and low < effect < high and low * high > 0
