"""Speed and memory of the pooled model. Times are CPU seconds, over all threads."""

import time
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from benchmarks.measuring import run_python
from simulator.pooled.engine import simulate
from simulator.pooled.model import REOPENED, Disease, Output, Strategy, Testing, Timeline, steady
from simulator.pooled.pools import Pools, allocate
from simulator.pooled.population import BELGIAN_HOUSEHOLDS, Population, draw_population

Result = TypeVar("Result")


def _timed(work: Callable[[], Result]) -> tuple[Result, float]:
    start = time.process_time()
    return work(), time.process_time() - start


def _build(people: int, regions: int) -> tuple[Population, Pools]:
    rng = np.random.default_rng(1)
    population = draw_population(people, regions, BELGIAN_HOUSEHOLDS, False, rng)
    return population, allocate(population.household_sizes, population.region_start, 32, True, rng)


def _run(residents: tuple[Population, Pools], strategy: Strategy, days: int = 270, runs: int = 1) -> np.ndarray:
    timeline = Timeline(steady(REOPENED, days), 1000, round(0.06 * residents[0].people), under_way=True)
    return simulate(*residents, Disease(), [(Testing(strategy), timeline)] * runs, seed=1)


def _plain_seconds_per_case_day(population: Population) -> float:
    """Time the plain way, a NumPy draw for each member of a case's community, and nothing else."""
    rng, cases = np.random.default_rng(1), 20_000

    def visit() -> None:
        for group in population.group_of[1, :cases]:
            members = population.members[population.group_start[group] : population.group_start[group + 1]]
            np.flatnonzero(rng.random(len(members)) < 1e-4 * population.age[members])

    return _timed(visit)[1] / cases


def _belgium() -> None:
    """Print the seconds to build, and to run a weekly and an untested epidemic."""
    residents, building = _timed(lambda: _build(11_000_000, 11))
    _run(residents, Strategy.POOL, days=1)
    weekly = _timed(lambda: _run(residents, Strategy.POOL, runs=2))[1] / 2
    untested = _timed(lambda: _run(residents, Strategy.NONE, days=90, runs=2))[1] / 2
    print(building, weekly, untested)


def measure() -> list[tuple[str, str]]:
    """Return the work, and what was measured."""
    residents, building = _timed(lambda: _build(1_000_000, 1))
    _run(residents, Strategy.POOL, days=1)
    counts, untested = _timed(lambda: _run(residents, Strategy.NONE))
    weekly = _timed(lambda: _run(residents, Strategy.INDIVIDUAL, runs=4))[1] / 4
    case_days = counts[..., Output.INFECTIONS].sum() * Disease().infectious_days
    ratio = _plain_seconds_per_case_day(residents[0]) * case_days / untested
    child = run_python("-m", "benchmarks.pooled")
    large_building, large_weekly, large_untested = map(float, child.printed.split())
    return [
        ("pooled: build a million people and their pools", f"{building:.2f} s"),
        ("pooled: a million people, 270 days, no testing", f"{untested:.2f} s"),
        ("pooled: the same, against a NumPy draw for each group member", f"{ratio:.0f} times faster"),
        ("pooled: a million people, 270 days, weekly pools", f"{weekly:.3f} s"),
        ("pooled: build 11 million people and their pools", f"{large_building:.1f} s"),
        ("pooled: 11 million people, 270 days, weekly pools", f"{large_weekly:.2f} s"),
        ("pooled: 11 million people, 90 days, no testing", f"{large_untested:.2f} s"),
        ("pooled: 11 million people, peak memory", f"{child.gigabytes:.2f} GB"),
    ]


if __name__ == "__main__":
    _belgium()
