"""Run the model at given parameters."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import TypeAdapter

from campusscreen import arguments, limits
from campusscreen.cluster import run_anywhere
from campusscreen.errors import CampusscreenWarning, InputError
from campusscreen.model.advice import engine_warnings, infectious_at_start, policy_warnings
from campusscreen.model.given_parameters import shape_parameters
from campusscreen.model.observations import Outputs, Track, needs_of
from campusscreen.model.study import Study
from campusscreen.model.tracks import weekly_track
from campusscreen.study.policy import AS_IT_WAS, Policy
from campusscreen.study.sections import COMMUNITY
from simulator.hybrid.engine import Runs, State, prevailing_engine
from simulator.hybrid.layout import lay_out
from simulator.hybrid.outputs import STOCKS
from simulator.hybrid.programme import Programme
from simulator.hybrid.quantities import of_group
from simulator.hybrid.tables import ADAPTIVE, ENGINES, FEW_INFECTIOUS

_TOTALS = ("campus_infections", "community_infections")
_DAILY_STOCKS = (
    *(name for name in STOCKS if not name.startswith("infectious")),
    "community_susceptible",
    "community_exposed",
    "community_infectious",
)
_DAILY_FLOWS = (*_TOTALS, "infections_from_campus", "infections_from_community", "screened_positives")
_DEFAULT_RUNS = 1000


def simulate(
    study: Study,
    parameters: Any,
    runs: int | None = None,
    policy: Policy | None = None,
    engine: str = "auto",
    seed: int = 1,
    *,
    daily: bool = False,
    stop_after: int | None = None,
    resume: xr.Dataset | None = None,
    client: Any = None,
) -> xr.Dataset:
    """Simulate the study's weeks. Two policies under one seed are paired, run for run.

    Args:
        study: Gives the design, and the value of every quantity that `parameters` omits.
        parameters: A mapping of numbers, or a DataFrame with a row per run, such as `fit.draws`. A weekly
            rate is one number, a list by week, or entries named like `beta_campus[2020-09-14]`.
        runs: How often a mapping is repeated; 1,000 by default.
        policy: How screening differs from the actual programme.
        engine: "ode", "diffusion", "mixed" or "jump". "auto" takes the study's, and by default has whole people
            on campus whenever few are infectious.
        seed: The same seed gives the same runs, on any number of threads or workers.
        daily: Also return series of (run, day): the people in each state, and `daily_…` flows.
        stop_after: Stop after this many of the study's weeks, and return `state` too.
        resume: Go on from the result of a call with `stop_after`. A policy then applies from there.
        client: A Dask client to spread the runs over.

    Returns:
        `positives` and `community_cases` of (run, week); `campus_infections` and `community_infections` of (run,).
        A study's further counts come too, and with groups each has a `…_by_group`.

    Example:
        >>> import campusscreen as cs
        >>> point = dict(initial_community=0.00052, initial_campus=0.0057,
        ...              beta_community=0.226, beta_campus=0.243, beta_cross=0.1)
        >>> round(cs.simulate(cs.load_study("liege"), point, runs=1, engine="ode")["campus_infections"].item())
        9565
    """
    arguments.instance("study", study, Study, "load_study")
    policy = AS_IT_WAS if policy is None else policy
    arguments.instance("policy", policy, Policy, "campusscreen.Policy")
    asked = study.model.engine if arguments.one_of("engine", engine, ("auto", *ENGINES)) == "auto" else engine
    if policy.trigger:
        raise InputError("policy, trigger: simulate runs one programme for all. Use compare, which follows each term.")
    shaped, rows = shape_parameters(study, parameters)
    starts_with_few = np.median(infectious_at_start(study.structure, shaped)) < FEW_INFECTIOUS
    engine = asked if asked != "auto" else "mixed" if starts_with_few else ADAPTIVE
    state = None if resume is None else _state_in(resume, study, asked, engine)
    first = state.week if state else 0
    stop = (
        study.weeks if stop_after is None else arguments.whole_number("stop_after", stop_after, first + 1, study.weeks)
    )
    programme = study.programme_under(policy, "policy")
    if resume is not None:
        # The past is the stopped runs' own.
        past, engine = TypeAdapter(Programme).validate_json(resume.attrs["past"]).days, resume.attrs["run_on"]
        programme = Programme(past + programme.days[len(past) :])
    tracks = _tracks(study, range(first, stop))
    by_group = [of_group("campus_infections", group) for group in study.campus.groups]
    weekly = (*needs_of(tracks, study.observations.meaning, stop).weekly, *_TOTALS, *by_group, "days_of_whole_people")
    days = _DAILY_STOCKS + _DAILY_FLOWS if daily else ()
    state_rows = len(lay_out(study.structure, (programme,), True).row_names) if stop_after else 0
    per_run = study.weeks * (2 * len(tracks) + 7 * len(days)) + state_rows
    runs = _count_runs(runs, rows, state, limits.MAX_SIMULATED_VALUES // per_run)
    for remark in (*policy_warnings(study, {"policy": policy}), *engine_warnings(study.structure, asked, shaped)):
        warnings.warn(remark, CampusscreenWarning, stacklevel=2)
    result = run_anywhere(
        client,
        study.structure,
        programme,
        shaped,
        runs=runs,
        seed=arguments.checked_seed(seed),
        engine=engine,
        weekly=weekly,
        daily=days,
        resume=state,
        stop_week=stop,
        keep_state=stop_after is not None,
    )
    label = prevailing_engine(result) if engine == ADAPTIVE else engine
    outputs = Outputs(result.weekly, {}, shaped, study.observations.meaning, first)
    uncounted = {} if resume is None else _uncounted_in(resume)
    counts = (
        [outputs.expected(one) for one in tracks]
        if engine == "ode"
        else outputs.drawn(tracks, seed, np.arange(runs), uncounted)
    )
    dataset = _as_dataset(study, result, list(zip(tracks, counts, strict=True)), range(first, stop))
    dataset.attrs.update(engine=label, seed=seed)
    if result.state:
        dataset = dataset.assign(state=(("row", "run"), result.state.people)).assign_coords(
            row=list(result.state.names)
        )
        if uncounted:
            dataset["uncounted"] = xr.DataArray(list(uncounted.values()), {"total": list(uncounted)}, ("total", "run"))
        past_json = TypeAdapter(Programme).dump_json(Programme(programme.days[: 7 * stop])).decode()
        dataset.attrs.update(stopped_after=stop, design=repr(study.structure), past=past_json, run_on=engine)
    return dataset


def _tracks(study: Study, weeks: range) -> list[Track]:
    """Return the positives, the community's cases, whatever other counts the study has, and its disease's."""
    further = (one.series for one in study.observations.tracks if one.series.format.on_campus and not one.rows.lags)
    names = dict.fromkeys(["positives", *(one.name for one in further if one.format.whole and not one.format.out_of)])
    names |= dict.fromkeys(measure.name for measure in study.structure.measures)
    tracks = [weekly_track(study, name, group, weeks) for name in names for group in study.groups]
    if study.community:
        tracks.insert(len(study.groups), weekly_track(study, "community_cases", COMMUNITY, weeks))
    wild = {one.key: one.rows.wild_share for one in study.observations.tracks}
    return [replace(one, rows=replace(one.rows, wild_share=wild.get(one.key, 0))) for one in tracks]


def _state_in(stopped: xr.Dataset, study: Study, asked: str, engine: str) -> State:
    if not isinstance(stopped, xr.Dataset) or "state" not in stopped or "run_on" not in stopped.attrs:
        raise InputError("resume: expected the result of a call to simulate with stop_after.")
    if stopped.attrs["design"] != repr(study.structure) or not (asked == "auto" or engine == stopped.attrs["engine"]):
        raise InputError("resume: those runs had another design or engine. Go on with the same study and engine.")
    if stopped.attrs["stopped_after"] >= study.weeks:
        raise InputError(f"resume: those runs have reached the end of the study's {study.weeks} weeks.")
    return State(
        int(stopped.attrs["stopped_after"]), tuple(stopped["row"].to_numpy().tolist()), stopped["state"].to_numpy()
    )


def _uncounted_in(stopped: xr.Dataset) -> dict[str, np.ndarray]:
    """Return the infected people of the stopped runs whom no count has taken yet."""
    if "uncounted" not in stopped:
        return {}
    return dict(zip(stopped["total"].to_numpy().tolist(), stopped["uncounted"].to_numpy(), strict=True))


def _count_runs(asked: int | None, rows: int | None, state: State | None, most: int) -> int:
    counts = {
        "runs": asked,
        "the rows of parameters": rows,
        "the runs to resume": state.people.shape[1] if state else None,
    }
    given = {name: arguments.whole_number(name, count, 1, most) for name, count in counts.items() if count is not None}
    if len(set(given.values())) > 1:
        found = " and ".join(f"{name} ({count:,})" for name, count in given.items())
        raise InputError(f"simulate: {found} differ. Give a row per run, and leave runs out.")
    return next(iter(given.values()), _DEFAULT_RUNS)


def _as_dataset(study: Study, result: Runs, counts: Sequence[tuple[Track, np.ndarray]], weeks: range) -> xr.Dataset:
    """Return the series as float64, with the diffusion's dips below zero taken out."""
    structure, series = study.structure, dict[str, Any]()
    for name in dict.fromkeys(track.series.name for track, _ in counts):
        parts = np.stack([values for track, values in counts if track.series.name == name], axis=-1, dtype=float)
        series[name] = (("run", "week"), parts.sum(axis=-1))
        if study.campus.groups and name != "community_cases":
            series[f"{name}_by_group"] = (("run", "week", "group"), parts)
    for name, people in zip(_TOTALS, (structure.campus, structure.community), strict=True):
        series[name] = (
            "run",
            result.weekly[name].sum(axis=1, dtype=float).clip(0, None if structure.wanes else people),
        )
    if study.campus.groups:
        totals = [
            result.weekly[of_group("campus_infections", group)].sum(axis=1, dtype=float) for group in study.groups
        ]
        series["campus_infections_by_group"] = (("run", "group"), np.column_stack(totals).clip(0))
    result.weekly.clear()
    starts = pd.to_datetime(study.week_starts[weeks.start : weeks.stop])
    coordinates = {"run": np.arange(len(series["positives"][1])), "week": starts}
    if study.campus.groups:
        coordinates["group"] = list(study.groups)
    for name in list(result.daily):
        people = structure.community if name.startswith("community") else structure.campus
        values = result.daily.pop(name).clip(0, people).astype(float)
        series[name if name in _DAILY_STOCKS else f"daily_{name}"] = (("run", "day"), values)
        coordinates["day"] = pd.date_range(starts[0], periods=7 * len(weeks))
    return xr.Dataset(series, coordinates)


def summarise_runs(runs: xr.Dataset) -> pd.DataFrame:
    """Return a row for each weekly count, then one without a date for each total."""
    parts = []
    for name in (*_weekly_counts(runs), *_TOTALS):
        values = runs[name].to_numpy().reshape(runs.sizes["run"], -1)
        levels = dict(zip(("q025", "q50", "q975"), np.quantile(values, [0.025, 0.5, 0.975], axis=0), strict=True))
        weeks = runs["week"].to_numpy() if name not in _TOTALS else np.array(["NaT"], runs["week"].dtype)
        parts.append(
            pd.DataFrame(
                {
                    "series": name,
                    "week_start": weeks,
                    "mean": values.mean(axis=0),
                    "sd": values.std(axis=0),
                    **levels,
                }
            )
        )
    return pd.concat(parts, ignore_index=True)


def list_runs(runs: xr.Dataset) -> pd.DataFrame:
    """Return a row per run."""
    weekly = {
        f"{name}[{week:%Y-%m-%d}]": runs[name].sel(week=week)
        for name in _weekly_counts(runs)
        for week in runs.indexes["week"]
    }
    return pd.DataFrame({**{name: runs[name] for name in _TOTALS}, **weekly}).rename_axis("run")


def _weekly_counts(runs: xr.Dataset) -> list[str]:
    return [str(name) for name, values in runs.items() if values.dims == ("run", "week")]
