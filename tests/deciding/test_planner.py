import itertools
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

import campusscreen as cs
from campusscreen.analyses.quantiles import estimate_in
from campusscreen.model.observations import latest_cases
from campusscreen.report.explorer import explorer_data

pytestmark = pytest.mark.filterwarnings("ignore::campusscreen.CampusscreenWarning")
GRID = {"participation": [0.2, 0.5, 0.9], "rounds_per_week": [1, 2], "delay_days": [0.5, 2], "pool_size": [1, 3]}


@pytest.fixture(scope="module")
def by_brute_force(small_fit):
    """Each programme of the grid through `compare`, whose draws a look back shares."""
    rows = {}
    for values in itertools.product(*GRID.values()):
        policy = cs.Policy(**dict(zip(GRID, values, strict=True)))
        draws = cs.compare(small_fit, {"it": policy}, draws=True).loc["it"]
        median = draws.quantile(0.5, interpolation="lower")
        infections = draws["campus_infections_with_follow_up"]
        rows[values] = median["cost"], median["weekly_assays"], median[infections.name], infections
    return rows


def settings_of(policy):
    return tuple(getattr(policy, name) for name in GRID)


@pytest.mark.parametrize("capacity", [7000, 20_000, 60_000])
def test_the_search_finds_what_brute_force_does(small_fit, by_brute_force, capacity):
    plan = cs.plan(small_fit, horizon="past", max_weekly_assays=capacity, **GRID)
    feasible = {values: row for values, row in by_brute_force.items() if row[1] <= capacity}
    table = plan.table.drop(["none", "current"]).set_index(list(GRID))
    assert set(table.index[table["feasible"]]) == set(feasible)
    for values, (cost, _, infections, _) in by_brute_force.items():
        assert tuple(table.loc[values, ["cost", "campus_infections"]]) == pytest.approx((cost, infections), rel=1e-5)
    best = min(feasible, key=lambda values: feasible[values][2])
    current = plan.table.loc["current"]
    if current["feasible"] and current["campus_infections"] < feasible[best][2]:
        assert plan.table["recommended"].idxmax() == "current"
    else:
        assert settings_of(plan.recommended) == best


def test_under_a_cap_the_cheapest_safe_programme_wins(small_fit, by_brute_force):
    cap = np.median([row[3].quantile(0.6) for row in by_brute_force.values()])
    plan = cs.plan(small_fit, horizon="past", max_infections=cap, probability=0.6, **GRID)
    safe = {values: row[0] for values, row in by_brute_force.items() if (row[3] <= cap).mean() >= 0.6}
    assert 0 < len(safe) < len(by_brute_force)
    table = plan.table.drop(["none", "current"]).set_index(list(GRID))
    assert set(table.index[table["feasible"]]) == set(safe)
    assert plan.table.query("recommended")["cost"].item() == pytest.approx(min(safe.values()), rel=1e-5)
    assert safe[settings_of(plan.recommended)] == min(safe.values())


@pytest.mark.parametrize(
    "horizon", ["ahead", *(pytest.param(one, marks=pytest.mark.slow) for one in ("past", "fresh"))]
)
def test_every_horizon_gives_a_frontier_and_one_recommendation(any_fit, horizon):
    capacity = any_fit.study.campus.population
    plan = cs.plan(any_fit, horizon=horizon, participation=[0.3, 0.9], max_weekly_assays=capacity)
    feasible, frontier = plan.table.query("feasible"), plan.frontier
    assert {"none", "current"} <= set(plan.table.index)
    assert plan.table["recommended"].sum() == feasible["recommended"].sum() == 1
    assert feasible["weekly_assays"].max() <= capacity
    assert frontier["campus_infections"].is_monotonic_decreasing
    assert frontier["campus_infections"].min() == feasible["campus_infections"].min()
    assert plan.unit == "assays"


def test_more_transmission_means_more_infections(small_fit):
    outlook = cs.plan(small_fit, 4, participation=0.5, rounds_per_week=1).outlook.xs("none", level="programme")
    assert list(outlook.index) == ["low", "central", "high"]
    assert outlook["campus_infections"].diff().min() > 0


def test_money_is_the_users_prices_and_a_budget_is_spent(small_fit):
    costs = {"currency": "EUR", "per_sample": 2, "per_assay": 10}
    plan = cs.plan(small_fit, 4, costs=costs, budget=500_000, rounds_per_week=1)
    assert plan.table["cost"].to_numpy() == pytest.approx(12 * plan.table["tests"].to_numpy())
    assert 495_000 < plan.table.query("recommended")["cost"].item() <= 500_000
    assert "EUR" in plan.advice[1]


def test_a_test_with_its_own_price_is_within_2_per_cent_of_a_fine_grid(small_fit):
    offer = {
        "costs": {"per_sample": 2, "per_assay": 20},
        "tests": {"rapid": {"test": "rapid", "cost_per_assay": 4, "delay_days": 0}},
        "budget": 290_000,
        "rounds_per_week": 1,
    }
    plans = (cs.plan(small_fit, 4, **offer, **levels) for levels in ({}, {"participation": np.arange(70, 95) / 200}))
    refined, gridded = (plan.table.query("recommended").iloc[0] for plan in plans)
    assert refined["participation"] == pytest.approx(290_000 / (6 * 4 * 28371), rel=0.015)
    assert refined["averted"] > 0.98 * gridded["averted"]


def test_twin_programmes_are_called_a_tie(small_fit):
    plan = cs.plan(small_fit, 4, participation=[0.2, 0.9, 0.901], rounds_per_week=2, budget=1e6)
    assert plan.table.query("tied")["participation"].item() >= 0.9
    assert "near tie" in plan.advice[-1]


def test_when_nothing_meets_the_limits_the_nearest_is_shown(small_fit):
    with pytest.warns(cs.CampusscreenWarning, match="No programme"):
        plan = cs.plan(small_fit, 4, participation=0.5, max_infections=10)
    assert plan.recommended is None
    assert not plan.table[["feasible", "recommended"]].any(axis=None)
    assert "The nearest is 50% tested daily" in plan.advice[0]


@pytest.mark.parametrize("horizon", ["ahead", "past"])
def test_a_programme_has_one_figure_wherever_it_is_shown(default_fit, horizon):
    offer = {"participation": [0.3, 0.6], "rounds_per_week": 1, "delay_days": 1, "budget": 10**6}
    plan = cs.plan(default_fit, horizon=horizon, **offer)
    row, outlook = plan.table.query("recommended").iloc[0], plan.outlook.loc["central"]
    for other in (outlook, plan.explorer):
        assert other[outlook.columns].equals(plan.table.loc[other.index, outlook.columns])
    figure, explorer = str(estimate_in(row, "campus_infections")), explorer_data(plan)
    assert f"come to {figure}" in " ".join(plan.advice)
    assert explorer["results"][",".join(map(str, explorer["start"].values()))]["infections"] == figure
    frontier, grid = (drawn.axes[0] for drawn in plan.figures().values())
    assert frontier.lines[-1].get_ydata().tolist() == [row["campus_infections"]]
    assert figure.split()[0] in [text.get_text() for text in grid.texts]
    if horizon == "past":
        reported = cs.compare(default_fit)["campus_infections_with_follow_up"]
        assert plan.table["campus_infections"][:2].tolist() == reported[["none", "actual"]].tolist()


@pytest.mark.parametrize("tests", [0, 1000])
def test_no_programme_adds_tests_in_a_break(small_fit, tests):
    study = small_fit.study
    latest, calendar = study.tests[-1], [{"start": "2020-11-02", "stop": "2020-11-16", "tests": tests}]
    offer = {"participation": [study.counts.participation[-1], 0.9], "rounds_per_week": 1}
    taken = cs.plan(small_fit, 4, calendar=calendar, **offer).table["tests"]
    wanted = [0, *[2 * (weekly + tests) for weekly in (latest, latest, 0.9 * 28371)]]
    assert taken.tolist() == pytest.approx(wanted, abs=1)


def test_a_calendar_that_only_states_the_current_tests_binds_no_candidate(small_fit):
    calendar = [{"start": "2020-10-26", "tests": 1000}]
    taken = cs.plan(small_fit, 2, calendar=calendar, participation=0.9, rounds_per_week=1).table["tests"]
    assert taken.tolist() == pytest.approx([0, 2000, 2 * 0.9 * 28371])


@pytest.mark.parametrize(
    ("rows", "known"),
    [
        ([(21, 7, "all", "cases", 60)], 60),
        ([(21, 7, "a", "cases", 40), (21, 7, "b", "cases", 20), (21, 7, "all", "cases", 60)], 60),
        (
            [(21, 7, "all", name, count) for name, count in (("tests", 90), ("positives", 4), ("clinic_positives", 9))],
            13,
        ),
        ([(day, 1, "all", "cases", 2) for day in range(14, 24)], 14),
        ([(14, 7, "all", "cases", 35), (21, 7, "all", "isolated", 5)], None),
    ],
)
def test_a_trigger_starts_from_every_kind_of_known_case(rows, known):
    rows = [(date(2021, 9, 6) + timedelta(day), *rest) for day, *rest in [(0, 7, "all", "cases", 1), *rows]]
    table = pd.DataFrame(rows, columns=["start", "days", "group", "series", "value"])
    study = cs.load_study(table.query("group == 'all'"), campus=900).replace(groups={"a": 600, "b": 300}, data=table)
    assert latest_cases(*study.observations[:2], 3) == known


def test_a_trigger_that_the_last_cases_have_reached_holds_from_the_first_week(default_fit):
    table = default_fit.study.data.drop(columns="tests")
    study = default_fit.study.replace(data=table)
    fit = replace(default_fit, study=study, problem=replace(default_fit.problem, tracks=study.observations.tracks))
    last = int(table["positives"].iloc[-1])
    plan = cs.plan(fit, 1, participation=0.5, rounds_per_week=1, trigger=[last, last + 1], draws=40)
    assert {row.series for row in study.rows} == {"cases", "community_cases"}
    assert plan.table["chance_of_trigger"][2:].tolist() == [1, 0]


def test_without_a_limit_nothing_is_recommended(small_fit):
    with pytest.raises(cs.InputError, match="Give a budget"):
        cs.plan(small_fit, 4)
    plan = cs.plan(small_fit, 4, participation=[0.2, 0.9], rounds_per_week=7)
    assert plan.recommended is None and not plan.table["recommended"].any()
    assert "Give a budget" in plan.advice[0] and "daily" not in " ".join(plan.advice)
    assert len(plan.figures()) == 2


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"participation": [0.5], "max_participation": 0.2}, "every participation on offer is higher"),
        ({"costs": {"per_assay": -1}}, "at least 0"),
        ({"budget": -5}, "at least 0"),
        ({"pool_sizes": [3]}, 'Did you mean "pool_size"'),
        ({"participation": [level / 1000 for level in range(600)]}, "the limit is 2,000"),
        ({"horizon": "past", "weeks": 3}, "Drop weeks"),
        ({"tests": {"rapid": {"cost_per_assay": 3}}}, r"Add a \[costs\] table"),
    ],
)
def test_bad_options_are_refused(small_fit, given, message):
    with pytest.raises(cs.InputError, match=message):
        cs.plan(small_fit, **given)
