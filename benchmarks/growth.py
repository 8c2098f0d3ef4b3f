"""More weeks and more groups.

Each is a whole `campusscreen run` of the default model, on made-up counts of 30,000 people in a town of 300,000 with
a wave every 20 weeks. R-hat is the largest over all parameters and headline outcomes. Each week adds parameters as
well as days, so a long study needs more simulations, and not only longer ones.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import Inputs, run_command

_CAMPUS = 30_000
_SIZES = ((10, 1), (40, 1), (104, 1), (10, 3), (10, 10))


def _write_study(folder: Path, weeks: int, groups: int) -> Path:
    rng, people = np.random.default_rng(0), {f"hall-{number}": _CAMPUS // groups for number in range(groups)}
    wave = np.exp(0.7 * np.sin(2 * np.pi * np.arange(weeks) / 20))
    starts = pd.date_range("2020-09-07", periods=weeks, freq="7D")
    series = {("community", "community_cases"): rng.poisson(120 * wave)}
    for name, size in people.items():
        series[name if groups > 1 else "all", "tests"] = np.full(weeks, size // 2)
        series[name if groups > 1 else "all", "positives"] = rng.poisson(size / 1000 * wave)
    rows = [(day, 7, *key, value) for key, values in series.items() for day, value in zip(starts, values, strict=True)]
    folder.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(rows, columns=["start", "days", "group", "series", "value"]).to_csv(folder / "series.csv", index=False)
    sizes = "".join(f"campus.groups.{name} = {size}\n" for name, size in people.items() if groups > 1)
    text = f'campus.population = {_CAMPUS}\n{sizes}community.population = 300000\ndata.series = "series.csv"\n'
    (folder / "study.toml").write_text(text)
    return folder / "study.toml"


def measure(inputs: Inputs) -> list[pd.DataFrame]:
    rows = []
    for weeks, groups in _SIZES:
        folder = inputs.cache / f"growth-{weeks}-{groups}"
        usage = run_command("run", _write_study(folder, weeks, groups), "--out", folder / "out")
        summary = json.loads((folder / "out" / "summary.json").read_text())
        r_hat, trusted = summary["checks"]["largest_r_hat"], "yes" if summary["trustworthy"] else "no"
        rows.append((weeks, groups, str(usage), f"{r_hat:.3f}", trusted))
    return [pd.DataFrame(rows, columns=["Weeks", "Groups", "Took", "R-hat", "Trusted"])]
