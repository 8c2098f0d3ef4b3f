"""A sweep is a comparison of every combination."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import campusscreen as cs

pytestmark = pytest.mark.filterwarnings("ignore::campusscreen.CampusscreenWarning")


@pytest.fixture(scope="module")
def table(small_fit):
    settings = {"participation": np.linspace(0.2, 0.8, 4), "delay_days": range(4), "isolation_days": (5, 10)}
    return cs.sweep(small_fit, **settings, start="2020-09-28", baseline="actual", progress=False)


def test_each_row_has_its_settings_and_the_outcomes_that_compare_gives(small_fit, table):
    assert len(table) == 32 and list(table)[:5] == [
        "participation",
        "delay_days",
        "isolation_days",
        "start",
        "campus_infections",
    ]
    for _, row in table.iloc[[0, 31]].iterrows():
        right = cs.compare(small_fit, {"it": cs.Policy(**row.iloc[:4])}, baseline="actual").loc["it"]
        assert (
            row.iloc[4:].set_axis(right.index).equals(right) and row["total_isolation_days"] == right["isolation_days"]
        )


@pytest.mark.slow
def test_tables_are_swept_inside_and_the_coming_weeks_can_be(default_fit):
    found = cs.sweep(default_fit, tracing={"reach": [0.1, 0.9], "quarantine_days": 7}, ahead=2, progress=False)
    right = cs.compare(default_fit, {"it": cs.Policy(tracing={"reach": 0.9, "quarantine_days": 7})}, ahead=2)
    assert found["tracing.reach"].tolist() == [0.1, 0.9] and found["averted"][1] == right["averted"]["it"]


def test_a_warning_comes_once_however_many_scenarios_earn_it(small_fit):
    delays, late = [0.1, 0.2, 0.3, 0.4, 0.6], "2021-01-04"
    for work in (
        lambda: cs.sweep(small_fit, delay_days=delays, start=[None, late], progress=False),
        lambda: cs.compare(
            small_fit, {f"{one} {day}": cs.Policy(delay_days=one, start=day) for one in delays for day in (None, late)}
        ),
    ):
        with warnings.catch_warnings(record=True, action="always") as caught:
            work()
        said = [str(one.message) for one in caught if one.category is cs.CampusscreenWarning]
        assert len(said) == 2 and all("and 2 more" in one for one in said)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({}, "nothing to vary"),
        ({"participaton": [0.5]}, 'unknown key.*"participation"'),
        ({"participation": [0.5, 50]}, "participation: expected at most 1, found 50"),
        ({"participation": []}, "one value or more"),
        ({"participation": [0.5, 0.5]}, "each once"),
        ({"participation": np.linspace(0, 1, 50), "delay_days": np.linspace(0, 1, 50)}, "2,500 combinations"),
        ({"participation": [0.5], "client": "here"}, "expected a dask"),
    ],
)
def test_a_bad_sweep_is_refused(small_fit, settings, words):
    with pytest.raises(cs.InputError, match=words):
        cs.sweep(small_fit, progress=False, **settings)


def test_a_heat_map_has_each_value_in_its_cell(table):
    figure = cs.plot_sweep(pd.read_csv(io.StringIO(table.to_csv())), "delay_days", outcome="peak_beds")
    for axis, days in zip(figure.axes, (5, 10), strict=False):
        right = table[table["isolation_days"] == days].pivot(
            index="participation", columns="delay_days", values="peak_beds"
        )
        np.testing.assert_allclose(axis.images[0].get_array(), right)
        assert (axis.get_xlabel(), axis.get_ylabel()) == ("delay_days", "participation")
        assert axis.get_title("left") == f"isolation_days {days}"
    own = Figure().subplots()
    assert cs.plot_sweep(table.query("isolation_days == 5 and delay_days == 1"), ax=own) is own.figure
    assert own.images[0].get_array().shape == (1, 4)
    for given, words in (({"outcome": "avertd"}, '"averted"'), ({"x": "r0"}, "x: "), ({"ax": own}, "expected 2 Axes")):
        with pytest.raises(cs.InputError, match=words):
            cs.plot_sweep(table, **given)
