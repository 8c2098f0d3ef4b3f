"""A second opinion: a fit's programmes under the renewal and continuous models."""

from collections.abc import Mapping
from importlib import import_module

import numpy as np
import pandas as pd

from campusscreen.analyses.fits.course import trace_course
from campusscreen.analyses.fits.result import FitResult, require_fit
from campusscreen.analyses.quantiles import estimate_in
from campusscreen.analyses.scenarios.comparison import Comparison
from campusscreen.companions.shared_values import for_whole_campus, papers_values
from campusscreen.study.policy import Policy
from campusscreen.wording import about

_MODELS = ("renewal", "continuous")


def second_opinion(fit: FitResult, scenarios: Mapping[str, Policy] | None = None) -> pd.DataFrame:
    """Return campus infections, and those averted by the last week with a count, by scenario and model.

    The other models have no answer for a scenario with tracing, a campaign or a trigger.

    Args:
        fit: From `fit` or `load_fit`. The other models take its typical values.
        scenarios: Policies by name, beside "actual"; by default the study's own.
    """
    require_fit(fit)
    fit = fit.so_far
    comparison, typical = Comparison.of(fit, scenarios), _typical_values(fit)
    rows = {}
    for name, policy in comparison.policies.items():
        if name == "none":
            continue
        rows[name, "hybrid"] = tuple(comparison.table.loc[name, ["campus_infections", "averted"]])
        for model in _MODELS:
            if policy.tracing or policy.prophylaxis or policy.vaccination or policy.trigger:
                rows[name, model] = np.nan, np.nan
                continue
            screened, unscreened = import_module(f"campusscreen.companions.{model}").second_opinion(
                fit.study, for_whole_campus(policy, fit.study)[0], typical
            )
            rows[name, model] = screened, unscreened - screened
    index = pd.MultiIndex.from_tuples(rows, names=["scenario", "model"])
    table = pd.DataFrame(rows.values(), index, ["campus_infections", "averted"], dtype=float)
    return table.assign(share_averted=table["averted"] / table.sum(axis=1))


def comments_on(opinions: pd.DataFrame, fit: FitResult) -> list[str]:
    """Say whether the other models bear out the fit's own interval for each scenario."""
    comparison, comments = Comparison.of(fit), []
    for (scenario, model), averted in opinions["averted"].drop("hybrid", level="model").dropna().items():
        own = estimate_in(comparison.table.loc[scenario], "averted")
        if not own.low - 0.5 <= averted <= own.high + 0.5:
            comments.append(
                f"For “{scenario}”, the {model} model's {about(averted)} averted lies outside this report's {own}."
            )
    if not comments:
        return ["Every other model that has an answer lies within this report's intervals."]
    return [
        *comments,
        "The answer above stands, since only its model was checked against the counts. But its intervals allow for no "
        "other kind of model, so treat the effect as less certain than they say.",
    ]


def reasons_for_differences() -> dict[str, str]:
    return {model: import_module(f"campusscreen.companions.{model}").WHY_IT_DIFFERS for model in _MODELS}


def _typical_values(fit: FitResult) -> dict[str, float]:
    course = trace_course(fit)
    from_outside = sum(infections for name, infections in course.sources.items() if name != "infections_from_campus")
    parameters, structure = fit.problem.parameters(fit.values), fit.problem.structure
    by_draw = {
        **parameters,
        # The other models know no vaccine, so those whom it protects start immune.
        "immune_campus": 1
        - np.sum(
            [
                one.size * (1 - one.immune.value(parameters)) * one.susceptibility(parameters)
                for one in structure.groups
            ],
            axis=0,
        )
        / structure.campus,
        "r0": course.basic["campus_unscreened"],
        "imports_per_day": np.asarray(from_outside) / 7,
    }
    typical = {
        name: float(np.median(np.mean(values, axis=1) if np.ndim(values) == 2 else values))
        for name, values in by_draw.items()
    }
    groups = fit.study.campus.groups
    initial = sum(typical.get(f"initial_campus[{name}]", 0) * people for name, people in groups.items())
    whole = {"initial_campus": initial / fit.study.campus.population} if groups else {}
    no_town = dict.fromkeys(("beta_cross", "beta_community", "initial_community"), 0.0)
    return no_town | papers_values(fit.study) | typical | whole
