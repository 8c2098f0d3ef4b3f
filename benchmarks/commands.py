"""Commands.

Each is a new process, timed from its start to its exit, with its peak memory. Compilation is what the first
`simulate` takes beyond the second, from an empty cache. The main job also fits, checks and writes the report. The
plan searches 10 participations × 5 frequencies × 5 delays × 2 pool sizes on Liège, over 8 weeks and 8 of follow-up.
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


def _best_of_three(*arguments: object, **environment: str) -> Usage:
    return min(run_command(*arguments, **environment) for _ in range(3))


def measure(_: Inputs) -> list[pd.DataFrame]:
    with tempfile.TemporaryDirectory() as folder:
        cache, out = {"NUMBA_CACHE_DIR": str(Path(folder, "cache"))}, Path(folder, "out")
        cold, warm = run_command(*SIMULATE, **cache), _best_of_three(*SIMULATE, **cache)
        rows = [
            ("`--help`", _best_of_three("--help")),
            ("`data liege`", _best_of_three("data", "liege")),
            ("`simulate liege`, 1,000 runs", warm),
            ("Compilation, once", f"{cold.seconds - warm.seconds:.0f} s"),
            ("`run liege`, the main job", run_command("run", "liege", "--out", out, **cache)),
            ("`compare`", run_command("compare", out, **cache)),
            ("`forecast`", run_command("forecast", out, **cache)),
            ("`plan`, 500 programmes × 1,000 draws", run_command("plan", out, *OFFER, **cache)),
        ]
    return [as_table(rows)]
