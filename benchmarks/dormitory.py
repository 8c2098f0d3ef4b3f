"""The speed of the dormitory model."""

import runpy
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import campusscreen as cs
from campusscreen.companions.dormitory.scenario import Scenario
from campusscreen.companions.dormitory.settings import Settings

TWIN = Path(__file__).parents[1] / "tests" / "companions" / "test_dormitory_twin.py"


def _seconds(work: Callable[[], object]) -> tuple[float, float]:
    wall, cpu = time.perf_counter(), time.process_time()
    work()
    return time.perf_counter() - wall, time.process_time() - cpu


def measure() -> list[tuple[str, str]]:
    Scenario.run(Settings(runs=1), seed=1)  # compiles the kernel, or loads it
    baseline = _seconds(lambda: Scenario.run(Settings(runs=1000), seed=1))
    with warnings.catch_warnings(action="ignore", category=cs.CampusscreenWarning):
        default = _seconds(cs.models.dormitory)
    busy_week = Settings(days=7, initial_cases=100, runs=100)
    plain_campus = runpy.run_path(str(TWIN))["PlainCampus"]
    _, plain = _seconds(lambda: plain_campus(busy_week, seed=1).run())
    _, fast = _seconds(lambda: Scenario.run(busy_week, seed=1))
    return [
        ("dormitory: 1,000 baseline runs", "{:.1f} s ({:.1f} s of CPU)".format(*baseline)),
        ("dormitory: the default analysis", "{:.1f} s ({:.1f} s of CPU)".format(*default)),
        (
            "dormitory: a week of an outbreak, against plain Python",
            f"{plain / (fast / busy_week.run_count):.0f} times as fast",
        ),
    ]
