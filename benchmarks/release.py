"""Against the last release.

Each is a whole `campusscreen run` at default effort, in a new process with compiled kernels, beside the last release in
the same run. Ohio State is ten weeks with no setting but the populations, so each release fits its own default model.
Many laptops have AVX2 alone. For those rows the kernels are built for Haswell, and NumPy, OpenBLAS and torch are kept
from AVX-512.
"""

from pathlib import Path

import pandas as pd

from benchmarks.commands import SIMULATE
from benchmarks.measuring import ROOT, Inputs, last_release, run_command
from simulator.lanes import HAS_AVX512

_AVX2 = {
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "+avx2,+fma",
    "OPENBLAS_CORETYPE": "Haswell",
    "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR",
    "ATEN_CPU_CAPABILITY": "avx2",
    "MKL_ENABLE_INSTRUCTIONS": "AVX2",
}


def ohio_state(data: Path) -> tuple[object, ...]:
    return data / "ohio-state" / "weekly.csv", "--campus", 61391, "--community", 1316756


def measure(inputs: Inputs) -> list[pd.DataFrame]:
    builds, rows = {"AVX-512": {}, "AVX2": _AVX2} if HAS_AVX512 else {"This processor's": {}}, []
    codes = {"before": last_release(inputs.cache), "now": ROOT}
    for vectors, build in builds.items():
        for code in codes.values():
            run_command(*SIMULATE, code=code, **build)  # compiles the kernel
            run_command("run", "liege", "--effort", 0.05, "--out", inputs.cache / code.name / "out", code=code, **build)
        for name, study in (("Liège", ("liege",)), ("Ohio State", ohio_state(inputs.data))):
            before, now = (
                run_command("run", *study, "--out", inputs.cache / f"{name}-{vectors}-{when}", code=code, **build)
                for when, code in codes.items()
            )
            rows.append((name, vectors, str(before), str(now), f"{now.seconds / before.seconds:.2f}"))
    return [pd.DataFrame(rows, columns=["Study", "Vectors", "Last release", "Now", "Times as long"])]
