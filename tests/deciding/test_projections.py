"""A study with more weeks than counts keeps what has happened apart from what is projected."""

import json
import shutil

import pandas as pd
import pytest

import campusscreen as cs

pytestmark = pytest.mark.filterwarnings("ignore::campusscreen.CampusscreenWarning")


@pytest.fixture(scope="module")
def study(root, tmp_path_factory):
    path = shutil.copy(root / "data/measles/study.toml", tmp_path_factory.mktemp("study"))
    table = pd.DataFrame({"week_start": pd.date_range("2027-01-18", periods=3, freq="7D"), "positives": [1, 0, 6]})
    later = {"late": {"start": "2027-02-15", "contact_cut": [0.5] * 4}}
    return cs.load_study(path).replace(
        data=table, weeks=8, engine="mixed", import_dates=["2027-03-01"], scenarios=later
    )


@pytest.fixture(scope="module")
def fit(study):
    return cs.fit(study, effort=0.05, progress=False)


def test_weeks_without_counts_change_nothing_that_is_said_of_the_past(study, fit):
    short = cs.fit(study.replace(weeks=3, scenarios={"late": None}), effort=0.05, progress=False)
    assert fit.draws[list(short.draws)].equals(short.draws) and fit.draws.shape[1] == short.draws.shape[1] + 6
    own, other = (
        cs.compare(one, {}).drop(columns="follow_up_date").filter(regex="^(?!proj)(?!.*follow)") for one in (fit, short)
    )
    assert own.equals(other) and (own["by_date"] == "2027-02-07").all()
    assert fit.predictive.equals(short.predictive) and fit.log_evidence == short.log_evidence
    assert cs.forecast(fit, 2).equals(cs.forecast(short, 2))
    offer = {"participation": 0.5, "rounds_per_week": 1, "budget": 10**4, "draws": 40}
    assert cs.plan(fit, 2, **offer).advice == cs.plan(short, 2, **offer).advice


def test_the_projection_goes_on_from_the_past_run_for_run(fit):
    draws, days = cs.compare(fit, draws=True), fit.trajectories()["infections"].sum("group")
    past = days.where(~days["projected"]).sum("day")
    assert past.to_numpy() == pytest.approx(draws.loc["actual", "campus_infections"].to_numpy())
    assert days.sum("day").to_numpy() == pytest.approx(draws.loc["actual", "projected_campus_infections"].to_numpy())
    assert (draws.loc["late", "averted"] == 0).all() and draws.loc["late", "projected_averted"].mean() > 1


def test_a_second_opinion_is_of_the_same_weeks_and_the_same_immunity(fit):
    opinions = cs.second_opinion(fit)["campus_infections"]
    assert opinions["actual", "hybrid"] == cs.compare(fit).at["actual", "campus_infections"]
    assert opinions["actual"].max() < 8000 * (1 - 0.88 * 0.97)
    assert opinions["vaccinate"].isna().tolist() == [False, True, True]


@pytest.mark.slow
def test_every_sentence_table_and_figure_says_which_is_which(fit, tmp_path):
    fit.save(tmp_path)
    summary, table = json.loads((tmp_path / "summary.json").read_text()), cs.compare(cs.load_fit(tmp_path))
    projected = summary["projected"]
    assert (summary["by_date"], projected["by_date"]) == ("2027-02-07", "2027-03-14")
    assert summary["campus_infections"] == table.at["actual", "campus_infections"]
    assert projected["scenarios"]["actual"]["campus_infections"] == table.at["actual", "projected_campus_infections"]
    for page in ("report.html", "brief.html"):
        text = (tmp_path / page).read_text()
        assert "From 18 January 2027 to 7 February 2027, about" in text
        assert all("project" in part.lower() for part in text.replace("<", ". ").split(". ") if "14 March" in part)
    weekly = pd.read_csv(tmp_path / "scenarios-by-week.csv")
    assert weekly["projected"].equals(weekly["by_date"] > "2027-02-07")
    figures = fit.figures()
    for name in ("infections", "averted", "beds"):
        assert "Projected" in figures[name].axes[0].get_legend_handles_labels()[1]
    assert len(figures["sources"].axes[0].lines[0].get_xdata()) == 3
    assert fit.to_arviz().posterior["projected"].sum() == 5
