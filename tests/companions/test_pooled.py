"""The pooled model as its users meet it."""

import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

import campusscreen as cs
from campusscreen.companions.pooled.settings import Settings
from campusscreen.style import to_bytes

pytestmark = pytest.mark.filterwarnings("ignore::campusscreen.CampusscreenWarning")

SMALL = {"population": 5000, "initial_campus": 0.01, "days": 28, "runs": 4}


def pooled(**settings):
    return cs.models.pooled(SMALL, **settings)


def with_roster(folder, text, **settings):
    (folder / "people.csv").write_text(text, encoding="utf-8")
    (folder / "pooled.toml").write_text('roster = "people.csv"\nruns = 3\ndays = 14\n')
    return cs.models.pooled(folder / "pooled.toml", **settings)


@pytest.mark.slow
@pytest.mark.parametrize("analysis", cs.models.pooled.analyses)
def test_every_analysis_saves_a_table_and_a_figure(analysis, tmp_path):
    pooled(analysis=analysis, population=20_000 if analysis == "growth" else 2000).save(tmp_path)
    assert len(pd.read_csv(tmp_path / f"pooled-{analysis}.csv")) > 1
    assert (tmp_path / f"pooled-{analysis}.png").read_bytes().startswith(b"\x89PNG")


def test_every_setting_is_described():
    assert all(field.description for field in Settings.model_fields.values())


def test_the_table_adds_up():
    result = pooled(participation=1)
    table, daily = result.table, result.details["daily"]
    assert list(table.index) == ["none", "pool", "individual", "household", "tracing"]
    assert list(table["tests"]) == [0] + [4 * 5000] * 4
    assert list(table["assays"] - table["retests"]) == pytest.approx([0] + [4 * 157] * 4)
    assert list(table["infections"] + table["averted"]) == pytest.approx([table["infections"]["none"]] * 5)
    assert daily["infections"]["pool"].sum() == pytest.approx(table["infections"]["pool"])
    assert table["retests"]["pool"] == table["uninfected_isolations"]["individual"] == 0
    assert (table["active_start"] == 50).all()


def test_a_seed_fixes_the_answer():
    pd.testing.assert_frame_equal(pooled(seed=4).table, pooled(seed=4).table)
    assert not pooled(seed=4).table.equals(pooled(seed=5).table)


def test_a_budget_fixes_the_sweep():
    table = pooled(analysis="design", population=6400, assays_per_day=30).table
    assert table.loc[[16, 32], ["pools", "sweep_days"]].to_numpy().tolist() == [[400, 14], [200, 7]]
    assert (table["assays_per_day"] <= 30).all()


def test_each_varied_value_is_the_run_that_it_names():
    varied = pooled(analysis="vary", vary="sweep_days", values=[3, 9], assays_per_day=10).table
    pd.testing.assert_frame_equal(varied.loc[9], pooled(sweep_days=9).table.drop(columns="sweep_days"))


def test_false_positives_cost_what_the_calculator_says():
    settings = {"population": 32_000, "initial_campus": 0, "specificity": 0.8, "participation": 1}
    simulated = pooled(strategy="individual", noncompliance=0, **settings).table.loc["individual"]
    calculated = pooled(analysis="two-stage", prevalence=0, **settings).table.loc[32]
    assert simulated["assays"] / simulated["tests"] == pytest.approx(calculated["assays_per_person"], rel=0.05)
    assert simulated["isolations"] / simulated["tests"] == pytest.approx(calculated["false_alarm"], rel=0.05)


@pytest.mark.parametrize(
    ("prevalence", "best", "at_best", "at_32", "uninfected"),
    [
        (0, 32, 0.03125, 0.03125, 0),
        (0.001, 32, 0.0628, 0.0628, 0.031),
        (0.005, 15, 0.1391, 0.1794, 0.143),
        (0.01, 11, 0.1956, 0.3063, 0.265),
        (0.02, 8, 0.2742, 0.5074, 0.456),
        (0.05, 5, 0.4262, 0.8375, 0.756),
        (0.1, 4, 0.5939, 0.9969, 0.866),
    ],
)
def test_the_calculator_finds_dorfmans_best_pool(prevalence, best, at_best, at_32, uninfected):
    table = pooled(analysis="two-stage", prevalence=prevalence, sensitivity=1).table
    assert list(table.index[table["best"]]) == [best]
    assert list(table["assays_per_person"][[best, 32]]) == pytest.approx([at_best, at_32], abs=6e-5)
    assert table["uninfected_in_positive_pools"][32] == pytest.approx(uninfected, abs=6e-4)


def test_pools_that_are_cheap_only_by_missing_cases_are_not_advised():
    table = pooled(analysis="two-stage", prevalence=0.4, sensitivity=0.7).table
    assert table["assays_per_person"][32] < 1
    assert table["best"].idxmax() == 1


def test_dilution_lowers_the_share_found():
    by_loss = pooled(analysis="two-stage", pool_loss=0.1, retest_sensitivity=1).table["found"]
    measured = pooled(analysis="two-stage", pool_sensitivity={"8": 0.8, "32": 0.6}).table["found"]
    assert by_loss[8] == pytest.approx(0.9 * 0.9**3)
    assert list(measured[[1, 8, 16]]) == pytest.approx([0.9, 0.8 * 0.9, 0.7 * 0.9])


def test_a_stated_r0_is_the_one_that_the_people_have():
    table = pooled(analysis="growth", population=40_000, residents="students", r0=1.6).table
    assert table["reproduction_number"]["unrestricted"] == pytest.approx(1.6, rel=0.06)


def test_an_outbreak_that_runs_out_of_people_has_no_doubling_time():
    result = pooled(analysis="growth", population=200, transmission=0.5)
    assert np.isnan(result.table["doubling_days"]["unrestricted"])
    assert any("runs short of people" in warning for warning in result.warnings)


def test_a_roster_gives_each_household_a_pool_within_its_hall(tmp_path):
    rows = [f"p{n};{'=West' if n % 8 < 4 else 'Øst'};suite {n % 40};x" for n in range(160)]
    result = with_roster(tmp_path, "\n".join(["Autumn", "ID;Hall;Suite;Diet", *rows]), analysis="design", pool_size=8)
    homes = result.details["households"]
    assert (len(homes), homes["region"]["suite 3"], homes["region"]["suite 4"]) == (40, "=West", "Øst")
    assert set(homes.groupby("pool")["region"].nunique()) == {1}
    assert set(homes.groupby("pool")["people"].sum()) == {8}
    assert any('not used: "Diet"' in warning for warning in result.warnings)


def test_infection_keeps_to_a_rosters_groups(tmp_path):
    def infections(group_of):
        rows = [f"{n},{10 + n % 30},{group_of(n)}," for n in range(200)]
        settings = {"initial_campus": 0.005, "immune_campus": 0, "transmission": 1, "days": 90, "runs": 10}
        text = "\n".join(["room,age,class,community", *rows])
        return with_roster(tmp_path, text, distancing="unrestricted", **settings).table["infections_high"]["none"]

    assert [infections(lambda n: n), infections(lambda n: n // 5), infections(lambda n: "all")] == [0, 4, 199]


def test_a_roster_can_be_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [("household", "workplace"), *((f"flat {n // 2}", "lab") for n in range(20))]:
        book.active.append(row)
    book.save(tmp_path / "people.xlsx")
    table = pooled(analysis="design", roster=str(tmp_path / "people.xlsx"), pool_size=4).table
    assert table["pools"][4] == 5


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", 'no column "household"'),
        ("household\n", "nobody below row 1"),
        (
            "person,household\nann,a\nAnn,b",
            'row 3: person "Ann" is in household "b" here, and in "a" in row 2',
        ),
        ("hall,room\neast,1\nwest,1", 'row 3: household "1" is in region "west" here, and in "east"'),
        ("person,household\nann,a\n,b", 'row 3: household "b" has no person'),
        ("person,household\nann,", "row 2: the household is blank"),
        ("room,age\na,19\nb,old", 'row 3: expected an age in whole years from 0 to 110, found "old"'),
        ("room,class,workplace\na,b,c", "row 2: both a class and a workplace"),
        (
            "room\n" + "attic\n" * 33,
            'household "attic" has 33 people, and a pool holds 32. Raise pool_size, or split',
        ),
    ],
)
def test_a_bad_roster_is_refused_with_its_place(tmp_path, text, complaint):
    with pytest.raises(cs.InputError, match=re.escape(complaint)):
        with_roster(tmp_path, text)


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"sensitivity": 90}, "sensitivity: expected at most 1, found 90"),
        ({"leisure_cut": float("nan")}, "leisure_cut: expected a finite number"),
        ({"pool_size": 0}, "pool_size: expected at least 1, found 0"),
        ({"pool_size": 4}, "a household has 6 people, and a pool holds 4"),
        ({"population": 10.5}, "population: expected a whole number, found 10.5"),
        ({"population": True}, "population: expected a number"),
        ({"sweep_days": 0}, "sweep_days: expected at least 1"),
        ({"delay_days": -1}, "delay_days: expected at least 0, found -1"),
        ({"delay_days": 1.5}, "delay_days: expected a whole number, found 1.5"),
        ({"sweep_days": 7, "assays_per_day": 10}, "sweep_days (7) and assays_per_day (10)"),
        ({"strategy": "all"}, 'found "all"'),
        ({"initial_campus": 0.95}, "4,750 infections, and only 4,700 people are susceptible"),
        ({"household_sizes": [0.5, 0.1]}, "household_sizes add up to 0.6"),
        ({"never_tested_share": 0.2}, "participation (0.9) is more than"),
        ({"pool_sensitivity": {"8": 0.8}}, "stops at pools of 8"),
        ({"r0": 2, "transmission": 0.1}, "Give only one"),
        ({"r0": 5, "population": 3}, "too few contacts"),
        ({"population": 20_000_000, "runs": 100}, "pass the limit"),
        ({"roster": "absent.csv"}, "no such file"),
        ({"analysis": "vary", "vary": "delay"}, 'Did you mean "delay_days"?'),
        ({"analysis": "vary", "vary": "work_cut"}, "the paper has none for work_cut"),
        ({"analysis": "vary", "values": [1, -2]}, "delay_days: expected at least 0, found -2"),
    ],
)
def test_bad_settings_are_refused_by_name(settings, complaint):
    with pytest.raises(cs.InputError, match=re.escape(complaint)):
        pooled(**settings)


@pytest.mark.parametrize(
    ("settings", "remark"),
    [
        ({"sweep_days": 8}, "more than a week"),
        ({"delay_days": 3}, "three days or more"),
        ({"pool_size": 33}, "larger than the 32"),
        ({"household_sizes": [0, 0, 1]}, "more pool(s)"),
        ({"household_sizes": [0, 0, 1], "capacity_guard": False}, "hold more than 32"),
        ({"retest_capacity": 5}, "retests pass the capacity of 5"),
        ({"initial_campus": 0}, "Nobody is infected"),
        ({"history": "may"}, "history replaces initial_campus"),
    ],
)
def test_doubtful_settings_warn(settings, remark):
    assert any(remark in warning for warning in pooled(**settings).warnings)
    assert not any(remark in warning for warning in pooled().warnings)


def test_one_person_and_no_infection_still_draw():
    assert to_bytes(pooled(population=1, regions=5, runs=1, days=1).figure)


def test_a_study_gives_its_campus_and_its_average_programme():
    study = cs.load_study("liege")
    table = cs.models.pooled(study=study, runs=2, strategy="pool").table
    assert table["tests"]["pool"] == pytest.approx(sum(study.tests), rel=1e-3)


def test_a_policy_changes_what_it_states_and_says_what_is_not_used():
    policy = cs.Policy(participation=0.8, rounds_per_week=2, pool_size=5, arrival_test=True)
    result = cs.models.pooled(study=cs.load_study("liege"), policy=policy, runs=2, strategy="individual")
    assert result.table["tests"]["individual"] == pytest.approx(28_371 * 0.8 * 2 * 6)
    assert any("does not use the policy's arrival_test" in warning for warning in result.warnings)
    assert any("delay_days 1.5 as 2" in warning for warning in result.warnings)


def test_a_budget_replaces_a_policys_rounds():
    result = pooled(analysis="design", policy=cs.Policy(rounds_per_week=14), assays_per_day=16)
    assert result.table["sweep_days"][32] == 10


# Means of an independent implementation: active infections on day 60, then new infections.
INDEPENDENT = [
    ({}, {"none": (27_600, 68_500), "pool": (59, 2340), "household": (148, 3110)}),
    ({}, {"individual": (381, 4430), "tracing": (78, 2630)}),
    ({"participation": 0.8, "noncompliance": 0.2}, {"pool": (382, 4470), "individual": (1220, 7750)}),
    ({"sweep_days": 14}, {"pool": (2030, 10_600), "individual": (4230, 16_700)}),
    ({"delay_days": 3}, {"pool": (576, 5700), "individual": (3870, 16_100)}),
    ({"mixing_at_home": True}, {"pool": (243, 3930), "individual": (1630, 9340)}),
]
INDEPENDENT_COSTS = {"pool": (66_500, 0), "household": (8490, 91_500), "individual": (3790, 120_000)}


@pytest.mark.slow
@pytest.mark.parametrize(("settings", "expected"), INDEPENDENT)
def test_a_million_people_agree_with_an_independent_implementation(settings, expected):
    table = cs.models.pooled(strategy=[name for name in expected if name != "none"], **settings).table
    for strategy, (active, infections) in expected.items():
        row = table.loc[strategy]
        assert row["active_end"] == pytest.approx(active, rel=0.35 if active < 300 else 0.25)
        assert row["infections"] == pytest.approx(infections, rel=0.15)
        if not settings and strategy in INDEPENDENT_COSTS:
            assert (row["isolations"], row["retests"]) == pytest.approx(INDEPENDENT_COSTS[strategy], rel=0.15)


@pytest.mark.slow
def test_the_paper_reproduces_as_far_as_it_does_independently():
    reproduction = cs.models.pooled.reproduce(False, 1)
    rows = {row.quantity: row for row in reproduction.comparisons}
    assert len(rows) == len(reproduction.comparisons)
    partial = "70,000|active infections on|Fig 5.*heads to|individual.*held level|Fig 6: pool iso|withstands"
    assert all(row.agrees for name, row in rows.items() if not re.search(partial, name))
    assert not rows["Fig 22: pool isolation withstands a delay of 4 days"].agrees
    assert 28_000 < rows["active infections on 1 May"].ours < 55_000
    assert 800 < rows["active infections on 1 July"].ours < 1700
    day_90 = reproduction.tables["active-infections"].groupby(["figure", "panel"])["active_day_90"]
    for panel, independent in {
        ("figure-24", "Individual isolation"): [782, 1720, 3110, 4560, 8680, 13_800],
        ("figures-22-23", "Pool isolation"): [102, 413, 1470, 4400],
        ("figures-6-8", "Pool, 50 imports a day"): [2720, 6270, 17_500],
        ("figures-18-21", "Mixing at home, 0 imports a day"): [455, 3170, 16_400],
        ("figures-2-3", "May, pool isolation"): [2680, 83_100, 102_000, 306_000],
    }.items():
        ours = day_90.get_group(panel).to_numpy()[: len(independent)]
        assert np.abs(np.log(ours / independent)).max() < np.log(1.5)
    assert all(map(to_bytes, reproduction.figures.values()))
