"""A quick estimate of what refitting under other assumptions would give: least squares on the `ode` engine."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from campusscreen.analyses.assumptions.alternatives import AS_STUDIED, DEFAULT_FORM, FORM, usual_alternatives
from campusscreen.analyses.assumptions.refitting import refit
from campusscreen.analyses.fits.result import FitResult
from campusscreen.analyses.quantiles import Estimate
from campusscreen.analyses.scenarios.comparison import averted_by_actual
from campusscreen.model.as_text import job_key
from campusscreen.model.problem import make_problem
from campusscreen.model.study import Study
from inference.ellipsoid import Ellipsoid
from inference.marginals import Uniform

_NOISE_RUNS = 2000
_MOST_EVALUATIONS = 25
_REFIT_EFFORT = 0.3
_REFITS: dict[str, dict[str, Any]] = {}


def estimate_sensitivity(fit: FitResult, by_draw: np.ndarray) -> pd.DataFrame:
    """Return the infections averted under each usual alternative, scaled so that the study's own is `averted`.

    The default model's answer is to be shown beside the study's own, so it comes from a real fit, with an interval.
    """
    problem, averted = fit.problem, Estimate.of(by_draw).median
    centre = problem.prior.to_values(fit.arrays["centre"][None])
    scatter = problem.summarise(problem.tame.simulate(centre.repeat(_NOISE_RUNS, axis=0), fit.seed))
    own = _averted_at_best(fit, fit.study, scatter)
    rows = {(AS_STUDIED, ""): {**Estimate.of(by_draw).columns("averted"), "trustworthy": True}}
    for assumption, value, study in usual_alternatives(fit.study):
        if (assumption, value) == (FORM, DEFAULT_FORM):
            rows[assumption, value] = dict(fit.record.by_default_model or _refitted(study, fit.seed))
            continue
        other = _averted_at_best(fit, study, scatter)
        rows[assumption, value] = {"averted": averted * other / own if own > 0 else other, "trustworthy": True}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["assumption", "value"])


def _refitted(study: Study, seed: int) -> dict[str, Any]:
    """Fit a study in full, but once in a process, however often its report is made."""
    study = study.replace(name=None, notes=None, scenarios=None, costs=None, plan=None)
    if (key := job_key(study, seed)) not in _REFITS:
        _REFITS[key] = refit(study, seed, _REFIT_EFFORT)
    return _REFITS[key]


def _averted_at_best(fit: FitResult, study: Study, scatter: np.ndarray) -> float:
    """`scatter` has summaries of runs at the fit's centre. They are the yardstick of a misfit."""
    problem, fitted = make_problem(study, "ode"), fit.problem.prior
    # Another model may have no place for some counts, as one without tracing has none for quarantine.
    _, in_fit, shared = np.intersect1d(fit.problem.summarise.names, problem.summarise.names, return_indices=True)
    noise = replace(Ellipsoid.around(scatter[:, in_fit], 1e-5), centre=np.zeros(len(shared)))
    prior = problem.prior
    before = prior.sample(np.random.default_rng(0), 4000)
    middle, spread = before.mean(axis=0), before.std(axis=0)
    start, nudge = middle.copy(), np.full(prior.size, 0.02)
    low, high = np.full(prior.size, -np.inf), np.full(prior.size, np.inf)
    for name, columns in prior.columns.items():
        component = prior.components[name]
        if component == fitted.components.get(name):
            start[columns] = fit.arrays["centre"][fitted.columns[name]]
        if isinstance(component, Uniform):
            low[columns], high[columns] = 0, 1
            nudge[columns] = (
                0.1 * fit.values[:, fitted.columns[name]].std(axis=0) / (component.high - component.low) + 1e-9
            )

    def residuals(points: np.ndarray) -> np.ndarray:
        summaries = problem.summarise(problem.simulate(prior.to_values(points), seed=0))
        return np.hstack([noise.standardise(summaries[:, shared]), (points - middle) / spread])

    def slopes(point: np.ndarray) -> np.ndarray:
        steps = np.where(point + nudge > high, -nudge, nudge)
        nudged = residuals(np.vstack([point, point + np.diag(steps)]))
        return ((nudged[1:] - nudged[0]) / steps[:, None]).T

    best = least_squares(
        lambda point: residuals(point[None])[0],
        start,
        slopes,
        (low, high),
        x_scale=nudge,
        ftol=1e-3,
        max_nfev=_MOST_EVALUATIONS,
    ).x
    return float(averted_by_actual(problem, prior.to_values(best[None]), seed=0)[0])
