import io
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import campusscreen as cs
from campusscreen.analyses.forecasts.track_record import LEVELS, interval_score, persistence
from campusscreen.model.trajectories import with_new_noise
from campusscreen.storage.hub import hub_files
from inference.walks import RandomWalk

TRUTHS, TERMS_EACH, AHEAD = 200, 40, 2
COUNTS = ("positives", "community_cases")


def test_a_forecast_goes_on_from_the_last_counts(small_fit):
    table = cs.forecast(small_fit, 2).set_index(["series", "week_start"])
    assert list(table.columns) == list(small_fit.predictive.columns[2:])
    assert (np.diff(table.filter(like="q"), axis=1) >= 0).all()
    longer = small_fit.study.data.reindex(range(7)).ffill()
    longer.loc[6, "week_start"] += np.timedelta64(7, "D")
    straight_on = cs.simulate(small_fit.study.replace(data=longer, weeks=7), small_fit.draws)["positives"][:, 6]
    coming = table.loc["positives", "2020-10-26"]
    assert coming["q50"] == pytest.approx(float(straight_on.median()), rel=0.05)
    # Knowing the earlier counts narrows the band, though never to less than the noise of counting.
    blind, counting = np.diff(np.quantile(straight_on, [0.025, 0.975])).item(), 3.92 * coming["q50"] ** 0.5
    assert 0.8 * counting < coming["q975"] - coming["q025"] < blind


def test_a_forecast_follows_the_tests_given(small_fit):
    positives = cs.forecast(small_fit, 2, tests=[0, 5000]).query("series == 'positives'")
    assert positives["q975"].iloc[0] == 0 < positives["q025"].iloc[1]


@pytest.mark.parametrize("weeks", [0, 27, 1.5, "2"])
def test_a_forecast_is_of_one_to_26_weeks(small_fit, weeks):
    with pytest.raises(cs.InputError, match="from 1 to 26"):
        cs.forecast(small_fit, weeks)


def test_whole_paths_give_the_table_and_the_chance_over_capacity(small_fit):
    beds = cs.forecast(small_fit, 3, draws=True).loc["beds", "all"]
    table = cs.forecast(small_fit, 3, max_beds=beds.iloc[:, 1].quantile(0.8)).query("series == 'beds'")
    assert table["q50"].tolist() == beds.quantile(0.5, interpolation="lower").tolist()
    assert table["chance_over_max_beds"].iloc[1] == pytest.approx(0.2, abs=0.02)
    assert beds.corr().iloc[0, 1] > 0.5


def test_the_hub_table_has_the_usual_quantiles_and_dates(small_fit):
    hub, table = cs.forecast(small_fit, 2, hub=True), cs.forecast(small_fit, 2)
    assert ",".join(hub) == "reference_date,target,horizon,target_end_date,location,output_type,output_type_id,value"
    assert (hub["reference_date"] == "2020-10-25").all()
    assert ((hub["target_end_date"] - hub["reference_date"]).dt.days == 7 * hub["horizon"]).all()
    for _, task in hub.groupby(["target", "horizon", "location"]):
        assert task["output_type_id"].nunique() == 23 and task["value"].is_monotonic_increasing
    assert hub.query("output_type_id == 0.5")["value"].tolist() == table["q50"].tolist()


def test_the_calendar_acts_from_its_dates(small_fit):
    def medians(series, **entry):
        calendar = [{"start": "2020-11-02", "stop": "2020-11-09", **entry}] if entry else []
        return cs.forecast(small_fit, 3, calendar=calendar).set_index("series").loc[series, "q50"].to_numpy()

    usual = medians("campus_infections")
    closed, returned = medians("campus_infections", contact_cut=0.8), medians("campus_infections", imports=1000)
    assert closed[0] == usual[0] == returned[0]
    assert closed[1] < 0.7 * usual[1] and returned[1] > 1.1 * usual[1]
    assert (medians("positives", tests=0) > 0).tolist() == [True, False, True]


def test_the_summary_has_the_quantiles_of_whole_paths(small_fit):
    paths, summary = (cs.forecast(small_fit, 26, **{table: True}) for table in ("draws", "summary"))
    ill, rows = paths.loc["falling_ill", "all"], summary.set_index(["series", "quantity"])
    for quantity, draws in {
        "total": ill.sum(axis=1),
        "peak": ill.max(axis=1),
        "peak_week": ill.to_numpy().argmax(1) + 1,
    }.items():
        assert rows.at[("falling_ill", quantity), "q95"] == np.quantile(draws, 0.95, method="inverted_cdf")
    assert ("beds", "total") not in rows.index
    assert (summary["by_date"] == ill.columns[-1] + pd.Timedelta(days=6)).all()
    before = cs.compare(small_fit).at["actual", "campus_infections"]
    since, coming = (rows.at[("campus_infections", name), "q50"] for name in ("total_since_start", "total"))
    assert since - coming == pytest.approx(before, rel=0.1)


@pytest.mark.parametrize("saved", ["format-1", "format-2", "format-3"])
def test_those_who_fall_ill_are_the_symptomatic_share_of_the_infected(root, saved):
    fit = cs.load_fit(root / "tests" / "fixtures" / saved)
    draws = cs.compare(fit, ahead=26, draws=True).loc["actual"]
    share = (
        fit.draws["symptomatic_share"].mean()
        if "symptomatic_share" in fit.draws
        else fit.study.disease.symptomatic_share
    )
    # Some of those infected at the start have fallen ill already.
    most = draws["campus_infections"].mean() + draws["infected_at_start"].mean()
    assert 0.8 * draws["campus_infections"].mean() < draws["falling_ill"].mean() / share < 1.05 * most


def test_a_hub_holds_each_round_with_the_counts_that_score_it(small_fit):
    early = cs.forecast(small_fit, 2, hub=True)
    early[["reference_date", "target_end_date"]] -= pd.Timedelta(weeks=2)
    term = {"start": str(small_fit.study.start), "campus_population": small_fit.study.campus.population}
    numbers = dict.fromkeys(
        [name + end for name in ("campus_infections", "averted") for end in ("", "_low", "_high")], 1
    )
    rest = {"latest_reproduction_numbers": {"campus": {"median": 1, "low": 1, "high": 1}}, "trustworthy": True}
    kept = {
        "history/summary-2020-10-11.json": json.dumps(term | numbers | rest | {"by_date": "2020-10-11"}).encode(),
        "history/forecast-hub-2020-10-11.csv": early.to_csv(index=False).encode(),
    }
    files = hub_files(small_fit.study, cs.forecast(small_fit, 1, hub=True).to_csv(index=False), kept)
    outputs = pd.concat(
        pd.read_csv(io.StringIO(text)) for name, text in files.items() if name.startswith("model-output")
    )
    assert set(outputs["reference_date"]) == {"2020-10-11", "2020-10-25"}
    tasks = {
        one["target_metadata"][0]["target_id"]: one
        for one in json.loads(files["hub-config/tasks.json"])["rounds"][0]["model_tasks"]
    }
    for target, rows in outputs.groupby("target"):
        assert all(set(rows[name]) <= set(allowed["optional"]) for name, allowed in tasks[target]["task_ids"].items())
        assert set(rows["output_type_id"]) == set(
            tasks[target]["output_type"]["quantile"]["output_type_id"]["required"]
        )
    oracle = pd.read_csv(io.StringIO(files["target-data/oracle-output.csv"])).drop(columns="output_type_id")
    scored = outputs.merge(oracle).query("target == 'positives' and output_type_id == 0.5")
    assert scored["oracle_value"].tolist() == small_fit.study.data["positives"].tolist()[-2:]


def test_the_score_of_a_point_is_its_error_on_the_log_scale():
    assert interval_score(np.full(len(LEVELS), 9), 99) == pytest.approx(np.log(10))
    assert persistence(np.array([0, 1, 3, 7]), 1)[[0, 3, -1]] == pytest.approx([3, 7, 15])


def walked_on(fit, longer, values):
    """Return the draws, with each weekly rate continued under its prior."""
    prior, rng, columns = fit.problem.prior, np.random.default_rng(0), []
    for key, part in prior.components.items():
        columns.append(values[:, prior.columns[key]])
        if isinstance(part, RandomWalk):
            columns.append(part.walk_on(columns[-1], AHEAD, rng))
    return pd.DataFrame(np.hstack(columns), columns=longer.columns)


def scored_against_known_terms(fit, *, filtered):
    """Forecast simulated terms, each run without a stop, from their parameters and their earlier counts."""
    study, problem, weeks = fit.study, fit.problem, fit.study.weeks
    values = np.resize(fit.values, (TRUTHS, fit.values.shape[1]))
    table = study.data.reindex(range(weeks + AHEAD)).ffill()
    longer = study.replace(
        data=table.assign(week_start=pd.date_range(study.start, periods=len(table), freq="7D")), weeks=len(table)
    )
    truths = cs.simulate(longer, walked_on(fit, longer, values), engine=fit.engine)
    scored = []
    for number in range(TRUTHS):
        truth, copies = truths.isel(run=number), values[[number] * TERMS_EACH]
        known = (replace(one, observed=truth[one.series.name].values[one.rows.first // 7]) for one in problem.tracks)
        found = with_new_noise(replace(problem, tracks=tuple(known) if filtered else ()), copies, number, None)
        own = replace(fit, arrays={**fit.arrays, "values": copies}, _filtered={fit.seed: found})
        table = cs.forecast(own, AHEAD, seed=number).set_index("series")
        scored += [table.loc[name].assign(truth=truth[name][weeks:]) for name in COUNTS]
    return pd.concat(scored)


@pytest.mark.slow
@pytest.mark.parametrize("any_fit", ["format-1", "format-1-college"], indirect=True)
def test_forecasts_are_calibrated_when_the_model_is_true_and_sharper_for_the_counts(any_fit):
    scored, blind = (scored_against_known_terms(any_fit, filtered=filtered) for filtered in (True, False))
    for name in COUNTS:
        rows = scored.loc[name]
        # Small counts often lie on a band's edge, so the edge counts for one bound and not for the other.
        assert rows["truth"].between(rows["q05"], rows["q95"]).mean() > 0.85
        assert rows["truth"].between(rows["q05"], rows["q95"], "neither").mean() < 0.95
    miss, blind_miss = ((rows["truth"] - rows["q50"]).loc["positives"].abs().mean() for rows in (scored, blind))
    assert miss < 0.9 * blind_miss
