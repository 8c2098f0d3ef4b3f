"""Without AVX-512.

Many laptops have AVX2 alone, whose vectors are half as wide. This section is best measured on such a processor. On one
with AVX-512 the kernels are built for Haswell (2013) instead, though NumPy and torch keep their own instructions.
The kernel's runs are the same either way. The rows are measured as in the other sections. Northeastern has few
positives, so it is fitted on the `mixed` engine.
"""

import tempfile
from pathlib import Path

import pandas as pd

import campusscreen as cs
from benchmarks.campuses import ALL_CAMPUSES, campus_arguments
from benchmarks.commands import OFFER, SIMULATE
from benchmarks.kernel import numpy_rate, rate_elsewhere
from benchmarks.measuring import Inputs, against_targets, run_command
from simulator.lanes import HAS_AVX512

_HASWELL = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}


def measure(inputs: Inputs) -> list[pd.DataFrame]:
    build = _HASWELL if HAS_AVX512 else {}
    ours, peer = rate_elsewhere(**build), numpy_rate(cs.load_study("liege"))
    with tempfile.TemporaryDirectory() as work:
        out, build = Path(work, "liege"), {**build, "NUMBA_CACHE_DIR": str(Path(work, "cache"))}
        run_command(*SIMULATE, **build)  # compiles the kernel
        main = run_command("run", "liege", "--out", out, **build)
        rows = [
            ("Liège runs a second", f"{ours:,.0f}, {ours / peer:.0f} times NumPy", "150 times"),
            ("`run liege`", f"{main}; the time of {main.seconds * peer:,.0f} NumPy runs", "60 s, or 60,000 runs"),
            ("`plan`, 500 programmes × 1,000 draws", run_command("plan", out, *OFFER, **build), "30 s"),
        ]
        for folder in ("uiuc", "odd-northeastern"):
            name, *_ = ALL_CAMPUSES[folder]
            usage = run_command("run", *campus_arguments(inputs.data, folder), "--out", Path(work, folder), **build)
            rows.append((f"`run`, ten weeks of {name}", usage, "120 s"))
    return [against_targets(rows)]
