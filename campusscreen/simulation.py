"""Run the model at given parameters."""

import json
import warnings
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from campusscreen import arguments, limits
from campusscreen.cluster import run_anywhere
from campusscreen.errors import CampusscreenWarning, InputError
from campusscreen.parameters import shape_parameters
from campusscreen.study.advice import policy_warnings
from campusscreen.study.design import choose_engine, programme_under
from campusscreen.study.policy import AS_IT_WAS, Policy
from campusscreen.study.study import Study
from simulator.hybrid.engine import COUNTS, Runs, State
from simulator.hybrid.layout import ENGINES, STOCKS
from simulator.hybrid.model import Measures, Programme

_TOTALS = ("campus_infections", "community_infections")
_DAILY_FLOWS = (*_TOTALS, "infections_from_campus", "infections_from_community", "screened_positives")
_DEFAULT_RUNS = 1000
_STATE_ROWS = 250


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
        engine: "ode", "diffusion", "mixed" or "jump". "auto" takes the study's.
        seed: The same seed gives the same runs, on any number of threads or workers.
        daily: Also return series of (run, day): the people in each state, and `daily_…` flows.
        stop_after: Stop after this many of the study's weeks, and return `state` too.
        resume: Go on from the result of a call with `stop_after`. A policy then applies from there.
        client: A Dask client to spread the runs over.

    Returns:
        `positives` and `community_cases` of (run, week); `campus_infections` and `community_infections` of (run,).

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
    engine = choose_engine(study) if arguments.one_of("engine", engine, ("auto", *ENGINES)) == "auto" else engine
    shaped, rows = shape_parameters(study, parameters)
    state = None if resume is None else _state_in(resume, study, engine)
    first = state.week if state else 0
    stop = (
        study.weeks if stop_after is None else arguments.whole_number("stop_after", stop_after, first + 1, study.weeks)
    )
    per_run = 4 * study.weeks + daily * 7 * study.weeks * len(STOCKS + _DAILY_FLOWS) + bool(stop_after) * _STATE_ROWS
    runs = _count_runs(runs, rows, state, limits.MAX_SIMULATED_VALUES // per_run)
    programme = programme_under(study, policy, "policy")
    for remark in policy_warnings(study, "policy", policy):
        warnings.warn(remark, CampusscreenWarning, stacklevel=2)
    if resume is not None:
        # The past is the stopped runs' own.
        past = tuple(Measures(*day) for day in json.loads(resume.attrs["past"]))
        programme = Programme(past + programme.days[len(past) :])
    result = run_anywhere(
        client,
        study.structure,
        programme,
        shaped,
        runs=runs,
        seed=arguments.checked_seed(seed),
        engine=engine,
        weekly=COUNTS + _TOTALS,
        daily=STOCKS + _DAILY_FLOWS if daily else (),
        resume=state,
        stop_week=stop,
        keep_state=stop_after is not None,
    )
    dataset = _as_dataset(study, result, range(first, stop))
    dataset.attrs.update(engine=engine, seed=seed)
    if result.state:
        dataset["state"] = (("row", "run"), result.state.people)
        dataset.attrs.update(
            stopped_after=stop, design=repr(study.structure), past=json.dumps(programme.days[: 7 * stop])
        )
    return dataset


def _state_in(stopped: xr.Dataset, study: Study, engine: str) -> State:
    if not isinstance(stopped, xr.Dataset) or "state" not in stopped:
        raise InputError("resume: expected the result of a call to simulate with stop_after.")
    if (stopped.attrs["design"], stopped.attrs["engine"]) != (repr(study.structure), engine):
        raise InputError("resume: those runs had another design or engine. Go on with the same study and engine.")
    if stopped.attrs["stopped_after"] >= study.weeks:
        raise InputError(f"resume: those runs have reached the end of the study's {study.weeks} weeks.")
    return State(int(stopped.attrs["stopped_after"]), stopped["state"].to_numpy())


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


def _as_dataset(study: Study, result: Runs, weeks: range) -> xr.Dataset:
    """Return the series as float64, with the diffusion's dips below zero taken out."""
    structure = study.structure
    series: dict[str, Any] = {name: (("run", "week"), result.weekly.pop(name).astype(float)) for name in COUNTS}
    for name, people in zip(_TOTALS, (structure.campus, structure.community), strict=True):
        series[name] = ("run", result.weekly.pop(name).sum(axis=1, dtype=float).clip(0, people))
    starts = pd.to_datetime(study.week_starts[weeks.start : weeks.stop])
    coordinates = {"run": np.arange(len(series["positives"][1])), "week": starts}
    for name in list(result.daily):
        people = structure.community if name.startswith("community") else structure.campus
        values = result.daily.pop(name).clip(0, people).astype(float)
        series[name if name in STOCKS else f"daily_{name}"] = (("run", "day"), values)
        coordinates["day"] = pd.date_range(starts[0], periods=7 * len(weeks))
    return xr.Dataset(series, coordinates)


def summarise_runs(runs: xr.Dataset) -> pd.DataFrame:
    """Return a row for each weekly count, then one without a date for each total."""
    parts = []
    for name in COUNTS + _TOTALS:
        values = runs[name].to_numpy().reshape(runs.sizes["run"], -1)
        levels = dict(zip(("q025", "q50", "q975"), np.quantile(values, [0.025, 0.5, 0.975], axis=0), strict=True))
        weeks = runs["week"].to_numpy() if name in COUNTS else np.array(["NaT"], runs["week"].dtype)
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
    weekly = {f"{name}[{week:%Y-%m-%d}]": runs[name].sel(week=week) for name in COUNTS for week in runs.indexes["week"]}
    return pd.DataFrame({**{name: runs[name] for name in _TOTALS}, **weekly}).rename_axis("run")
