"""The dormitory model as a user meets it."""

import math
from datetime import date

import pytest

import campusscreen as cs
from campusscreen.companions.dormitory import MODEL, variations
from campusscreen.companions.dormitory.scenario import Scenario
from campusscreen.companions.dormitory.settings import Settings

pytestmark = pytest.mark.filterwarnings("ignore::campusscreen.errors.CampusscreenWarning")
SMALL = {"campus_population": 120, "days": 21, "runs": 12, "transmissibility": 0.03, "outbreak_cases": 8}
OPTIMAL = variations.OPTIMAL


@pytest.mark.slow
@pytest.mark.parametrize("analysis", MODEL.analyses)
def test_every_analysis_gives_a_table_and_a_figure(analysis):
    result = MODEL(SMALL, analysis=analysis)
    table = result.table
    assert table.index.is_unique and table["outbreaks"].any()
    assert (
        table["outbreak_probability"]
        .between(table["outbreak_probability_low"], table["outbreak_probability_high"])
        .all()
    )
    assert table[table["outbreaks"] > 0].filter(regex="^share_").sum(axis=1).to_numpy() == pytest.approx(1)
    assert all(axis.has_data() for axis in result.figure.axes)


def test_a_measure_averts_the_difference_in_infections():
    table = MODEL(SMALL).table
    infections = table["campus_infections"]
    assert table["averted"].to_numpy() == pytest.approx((infections["as set"] - infections).to_numpy())
    assert table.loc["no visits", "share_visitor"] == 0 < table.loc["as set", "share_visitor"]
    assert table.index[table["tests"] > 0].tolist() == ["screening twice a week"]


def test_own_buildings_come_from_a_file_and_keep_their_names(tmp_path):
    file = tmp_path / "halls.toml"
    file.write_text(
        "runs = 12\ninitial_cases = 5\n"
        '[[buildings]]\nname = "=Ost $1$"\nstudents = 50\nroom_size = 1\n[[buildings]]\nstudents = 31\n'
    )
    result = MODEL(file, analysis="outbreak")
    buildings = result.details["buildings"]
    assert buildings["students"].to_dict() == {"=Ost $1$": 50, "building 2": 31}
    assert buildings["campus_infections"].sum() == pytest.approx(result.table["campus_infections"].item())
    result.save(tmp_path)
    assert "'=Ost $1$" in (tmp_path / "dormitory-outbreak-buildings.csv").read_text()


def test_without_an_outbreak_there_is_an_interval_but_no_curve():
    result = MODEL(SMALL, analysis="outbreak", contact_cut=1, days=5)
    row = result.table.iloc[0]
    assert row["outbreak_probability"] == 0 < row["outbreak_probability_high"]
    assert row[["final_share", "share_roommate", "peak_day", "chance_active_day_14"]].isna().all()
    assert any("Not available" in text.get_text() for axis in result.figure.axes for text in axis.texts)


def test_the_population_sweep_has_one_two_or_four_buildings_of_each_kind_and_the_same_canteens():
    for scale, each in ((0.5, 1), (1, 2), (2, 4)):
        resized = Settings().changed(**variations.one_policy_at_a_time(Settings())["population_scale", scale])
        assert sorted(hall.students for hall in resized.halls) == [576] * each + [900] * each
        assert resized.window_count == 15


def test_refit_asks_for_more_transmission_when_r0_is_higher():
    low, high = (MODEL(SMALL, analysis="refit", r0=r0).table["closest"].idxmax() for r0 in (2, 8))
    assert low < high


def test_a_stated_rule_overrides_its_preset():
    settings = Settings(preset="literal", passes=1)
    assert (settings.passes, settings.elevator_contact, settings.reading) == (1, 1, "custom")


def test_every_setting_is_described():
    assert all(field.description for field in Settings.model_fields.values())


def test_a_study_gives_its_people_its_disease_and_its_average_programme():
    study = cs.load_study("liege")
    implied, _ = MODEL.from_study(study, cs.Policy())
    settings = Settings(**implied)
    assert (settings.students, settings.days, settings.incubation_days) == (28371, 42, 5.5)
    assert (settings.symptomatic_share, settings.sensitivity, settings.delay_days) == pytest.approx((0.3, 0.85, 1.5))
    assert settings.participation * settings.rounds_per_week * 6 * 28371 == pytest.approx(sum(study.tests), abs=3)
    changed, _ = MODEL.from_study(study, cs.Policy(delay_days=1))
    assert changed == pytest.approx(implied | {"delay_days": 1})


def test_a_policy_alone_changes_the_papers_campus():
    policy = cs.Policy(rounds_per_week=[1, 3], pool_size=4, pool_loss=0.1, start=date(2020, 9, 1))
    implied, remarks = MODEL.from_study(None, policy)
    names = ("rounds_per_week", "participation", "sensitivity", "delay_days")
    assert [implied[name] for name in names] == pytest.approx([2, 1, 0.8 * 0.9**2, 0.5])
    assert all(word in " ".join(remarks) for word in ("dates", "average", "Pooling"))
    assert MODEL.from_study(None, cs.Policy(contact_cut=0.5))[0]["rounds_per_week"] == 0


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"initial_cases": 6}, "Raise outbreak_cases"),
        ({"windows": 3}, "fitted to the paper's campus"),
        ({"buildings": [{"students": 9}], "campus_population": 50}, "50 is not used"),
        ({"arrival_test": True}, "cannot find them"),
        ({"participation": 0.5}, "until rounds_per_week is set"),
        ({"rounds_per_week": 7}, "less to find"),
        ({"initial_campus": 0}, "nobody is ever infected"),
    ],
)
def test_a_misleading_setting_is_warned_of(changes, words):
    brief = {"analysis": "outbreak", "days": 1, "runs": 1}
    assert words not in " ".join(MODEL(**brief).warnings)
    assert words in " ".join(MODEL(**brief, **changes).warnings)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"visit_share": 5}, "visit_share.*Write 5% as 0.05"),
        ({"transmissibility": math.nan}, "transmissibility"),
        ({"mask_share": -0.1}, "mask_share.*at least 0"),
        ({"elevator_limit": 0}, "elevator_limit.*at least 1"),
        ({"room_size": 2.5}, "room_size.*whole number"),
        ({"cleanings_per_day": 49}, "cleanings_per_day.*at most 48"),
        ({"buildings": []}, "buildings.*at least 1"),
        ({"buildings": [{"students": 5}, {"students": 0}]}, "students, item 2.*at least 1"),
        ({"buildings": [{"students": 5, "elevator": 1}]}, 'Did you mean "elevators"'),
        ({"buildings": [{"students": 150_000}] * 2}, "300,000 students, and the limit"),
        ({"initial_cases": 2953}, "initial_cases.*2,952 students"),
        ({"initial_cases": 2, "initial_campus": 0.1}, "Give one of them"),
        ({"incubation_days": 0}, "incubation_days"),
        ({"incubation_days": 2}, "not longer than lead_mode_days"),
        ({"lead_least_days": 2.5}, "rising order"),
        ({"passes": 3}, "passes.*at most 2"),
        ({"preset": "exact"}, "preset.*'matched' or 'literal'"),
        ({"mask_shar": 1}, 'Did you mean "mask_share"'),
        ({"runs": 20_000, "campus_population": 200_000}, "Lower runs to 1,785"),
        ({"analysis": "refit", "transmissibility": 0}, "transmissibility above 0"),
    ],
)
def test_bad_input_names_its_cause(changes, words):
    with pytest.raises(cs.InputError, match=words):
        MODEL(**changes)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        (
            {"runs": 1000},
            {"outbreak_probability": (0.597, 0.06), "peak_infectious": (310, 46), "peak_day": (36, 4)},
        ),
        (
            {"runs": 1000, **OPTIMAL},
            {"campus_infections": (3.4, 0.25), "chance_active_day_14": (0.175, 0.04)},
        ),
        ({"runs": 500, "initial_cases": 8, **OPTIMAL}, {"campus_infections": (27.2, 0.8)}),
        ({"preset": "literal"}, {"outbreak_probability": (0.96, 0.04), "share_elevator": (0.22, 0.015)}),
        ({"visit_reach": "room"}, {"share_roommate": (0.49, 0.015), "share_visitor": (0.26, 0.015)}),
        ({"rounds_per_week": 7 / 3}, {"outbreak_probability": (0.32, 0.1)}),
        ({"rounds_per_week": 7}, {"outbreak_probability": (0.06, 0.05)}),
    ],
)
def test_results_are_those_of_an_independent_implementation(changes, expected):
    summary = Scenario.run(Settings(**changes), seed=1).summary()
    for name, (value, tolerance) in expected.items():
        assert summary[name] == pytest.approx(value, abs=tolerance), name


@pytest.mark.slow
def test_the_reproduction_lists_what_agrees_and_what_does_not():
    found = MODEL.reproduce(False, 1)
    rows = {row.quantity: row for row in found.comparisons}
    assert list(found.figures) == [f"figure-{number}" for number in (2, 4, 5, 6, 7)]
    chance = rows["Figure 4: chance of an outbreak"]
    assert chance.agrees and "calibration" in chance.note
    assert rows["Figure 2: share infected by day 28"].ours == pytest.approx(0.36, abs=0.05)
    assert rows["Figure 2: share infected by day 28"].agrees is False
    assert rows["Table 4: effect of room_size on the final share"].agrees is False
    shares = [row.ours for name, row in rows.items() if name.startswith("Figure 5")]
    assert shares == pytest.approx([0.595, 0.154, 0.126, 0.076, 0.042, 0.008], abs=0.01)
    final = found.tables["table-4"]["final_share"]
    assert final["mask_share"].tolist() == pytest.approx([0.94, 0.82, 0.5, 0.17, 0.05], abs=0.1)
    assert final["cleanings_per_day"].tolist() == pytest.approx([1, 0.94, 0.75, 0.58, 0.55], abs=0.1)
