"""Worlds that we did not make.

Covasim's agents make 30 terms, with seeds 5001 to 5030, of 8,000 people in a town of 24,000. They have a network of
contacts, superspreading, tests that stay positive and sometimes tracing. No choice in the model was made on these
seeds. `weekly` gives the fit the screening totals and the town's cases. `series` adds groups, clinic positives, people
in isolation and quarantine, a preset and the kind of test. Fits have an effort of 0.5.

Counts are judged on the scale asinh(count ÷ 100), where 0.1 is about a tenth. The score is the 90% interval score,
averaged over infections and the two effects, and lower is better.
With 30 worlds a coverage is good to about 6 points.
"""

import json
import runpy
import subprocess
import warnings
from pathlib import Path

import pandas as pd

from benchmarks.measuring import Inputs
from benchmarks.terms import on_every_core

_SEEDS, _EFFORT = range(5001, 5031), 0.5
_SCORED = ("campus_infections", "averted", "averted_twice")


def _judged(inputs: Inputs, seed: int, kind: str) -> list[dict[str, object]]:
    world, scoring = inputs.cache / "worlds" / f"world-{seed}", runpy.run_path(str(inputs.worlds / "score.py"))
    if not (kept := world / f"{kind}-answers.json").exists():
        with warnings.catch_warnings(action="ignore"):
            kept.write_text(json.dumps(scoring["answers"](world / f"{kind}.toml", _EFFORT)))
    truth = json.loads((world / "truth.json").read_text())
    answers = json.loads(kept.read_text()).items()
    return [{"Given": kind, "Quantity": name, **scoring["judge"](name, own, truth[name])} for name, own in answers]


def _make(inputs: Inputs, seed: int) -> None:
    if not Path(inputs.cache, "worlds", f"world-{seed}", "series.toml").exists():
        subprocess.run([inputs.covasim, inputs.worlds / "make.py", inputs.cache / "worlds", str(seed), "1"], check=True)


def measure(inputs: Inputs) -> list[pd.DataFrame]:
    list(on_every_core(_make, [(inputs, seed) for seed in _SEEDS]))
    jobs = [(inputs, seed, kind) for kind in ("weekly", "series") for seed in _SEEDS]
    rows = pd.DataFrame([row for own in on_every_core(_judged, jobs) for row in own])
    overall = pd.DataFrame(
        {
            "Coverage": rows.groupby("Given", sort=False)["covered"].mean().map("{:.0%}".format),
            "Score": rows[rows["Quantity"].isin(_SCORED)].groupby("Given")["score"].mean().round(2),
        }
    )
    each = rows.groupby(["Given", "Quantity"], sort=False).mean().round(2)
    each = each.assign(covered=each["covered"].map("{:.0%}".format)).rename(columns={"covered": "coverage"})
    return [overall.reset_index(), each.rename(columns=str.capitalize).reset_index()]
