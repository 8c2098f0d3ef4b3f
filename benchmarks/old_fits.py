"""Fits saved by the last release.

It fits and saves each study at an effort of 0.1, and both releases then open it and compare the same programmes.
Each cell has the last release's median and then today's, for the programme that ran. The draws are the same in every
row, or the benchmark stops.
"""

import pandas as pd

import campusscreen as cs
from benchmarks.measuring import Inputs, last_release, run_command

_FITS = (
    ("liege", "diffusion", "constant"),
    ("liege", "mixed", "constant"),
    ("state-university", "diffusion", "varying"),
    ("small-college", "mixed", "varying"),
    ("small-college", "jump", "varying"),
)
_OUTCOMES = ("campus_infections", "averted", "averted_with_follow_up", "peak_beds", "isolation_days", "tests")


def measure(inputs: Inputs) -> list[pd.DataFrame]:
    rows = []
    for study, engine, rates in _FITS:
        out, options = inputs.cache / f"old-{study}-{engine}-{rates}", ("--engine", engine, "--effort", 0.1)
        if not (out / "scenarios.csv").exists():
            settings = ("--set", f"transmission={rates}", "--out", out)
            run_command("run", study, *options, *settings, code=last_release(inputs.cache))
        fit, before = cs.load_fit(out), pd.read_csv(out / "scenarios.csv", index_col=0).loc["actual"]
        pd.testing.assert_frame_equal(fit.draws, pd.read_csv(out / "draws.csv", float_precision="round_trip"))
        now = cs.compare(fit).loc["actual"]
        figures = {f"`{name}`": f"{before[name]:,.0f}, {now[name]:,.0f}" for name in _OUTCOMES}
        rows.append({"Fit": f"`{study}`, `{engine}`, {rates}", **figures})
    return [pd.DataFrame(rows)]
