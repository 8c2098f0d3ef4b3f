"""Ctrl-C.

The time from the signal to the end of `campusscreen run liege`, at the worst of three moments.
"""

import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd

from benchmarks.measuring import ROOT, Inputs, as_table

_INTERRUPTED_AFTER = (4, 6, 9)


def _seconds_to_stop(engine: str, after: float, out: Path) -> float:
    line = [sys.executable, "-m", "campusscreen", "run", "liege", "--engine", engine, "--out", out]
    # A job in the background ignores Ctrl-C, and its children would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    process = subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, cwd=ROOT)
    time.sleep(after)
    began = time.perf_counter()
    process.send_signal(signal.SIGINT)
    process.wait()
    return time.perf_counter() - began


def measure(inputs: Inputs) -> list[pd.DataFrame]:
    stops = {
        engine: max(_seconds_to_stop(engine, after, inputs.cache / "stopped") for after in _INTERRUPTED_AFTER)
        for engine in ("diffusion", "mixed", "jump")
    }
    return [as_table((f"On `{engine}`", f"{seconds:.1f} s") for engine, seconds in stops.items())]
