"""CPU time of the continuous model."""

import time
import warnings
from collections.abc import Callable
from unittest.mock import patch

import campusscreen as cs
from campusscreen.companions.continuous import fitting
from campusscreen.companions.continuous.running import epidemic_of, screening_of
from campusscreen.companions.continuous.settings import Settings
from simulator.continuous import model


def _milliseconds(work: Callable[[], object], repeats: int) -> float:
    work()
    began = time.process_time()
    for _ in range(repeats):
        work()
    return 1000 * (time.process_time() - began) / repeats


def measure() -> list[tuple[str, str]]:
    """Return each piece of work, and what it took."""
    liege, settings = cs.load_study("liege"), Settings()
    epidemic, screening = epidemic_of(settings), screening_of(settings)

    def fit() -> None:
        fitting._fit_counts.cache_clear()
        cs.models.continuous(analysis="fit", study=liege)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cs.CampusscreenWarning)
        scenario = _milliseconds(cs.models.continuous, 100)
        grid = _milliseconds(lambda: cs.models.continuous(analysis="grid"), 30)
        fitted = _milliseconds(fit, 5)
    compiled = _milliseconds(lambda: model.run(epidemic, screening), 1000)
    with patch.object(model, "advance", model.advance.py_func):
        plain = _milliseconds(lambda: model.run(epidemic, screening), 30)
    return [
        ("continuous: a scenario, with its baseline and tables", f"{scenario:.1f} ms"),
        ("continuous: a fit to Liège, with intervals", f"{fitted / 1000:.2f} s"),
        ("continuous: a grid of 20 programmes", f"{grid:.1f} ms"),
        (
            "continuous: one run of 105 days",
            f"{compiled:.3f} ms, {plain / compiled:.0f}× faster than plain Python",
        ),
    ]
