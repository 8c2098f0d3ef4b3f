from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import campusscreen as cs
from campusscreen.analyses.forecasts.track_record import LEVELS, interval_score, persistence
from campusscreen.analyses.rates_ahead import reverting
from campusscreen.model.trajectories import with_new_noise
from inference.priors import RandomWalk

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


@pytest.mark.parametrize("weeks", [0, 9, 1.5, "2"])
def test_a_forecast_is_of_one_to_eight_weeks(small_fit, weeks):
    with pytest.raises(cs.InputError, match="from 1 to 8"):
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


def test_a_reverting_path_has_the_mean_and_spread_of_its_autoregression():
    paths = reverting(np.full(1, 2.0), np.ones(1), 0.4, np.random.default_rng(1).normal(0, 0.3, (20_000, 12)))
    assert paths.mean(axis=0) == pytest.approx(1 + 0.6 ** np.arange(1, 13), abs=0.01)
    assert paths[:, -1].std() == pytest.approx(0.3 / (1 - 0.6**2) ** 0.5, rel=0.02)


def test_what_was_learnt_on_covid_applies_to_nothing_else_unasked(make_study):
    study = make_study([20, 30, 25], course="detailed")
    assert study.specification.movement
    assert study.replace(preset="influenza", movement="learnt").specification.movement
    for other in (study.replace(preset="influenza"), study.replace(course="paper"), cs.load_study("measles")):
        assert other.specification.movement is None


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
