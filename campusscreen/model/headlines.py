"""The outcomes that an answer leads with, and by which a fit's precision is judged."""

import numpy as np

from campusscreen.model.problem import CampusProblem

HEADLINES = ("campus_infections", "caught_on_campus", "averted", "community_averted", "peak_beds")
_TOTALS = ("campus_infections", "community_infections", "infections_from_campus")


def headlines(problem: CampusProblem, seed: int, values: np.ndarray, noise: np.ndarray | None = None) -> np.ndarray:
    """Return the `HEADLINES` of the actual programme, against no tests, as (run, outcome)."""
    actual = problem.run(values, seed, weekly=_TOTALS, daily=["beds"], noise=noise)
    untested = problem.programme.without_tests()
    without = (
        problem.run(values, seed, untested, weekly=_TOTALS, noise=noise) if problem.programme.has_tests else actual
    )
    (campus, town, on_campus), (campus_without, town_without, _) = (
        [runs.weekly[name].sum(axis=1, dtype=float).clip(0) for name in _TOTALS] for runs in (actual, without)
    )
    share, beds = (on_campus / np.maximum(campus, 1e-9)).clip(0, 1), actual.daily["beds"].max(axis=1).clip(0)
    return np.column_stack([campus, share, campus_without - campus, town_without - town, beds])
