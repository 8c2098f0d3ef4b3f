"""Worlds that we did not make.

Covasim's agents make 30 terms of COVID-19, with seeds 8001 to 8030, of 8,000 people in a town of 24,000. They have a
network of contacts, superspreading, tests that stay positive and sometimes tracing. `weekly` gives the fit the
screening totals and the town's cases. `series` adds groups, clinic positives, people in isolation and quarantine, any
tracing, a preset and the kind of test. Starsim's agents make 30 terms, with seeds 8001 to 8030, of 4,000 students in
rooms, halls and classes: ten each of influenza, measles and Omicron, with no town. No choice in the model was made on
these seeds. Fits have an effort of 0.5.

`averted` is the effect of the screening that ran, and `averted_twice` or `averted_other` that of a scenario. Counts are
judged on the scale asinh(count ÷ 100), or ÷ 10 for measles, where 0.1 is about a tenth. The score is the 90% interval
score, and lower is better. In the first table it is the mean over the effects, with infections too for Covasim. With 30
worlds a coverage is good to about 6 points, a bias to about 0.1 and a score to about 0.25. With ten, each error is
nearly twice that.

The mean bias hides a pull towards the prior. Counts say little about where an infection was caught, so the effect comes
out too low on a campus with much spread of its own, and too high on one with almost none. A fit by groups can also be
slow to settle that share, and then says that it is not to be trusted. Such fits are scored all the same.
"""

import json
import runpy
import subprocess
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import campusscreen as cs
from benchmarks.measuring import Inputs
from benchmarks.terms import on_every_core

SEEDS, _EFFORT = range(8001, 8031), 0.5
_STUDIES = (("starsim", "series"), ("covasim", "weekly"), ("covasim", "series"))


def _scripts(inputs: Inputs, family: str) -> Path:
    return inputs.worlds if family == "covasim" else inputs.outbreaks


def world_of(inputs: Inputs, family: str, seed: int) -> Path:
    if not (world := inputs.cache / family / f"world-{seed}").joinpath("series.toml").exists():
        script = _scripts(inputs, family) / "make.py"
        subprocess.run([getattr(inputs, family), script, world.parent, str(seed), "1"], check=True)
    return world


def answers_of(fit: cs.Fit) -> dict[str, Any]:
    draws = cs.compare(fit, draws=True)
    actual, (name,) = draws.loc["actual"], fit.study.scenarios
    found = {key: actual[key] for key in ("campus_infections", "peak_beds", "caught_on_campus", "averted")}
    # Covasim's scenario is set against no screening, and Starsim's against the term as it ran.
    found[f"averted_{name}"] = draws.loc[name, "averted"] - actual["averted"] * (name == "other")
    quantiles = {key: np.quantile(values, [0.05, 0.5, 0.95]).tolist() for key, values in found.items()}
    return {"trusted": fit.trustworthy, "quantiles": quantiles}


def judged(
    inputs: Inputs, family: str, seed: int, given: str, effort: float, label: str = "", changes: Any = ()
) -> list[dict[str, object]]:
    """Fit a world, with any changes to its study, and return a row for each quantity that has a truth."""
    world = world_of(inputs, family, seed)
    if not (kept := world / f"answers-{given}-{effort}-{label}.json").exists():
        with warnings.catch_warnings(action="ignore"):
            study = cs.load_study(world / f"{given}.toml").replace(**dict(changes))
            kept.write_text(json.dumps(answers_of(cs.fit(study, effort=effort, progress=False))))
    truth, answers = (json.loads(path.read_text()) for path in (world / "truth.json", kept))
    judge, disease = runpy.run_path(str(_scripts(inputs, family) / "score.py"))["judge"], truth["world"].get("disease")

    def marks(name: str, quantiles: list[float]) -> dict[str, float]:
        right = truth.get(f"{name}_same_behaviour", truth[name])
        return (
            judge(quantiles, right, 10 if disease == "measles" else 100) if disease else judge(name, quantiles, right)
        )

    worlds = f"{family.capitalize()}, {disease or given}"
    about = {"family": "Starsim" if disease else worlds, "worlds": worlds, "seed": seed, "trusted": answers["trusted"]}
    return [
        about | {"quantity": name, **marks(name, own)} for name, own in answers["quantiles"].items() if name in truth
    ]


def measure(inputs: Inputs) -> list[pd.DataFrame]:
    jobs = [(inputs, family, seed, given, _EFFORT) for family, given in _STUDIES for seed in SEEDS]
    rows = pd.DataFrame([row for own in on_every_core(judged, jobs) for row in own])
    is_effect = rows["quantity"].str.startswith("averted")
    is_scored = is_effect | (rows["quantity"].eq("campus_infections") & rows["family"].ne("Starsim"))
    effects = rows[is_effect].groupby("family")
    overall = {
        "Effects held": effects["covered"].mean().map("{:.0%}".format),
        "Their bias": effects["bias"].mean().round(2),
        "Score": rows[is_scored].groupby("family")["score"].mean().round(2),
        "Fits that passed their checks": rows.drop_duplicates(["family", "seed"]).groupby("family")["trusted"].sum(),
    }
    each = rows.groupby(["worlds", "quantity"])[["covered", "bias", "width", "score"]].mean()
    each = each.round(2).assign(covered=each["covered"].map("{:.0%}".format)).rename(columns={"covered": "coverage"})
    return [
        pd.DataFrame(overall).rename_axis("Worlds").reset_index(),
        each.reset_index().rename(columns=str.capitalize),
    ]
