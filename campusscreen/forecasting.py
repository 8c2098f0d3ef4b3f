"""The coming weeks, from the states in which the fitted terms ended."""

import warnings
from collections.abc import Iterable
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from campusscreen import arguments, limits
from campusscreen.errors import CampusscreenWarning, InputError
from campusscreen.fits.fit import Fit
from campusscreen.fits.quantiles import quantile_table
from campusscreen.fits.verdict import FEW_EFFECTIVE_PARTICLES
from campusscreen.study.design import measures_for
from campusscreen.study.study import Study
from inference.priors import RandomWalk
from inference.problem import Problem
from simulator.hybrid.engine import State, run
from simulator.hybrid.model import Programme

_FUTURES_PER_TERM = 5


def forecast(fit: Fit, weeks: int = 4, seed: int | None = None, *, tests: Any = None) -> pd.DataFrame:
    """Forecast the counts of the weeks after the data. Weekly rates go on wandering as their prior allows.

    Args:
        fit: From `fit` or `load_fit`.
        weeks: From 1 to 8.
        seed: By default the fit's.
        tests: The tests of each coming week, as one number or a list. By default the latest week's.

    Returns:
        A table shaped like `predictive.csv`, with `observed` empty.
    """
    arguments.instance("fit", fit, Fit, "campusscreen.fit or load_fit")
    table = make_forecast(fit, weeks, seed, tests)
    for remark in forecast_warnings(fit):
        warnings.warn(remark, CampusscreenWarning, stacklevel=2)
    return table


def make_forecast(fit: Fit, weeks: int, seed: int | None, tests: Any) -> pd.DataFrame:
    study, problem = fit.study, fit.problem
    weeks = arguments.whole_number("weeks", weeks, 1, limits.MAX_FORECAST_WEEKS)
    rng = np.random.default_rng([fit.seed if seed is None else arguments.checked_seed(seed), study.weeks])
    programme = Programme(problem.programme.days + _coming_programme(study, weeks, tests).days)
    ended = State(study.weeks, fit.arrays["end_state"])
    terms = np.arange(ended.people.shape[1]).repeat(_FUTURES_PER_TERM)
    parameters = walk_on(problem, fit.values[terms], weeks, rng)
    seed = int(rng.integers(limits.MAX_SEED))
    runs = run(
        problem.structure,
        programme,
        parameters,
        runs=len(terms),
        seed=seed,
        engine=fit.engine,
        resume=ended.take(terms),
    )
    starts = [study.end + timedelta(days=1, weeks=week) for week in range(weeks)]
    return quantile_table(starts, runs.weekly, dict.fromkeys(fit.series, (None,) * weeks))


def forecast_warnings(fit: Fit) -> list[str]:
    remarks, effective = list(fit.record.faults), fit.arrays["effective_particles"][-2:].min()
    if effective < FEW_EFFECTIVE_PARTICLES:
        remarks.append(
            f"Few simulated terms agree with the latest counts (an effective sample size of {effective:.1f} for each "
            "draw), so the forecast may start from the wrong level."
        )
    if later := [str(day) for day in fit.study.campus.import_dates if day > fit.study.end]:
        remarks.append(f"The infections to be brought back on {', '.join(later)} are not yet known, and are left out.")
    return remarks


def walk_on(problem: Problem, values: np.ndarray, weeks: int, rng: np.random.Generator) -> dict[str, Any]:
    """Return the parameters of these draws, with each weekly rate continued for some weeks."""
    parameters = problem.parameters(values)
    for name, component in problem.prior.components.items():
        if isinstance(component, RandomWalk):
            parameters[name] = np.hstack([parameters[name], component.walk_on(parameters[name][:, -1], weeks, rng)])
    return parameters


def _coming_programme(study: Study, weeks: int, tests: Any) -> Programme:
    if tests is None:
        return Programme.from_weeks([study.programme.days[-1]] * weeks)
    counts = list(tests) if isinstance(tests, Iterable) and not isinstance(tests, str) else [tests]
    if len(counts) not in (1, weeks):
        raise InputError(f"tests: found {len(counts)} values for {weeks} weeks. Give one number, or one for each week.")
    rounds = study.screening.rounds_per_week or limits.MAX_ROUNDS_PER_WEEK
    most = study.campus.population * (1 - study.screening.never_tested_share) * rounds
    counts *= weeks // len(counts)
    return Programme.from_weeks(measures_for(study, arguments.number("tests", count, 0, most)) for count in counts)
