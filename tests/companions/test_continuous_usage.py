"""Settings, analyses and the reproduction, as a user meets them."""

import subprocess
import sys
from datetime import date

import numpy as np
import pytest

import campusscreen as cs
from campusscreen.companions.continuous import MODEL

pytestmark = pytest.mark.filterwarnings("ignore::campusscreen.CampusscreenWarning")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"participation": 22.6}, r"participation.*Write 22.6% as 0.226"),
        ({"participation": [0.1, 0.2]}, r"participation: found 2 values.*15.*5"),
        ({"participation": []}, r"participation: found 0 values"),
        ({"participation": None}, r"participation: expected"),
        ({"sensitivity": float("nan")}, r"sensitivity"),
        ({"r0": -1}, r"r0: expected at least 0"),
        ({"r0": "high"}, r"r0: expected a number"),
        ({"r0": [2, 3]}, r"r0: found 2 values.*4 window"),
        ({"r0": "fit"}, r"no counts to fit r0"),
        ({"symptomatic_share": 1}, r"symptomatic_share: expected less than 1"),
        ({"fatality_share": 1}, r"fatality_share: expected less than 1"),
        ({"campus_population": 0}, r"campus_population: expected at least 1"),
        ({"initial_campus": 0.6}, r"initial_campus.*120.0% of the campus"),
        ({"change_days": [49, 36, 63]}, r"change_days: day 36 .* is not after day 49"),
        ({"screening_stop": "2020-09-10"}, r"screening_stop.*before screening_start"),
        ({"screening_start": "soon"}, r"screening_start: expected a day's number"),
        ({"screening_start": 2.5}, r"screening_start: expected a day's number"),
        ({"report_day": 106}, r"report_day: expected day 1 to 105"),
        ({"days": 10**6}, r"days: expected at most 728"),
        ({"start": "9999-12-31"}, r"start: expected a year"),
        ({"paper_scenario": "D"}, r"paper_scenario"),
        ({"r0": 30, "recovery_days": 2}, r"negative on day \d+: more people are infected"),
        ({"recovery_days": 1, "symptomatic_share": 0.8}, r"less than a day"),
        ({"analysis": "fit"}, r"needs counts"),
    ],
)
def test_bad_input_is_refused_by_name(changes, message):
    with pytest.raises(cs.InputError, match=message):
        MODEL(**changes)


@pytest.mark.parametrize("changes", [{"participation": 0}, {"rounds_per_week": 0}, {"screening_stop": 27}])
def test_no_screening_is_allowed_and_averts_nothing(changes):
    row = MODEL(**changes).table.loc["programme"]
    assert (row["averted"], row["tests"]) == (0, 0)
    assert np.isnan(row["positivity"])
    assert MODEL(analysis="threshold", **changes).table["r0_limit"][0] == 1


def test_dates_in_a_file_mean_the_same_as_day_numbers(tmp_path):
    file = tmp_path / "term.toml"
    file.write_text("start = 2031-01-01\nscreening_start = 2031-01-28\nchange_days = [2031-02-06, 49, 63]\n")
    assert MODEL(file).table.equals(MODEL().table)


def test_weekly_values_count_from_the_start_of_screening_or_of_the_run():
    def tested_days(participation):
        daily = MODEL(participation=participation).details["daily"]
        return list(daily["day"][daily["tests"] > 0])

    assert tested_days([0, 0.5, 0, 0, 0]) == list(range(34, 41))
    assert tested_days([0] * 5 + [0.5] + [0] * 9) == list(range(35, 42))


def test_a_policy_without_a_study_changes_the_papers_programme():
    policy = cs.Policy(participation=0.5, start=date(2020, 9, 11), pool_size=4, pool_loss=0.1, delay_days=3)
    result = MODEL(policy=policy)
    same = MODEL(participation=0.5, screening_start=10, sensitivity=0.65 * 0.81)
    assert result.table["averted"].to_numpy() == pytest.approx(same.table["averted"].to_numpy())
    assert "delay_days" in result.warnings[0]


def test_the_grid_holds_each_scenario_and_leaves_a_breakdown_empty():
    result = MODEL(analysis="grid", grid_participation=[0.226, 1], grid_rounds_per_week=[1, 7])
    averted = result.table.set_index(["participation", "rounds_per_week"])["averted"]
    assert averted[0.226, 1] == pytest.approx(1832.4, abs=0.1)
    assert list(averted.isna()) == [False, False, False, True]
    assert "1 row(s) are left empty" in result.warnings[0]


def test_only_the_matched_preset_warns_that_it_is_a_calibration():
    assert MODEL().warnings == ()
    assert "calibration" in MODEL(preset="matched").warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize("analysis", MODEL.analyses)
def test_every_analysis_saves_a_table_and_a_figure(analysis, tmp_path):
    MODEL(analysis=analysis, study=cs.load_study("liege")).save(tmp_path)
    assert (tmp_path / f"continuous-{analysis}.png").read_bytes().startswith(b"\x89PNG")
    assert len((tmp_path / f"continuous-{analysis}.csv").read_text().splitlines()) > 1


@pytest.mark.slow
def test_a_scenario_loads_neither_plots_nor_optimisers_nor_torch():
    heavy = "{'matplotlib', 'scipy.optimize', 'torch'}"
    code = f"import sys, campusscreen as cs; cs.models.continuous(); assert not {heavy} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_reproduction_labels_its_calibrations_and_lists_what_does_not_agree():
    rows = {row.quantity: row for row in MODEL.reproduce(False, 1).comparisons}

    def having(*words):
        return [row for name, row in rows.items() if all(word in name for word in words)]

    assert [row.agrees for row in having("matched start")] == [True] * 10
    assert [row.agrees for row in having("stated start")] == [False] * 10
    assert all("calibration" in row.note for row in having("Table 3"))
    assert rows["Tests"].agrees is False
    refits = {
        "A": (1.776, 2.981, 1.857, 0.657, 2.997, 3.836),
        "B": (1.67, 2.54, 1.73, 0.64, 2.71, 3.77),
        "C": (1.565, 2.125, 1.621, 0.624, 2.506, 3.697),
    }
    for name, checks in refits.items():
        assert [row.ours for row in having(f"scenario {name}")] == pytest.approx(checks, abs=0.001)
