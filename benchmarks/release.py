"""Against the last release.

Each is a new process with compiled kernels, beside the last release in the same run. A `run` is the median of three
seeds, and each release fits Ohio State under its own default model. Many laptops have AVX2 alone, so on a processor
with AVX-512 everything is measured again with kernels built for Haswell, and with NumPy, OpenBLAS and torch kept
from it.
"""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median

import pandas as pd

from benchmarks.commands import OFFER, SIMULATE, WITHOUT_DATA, ohio_state
from benchmarks.measuring import ROOT, Inputs, last_release, run_command, run_python
from simulator.lanes import HAS_AVX512

_AVX2 = {
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "+avx2,+fma",
    "OPENBLAS_CORETYPE": "Haswell",
    "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR",
    "ATEN_CPU_CAPABILITY": "avx2",
    "MKL_ENABLE_INSTRUCTIONS": "AVX2",
}
_KERNEL = "from benchmarks.kernel import kernel_rate; print({runs} / kernel_rate({engine!r}, {runs}))"


def _seconds(code: Path, data: Path, build: dict[str, str]) -> Iterator[tuple[str, float]]:
    """Yield each piece of work as it is timed, so that the two releases can take turns."""
    with tempfile.TemporaryDirectory() as folder:
        settings, out = {"NUMBA_CACHE_DIR": str(Path(folder, "cache")), **build}, partial(Path, folder)
        command = partial(run_command, code=code, **settings)
        yield "Compilation", command(*SIMULATE).seconds - command(*SIMULATE).seconds
        for engine, runs in (("diffusion", 200_000), ("mixed", 20_000), ("jump", 256)):
            timed = run_python("-c", _KERNEL.format(engine=engine, runs=runs), code=code, **settings)
            yield f"{runs:,} runs of `{engine}`", float(timed.printed)
        command("run", "liege", "--effort", 0.05, "--out", out("first"))
        for name, study in (("Liège", ("liege",)), ("Ohio State", ohio_state(data))):
            runs = (command("run", *study, "--seed", seed, "--out", out(name)) for seed in (3, 2, 1))
            yield f"`run`, {name}", median(usage.seconds for usage in runs)
        yield "`plan`, Liège", command("plan", out("Liège"), *OFFER).seconds
        command("run", "influenza", "--out", out("influenza"))
        yield "`plan`, influenza", command("plan", out("influenza"), *WITHOUT_DATA).seconds


def measure(inputs: Inputs) -> list[pd.DataFrame]:
    rows = []
    for vectors, build in ({"AVX-512": {}, "AVX2": _AVX2} if HAS_AVX512 else {"This processor's": {}}).items():
        timings = (_seconds(code, inputs.data, build) for code in (last_release(inputs.cache), ROOT))
        for (work, before), (_, now) in zip(*timings, strict=True):
            rows.append((work, vectors, f"{before:.1f} s", f"{now:.1f} s", f"{before / now:.2f}"))
    return [pd.DataFrame(rows, columns=["Work", "Vectors", "Last release", "Now", "Times as fast"])]
