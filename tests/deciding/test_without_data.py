"""Studies with no data, held to theory, and the levers that they offer."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

import campusscreen as cs
from campusscreen.report.answer import answer
from campusscreen.report.findings import Findings

pytestmark = pytest.mark.filterwarnings("ignore::campusscreen.CampusscreenWarning")
PEOPLE, R0, STAGES = 2000, 2.5, 16
TEXTBOOK = f"""
start = 2027-01-11
weeks = 26
campus = {{ population = {PEOPLE}, initial_cases = 1, outbreak_cases = 50 }}
disease = {{ preset = "paper", r0 = {R0}, symptomatic_share = 0 }}
model = {{ transmission = "constant", follow_up_weeks = 0 }}
"""


@pytest.fixture(scope="module")
def textbook(tmp_path_factory):
    path = tmp_path_factory.mktemp("study") / "study.toml"
    path.write_text(TEXTBOOK)
    return cs.load_study(path)


@pytest.fixture(scope="module")
def outbreak(textbook):
    changes = {"weeks": 8, "initial_cases": 5, "symptomatic_share": 0.5, "groups": {"students": 1500, "staff": 500}}
    return cs.fit(textbook.replace(**changes), progress=False)


def outcomes(fit, **settings):
    return cs.compare(fit, {"it": cs.Policy(**settings)}, baseline="actual", draws=True).loc["it"]


@pytest.mark.parametrize("protected", [0, 0.3])
def test_outbreaks_have_the_chance_and_the_size_of_theory(textbook, protected):
    study = textbook.replace(vaccination={"share": 2 * protected, "effectiveness": 0.5}) if protected else textbook
    row, reproduction = cs.compare(cs.fit(study, progress=False)).loc["actual"], R0 * (1 - protected)
    # Offspring are Poisson over a gamma period, so negative binomial.
    extinction = brentq(lambda q: (1 + reproduction * (1 - q) / STAGES) ** -STAGES - q, 0, 0.99)
    share = brentq(lambda z: 1 - np.exp(-reproduction * z) - z, 0.01, 1)
    assert row["chance_of_outbreak"] == pytest.approx(1 - extinction, abs=0.03)
    assert row["outbreak_size"] == pytest.approx(share * PEOPLE * (1 - protected), rel=0.02)


def test_waning_lets_people_be_infected_again(textbook):
    fit = cs.fit(textbook.replace(waning_days=30, initial_cases=10), progress=False)
    assert cs.compare(fit).at["actual", "campus_infections"] > 1.5 * PEOPLE


def test_a_campaign_protects_the_group_that_it_reaches(outbreak):
    campaign = cs.Policy(vaccination={"share": {"staff": 1}, "effectiveness": 1})
    table = cs.compare(outbreak, {"it": campaign}, by_group=True)["campus_infections"]
    assert table["it", "staff"] == 0
    assert 0 < table["it", "students"] < table["actual", "students"]


def test_the_groups_add_up_to_the_campus(outbreak):
    scenarios = {"it": cs.Policy(participation={"students": 0.8, "staff": 0.1}, trigger={"positives_per_week": 20})}
    whole, parts = (cs.compare(outbreak, scenarios, draws=True, by_group=split).loc["it"] for split in (False, True))
    for name in ("campus_infections", "tests", "averted", "isolation_days"):
        assert parts[name].groupby("draw").sum().to_numpy() == pytest.approx(whole[name].to_numpy(), abs=0.01), name


def test_tracing_averts_infections_and_costs_class_days(outbreak):
    few, many = (outcomes(outbreak, tracing={"reach": 0.6, "contacts_per_case": count}) for count in (2, 8))
    assert few["averted"].mean() > 20
    assert many["class_days_lost"].mean() > few["class_days_lost"].mean()
    assert 0 < many["peak_quarantined"].median() < many["peak_quarantined"].max() <= PEOPLE
    assert (outcomes(outbreak)["peak_quarantined"] == 0).all()


def test_a_trigger_that_never_fires_changes_nothing(outbreak):
    idle = outcomes(outbreak, participation=0.9, contact_cut=0.5, trigger={"positives_per_week": 1e6})
    assert (idle[["averted", "tests", "weeks_triggered"]] == 0).all(axis=None)


def test_a_trigger_is_a_start_date_for_the_terms_that_it_fires_in(outbreak):
    triggered = outcomes(outbreak, contact_cut=0.7, trigger={"positives_per_week": 10})
    same = triggered["trigger_week"] == 4
    dated = outcomes(outbreak, contact_cut=0.7, start=outbreak.study.week_starts[3])
    assert 100 < same.sum() < 1900
    assert triggered["campus_infections"][same].equals(dated["campus_infections"][same])


def test_a_trigger_lifts(outbreak):
    lasting, lifting = (
        outcomes(outbreak, contact_cut=0.9, trigger={"positives_per_week": 10, **more})
        for more in ({}, {"lift_below": 8})
    )
    assert lifting["weeks_triggered"].mean() < 0.9 * lasting["weeks_triggered"].mean()
    assert lifting["averted"].mean() < lasting["averted"].mean()


def test_a_trigger_does_nothing_from_the_policys_stop(outbreak):
    stop, trigger = outbreak.study.week_starts[3], {"positives_per_week": 10}
    found = outcomes(outbreak, arrival_test=True, trigger=trigger, stop=stop)
    assert 0 < found["trigger_week"].notna().mean() < 1 and found["trigger_week"].max() == 3
    assert (found["tests"] > 0).equals(found["trigger_week"].notna())


@pytest.mark.parametrize("waning_days", [None, 30, 400])
@pytest.mark.parametrize("engine", ["ode", "mixed"])
def test_a_campaign_protects_as_many_as_its_doses_can(textbook, waning_days, engine):
    vaccination = {"share": 0.9, "effectiveness": 0.8}
    study = textbook.replace(weeks=9, initial_cases=0, vaccination=vaccination, waning_days=waning_days)
    campaign = cs.Policy(vaccination={"share": 0.91}, start=study.week_starts[8])
    before, after = (
        cs.simulate(study, {}, 500, policy, engine, daily=True)["susceptible"][:, 56] for policy in (None, campaign)
    )
    lasting = np.exp(-1 / (waning_days or np.inf))
    assert float((before - after).mean()) == pytest.approx(0.01 * PEOPLE * 0.8 * lasting, rel=0.03)


@pytest.mark.parametrize("settings", [{}, {"waning_days": 60}, {"groups": {"students": 1500, "staff": 500}}])
def test_with_the_vaccinated_exempt_quarantine_holds_the_unvaccinated_at_most(textbook, settings):
    tracing = {"quarantine_days": 28, "reach": 0.9, "contacts_per_case": 100, "exempt_vaccinated": True}
    outbreak = {"weeks": 6, "r0": 12, "initial_cases": 30, "symptomatic_share": 0.9}
    study = textbook.replace(**outbreak, vaccination={"share": 0.8, "effectiveness": 0.7}, tracing=tracing, **settings)
    peaks = cs.simulate(study, {}, 200, engine="mixed", daily=True)["quarantined"].max("day")
    assert 0.5 * 0.2 * PEOPLE < peaks.median() <= peaks.max() <= 0.2 * PEOPLE


def test_quarantining_all_the_unvaccinated_leaves_nobody_to_infect(textbook):
    tracing = {"quarantine_days": 28, "reach": 1, "contacts_per_case": 100, "exempt_vaccinated": True}
    spread = {"r0": 0.01, "outside_rate": 0.002, "initial_cases": 150, "symptomatic_share": 1}
    study = textbook.replace(weeks=3, vaccination={"share": 0.7, "effectiveness": 1}, **spread)
    free, held = (
        cs.simulate(one, {}, 100, engine="mixed", daily=True)["daily_campus_infections"][:, 14:].mean()
        for one in (study, study.replace(tracing=tracing))
    )
    assert held < 0.03 * free


def test_an_outbreak_that_is_too_rare_is_not_given_a_size(textbook):
    findings = Findings(cs.fit(textbook.replace(weeks=8, r0=0.8, outbreak_cases=40), progress=False))
    row, said = findings.comparison.table.loc["actual"], " ".join(answer(findings))
    assert 0 < row["chance_of_outbreak"] < 0.02 and np.isnan(row["outbreak_size"])
    assert "too rare" in said and "infects" not in said and "beds" not in said


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"start": "9999-12-01"}, "expected a year from 1950 to 2150"),
        ({"start": "0001-01-01"}, "expected a year from 1950 to 2150"),
        ({"groups": {"a": 1500, "b": 400}}, "add up to 1,900"),
        ({"scenarios": {"a": {"trigger": {"positives_per_week": 5, "lift_below": 9}}}}, "lift_below .9. is above"),
        ({"initial_cases": 2001}, "more than the population"),
        ({"scenarios": {"a": {"participation": {"pupils": 0.5}}}}, "pupils"),
        ({"preset": "measels"}, "measles"),
    ],
)
def test_an_impossible_setting_gets_one_clear_error(textbook, change, message):
    with pytest.raises(cs.InputError, match=message):
        textbook.replace(**change)


def test_the_report_says_that_nothing_was_fitted(command, tmp_path):
    ran = command("run", "measles", "--out", tmp_path)
    assert ran.stdout.startswith("The chance of an outbreak")
    assert all("Nothing was fitted" in (tmp_path / page).read_text() for page in ("report.html", "brief.html"))
    page = (tmp_path / "report.html").read_text()
    assert page.count("immune at the start") == 1 and "85% of the campus is immune at the start" in page


def test_dates_at_the_ends_of_the_calendar_only_mean_always_and_never(outbreak):
    ends = {"start": "0001-01-01", "stop": "9999-12-31"}
    study = outbreak.study.replace(import_dates=["9999-12-31"], calendar=[{**ends, "contact_cut": 0}])
    settings = {"contact_cut": 0.5, "trigger": {"positives_per_week": 10}}
    assert outcomes(replace(outbreak, study=study), **settings, **ends).equals(outcomes(outbreak, **settings))


@pytest.mark.parametrize(
    ("changes", "offered", "words"),
    [
        ({"calendar": [{"start": "2027-01-18", "isolation_days": 5}]}, {}, "the stays that the calendar gives"),
        ({"calendar": [{"start": "2027-01-11", "isolation_days": 5}]}, {}, "stays of 5 days"),
        ({"isolation_days": None, "prior": {"isolation_days": [4, 12]}}, {}, "stays of uncertain length"),
        ({"calendar": [{"start": "2027-01-18", "isolation_days": 5}]}, {"isolation_days": 14}, "stays of 14 days"),
    ],
)
def test_a_plan_names_the_stay_behind_its_beds(textbook, changes, offered, words):
    study = textbook.replace(**{"weeks": 3, "initial_cases": 100, "isolation_days": 10} | changes)
    options = {"participation": 0.9, "rounds_per_week": 2, "max_weekly_assays": 1e4, "draws": 100, **offered}
    plan = cs.plan(cs.fit(study, progress=False), progress=False, **options)
    assert plan.advice[1].endswith(f"at the peak, with {words}.")
