"""How long commands take.

Each is a new process, timed from its start to its exit, with its peak memory. Compilation is what the first
`simulate` takes beyond the second, from an empty cache. A `run` fits, checks and writes the report. Liège is fitted
twice, since its report gives the default model's answer beside the paper's. Its plan searches 10 participations × 5
frequencies × 5 delays × 2 pool sizes, over 8 weeks and 8 of follow-up. The plan for influenza has the default offer,
and a limit of 5,000 assays a week.
"""

import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.measuring import Inputs, Usage, as_table, run_command
from campusscreen.reproduction.hybrid import PAPERS_POINT

SIMULATE = ("simulate", "liege", *(f"{name}={value}" for name, value in PAPERS_POINT.items()))
OFFER = (
    *("--participation", "0.1,0.2,0.3,0.4,0.5,0.6,0.7,0.8,0.9,1", "--rounds-per-week", "0.5,1,2,3,7"),
    *("--delay-days", "0,0.5,1,1.5,2", "--pool-size", "1,3", "--max-weekly-assays", 20_000),
)
WITHOUT_DATA = ("--max-weekly-assays", 5000)


def ohio_state(data: Path) -> tuple[object, ...]:
    return data / "ohio-state" / "weekly.csv", "--campus", 61391, "--community", 1316756


def _best_of_three(*arguments: object, **environment: str) -> Usage:
    return min(run_command(*arguments, **environment) for _ in range(3))


def measure(_: Inputs) -> list[pd.DataFrame]:
    with tempfile.TemporaryDirectory() as folder:
        cache, out = {"NUMBA_CACHE_DIR": str(Path(folder, "cache"))}, Path(folder, "out")
        cold, warm = run_command(*SIMULATE, **cache), _best_of_three(*SIMULATE, **cache)
        run_command("run", "liege", "--effort", 0.05, "--out", out, **cache)
        rows = [
            ("`--help`", _best_of_three("--help")),
            ("`data liege`", _best_of_three("data", "liege")),
            ("`simulate liege`, 1,000 runs", warm),
            ("Compilation, once", f"{cold.seconds - warm.seconds:.0f} s"),
            ("`run liege`", run_command("run", "liege", "--out", out, **cache)),
            ("`compare`", run_command("compare", out, **cache)),
            ("`forecast`", run_command("forecast", out, **cache)),
            ("`plan`, 500 programmes", run_command("plan", out, *OFFER, **cache)),
            ("`run influenza`, with no data", run_command("run", "influenza", "--out", Path(folder, "flu"), **cache)),
            ("Its `plan`", run_command("plan", Path(folder, "flu"), *WITHOUT_DATA, **cache)),
        ]
    return [as_table(rows)]
