"""Open a fit of format 1, which held only the settings that were stated. It was fitted under these defaults."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from campusscreen.model.study import Study
from inference.marginals import Range, Support
from inference.priors import Prior
from inference.walks import STEP_SPREAD, RandomWalk

_DEFAULTS = {
    "campus": {"immune_share": 0, "unevenness": 0},
    "community": {"detection": 0.3, "includes_campus": False, "immune_share": 0},
    "disease": {
        "latent_days": 2,
        "presymptomatic_days": 3.5,
        "symptomatic_days": 3.5,
        "asymptomatic_days": 7,
        "community_infectious_days": 7,
        "symptomatic_share": 0.3,
        "superspreading": 0,
        "stages": {"latent": 1, "presymptomatic": 8, "symptomatic": 8, "asymptomatic": 16, "community": 16},
    },
    "screening": {
        "sensitivity": 0.85,
        "specificity": 1,
        "delay_days": 1.5,
        "noncompliance": 0,
        "never_tested_share": 0,
        "never_tested_exposure": 1,
        "exempt_days": 0,
        "includes_symptomatic": False,
        "cohort_days": ["mon", "tue", "wed", "thu", "fri"],
        "rounding": "unbiased",
    },
    "model": {
        "transmission": "varying",
        "course": "paper",
        "movement": "walk",
        "reporting": "negative-binomial",
        "step_days": 0.25,
        "weekly_change": 0.2,
        "engine": "auto",
        "follow_up_weeks": 8,
    },
}
_CEILINGS = {
    "initial_community": 0.032,
    "initial_campus": 0.064,
    "beta_community": 0.4,
    "beta_campus": 0.6,
    "beta_cross": 0.8,
}
_CHANGE_AFTER_A_LEAP = 0.5
# With varying rates: each median, its spread on the log or logit scale, and the table that could fix it.
_SPREADS = {
    "initial_community": (0.002, 1.3, ""),
    "initial_campus": (0.002, 1.3, ""),
    "beta_community": (0.17, 0.5, ""),
    "beta_campus": (0.17, 0.5, ""),
    "beta_cross": (0.04, 1, ""),
    "symptomatic_share": (0.3, 0.35, "disease"),
    "sensitivity": (0.85, 0.4, "screening"),
    "detection": (0.3, 0.35, "community"),
}


def with_its_priors(written: Mapping[str, Any]) -> dict[str, Any]:
    """Return the study with the priors stated that were then the defaults."""
    priors: dict[str, Any] = {name: [0, ceiling] for name, ceiling in _CEILINGS.items()}
    if written.get("model", {}).get("transmission") != "constant":
        for name, (median, spread, table) in _SPREADS.items():
            found = Range.around(median, spread, Support() if name.startswith("beta") else Support(0, 1))
            if name not in written.get(table, {}):
                priors[name] = {"median": median, "low": found.low, "high": found.high}
    return {**written, "prior": priors | written.get("prior", {})}


def with_its_walk(study: Study, remarks: Sequence[str]) -> Study:
    """Where positives leapt, the campus's rate took larger steps. Only the fit's remarks say so."""
    assert study.kept
    if not any(remark.startswith("Positives leap in") for remark in remarks):
        return study
    parts = study.full_prior.components
    walk = parts["beta_campus"]
    assert isinstance(walk, RandomWalk)
    prior = Prior(parts | {"beta_campus": replace(walk, step=_CHANGE_AFTER_A_LEAP / STEP_SPREAD)})
    return replace(study, kept=study.kept._replace(specification=replace(study.specification, prior=prior)))


def as_model(index: Mapping[str, Any], written: Mapping[str, Any]) -> dict[str, Any]:
    """Return what `model.json` would have held.

    The paper's disease file is the natural history of format 1, so the specification is built from the settings.
    The end states had no names, so each draw is given a trajectory when one is first needed.
    """
    record = dict(index["record"])
    record["adaptive"] = written.get("model", {}).get("engine", "auto") == "auto" and record["engine"] == "diffusion"
    return {"defaults": _DEFAULTS, "specification": None, "columns": index["columns"], "record": record}
