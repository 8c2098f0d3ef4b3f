"""A second opinion: a fit's programmes under the renewal and continuous models."""

from collections.abc import Mapping
from importlib import import_module

import numpy as np
import pandas as pd

from campusscreen import arguments
from campusscreen.fits.course import trace_course
from campusscreen.fits.fit import Fit
from campusscreen.scenarios.comparison import run_comparison
from campusscreen.study.policy import Policy

_MODELS = ("renewal", "continuous")


def second_opinion(fit: Fit, scenarios: Mapping[str, Policy] | None = None) -> pd.DataFrame:
    """Return campus infections, and those averted by the study's end, by scenario and model.

    Args:
        fit: From `fit` or `load_fit`. The other models take its typical values.
        scenarios: Policies by name, beside "actual"; by default the study's own.
    """
    arguments.instance("fit", fit, Fit, "campusscreen.fit or load_fit")
    comparison, typical = run_comparison(fit, scenarios, None, "none", {}), _typical_values(fit)
    rows = {}
    for name, policy in comparison.policies.items():
        if name == "none":
            continue
        rows[name, "hybrid"] = tuple(comparison.table.loc[name, ["campus_infections", "averted"]])
        for model in _MODELS:
            screened, unscreened = import_module(f"campusscreen.companions.{model}").second_opinion(
                fit.study, policy, typical
            )
            rows[name, model] = screened, unscreened - screened
    index = pd.MultiIndex.from_tuples(rows, names=["scenario", "model"])
    table = pd.DataFrame(rows.values(), index, ["campus_infections", "averted"], dtype=float)
    return table.assign(share_averted=table["averted"] / table.sum(axis=1))


def reasons_for_differences() -> dict[str, str]:
    return {model: import_module(f"campusscreen.companions.{model}").WHY_IT_DIFFERS for model in _MODELS}


def _typical_values(fit: Fit) -> dict[str, float]:
    course = trace_course(fit)
    from_outside = sum(infections for name, infections in course.sources.items() if name != "infections_from_campus")
    by_draw = {
        **fit.problem.parameters(fit.values),
        "r0": course.basic["campus_unscreened"],
        "imports_per_day": np.asarray(from_outside) / 7,
    }
    return {
        name: float(np.median(np.mean(values, axis=1) if np.ndim(values) == 2 else values))
        for name, values in by_draw.items()
    }
