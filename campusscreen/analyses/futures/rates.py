"""Weekly rates and imports beyond the fitted weeks.

They are drawn before anything is run, so that every programme meets the same future.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from campusscreen.model.problem import CampusProblem
from campusscreen.model.study import Study
from inference.walks import RandomWalk
from simulator.hybrid.description import Structure


def rates_through(problem: CampusProblem, values: np.ndarray, weeks: int, seed: int) -> dict[str, Any]:
    """Return the parameters of these draws, with each weekly rate's own process carried on to so many weeks in all."""
    parameters, further = problem.parameters(values), weeks - problem.programme.weeks
    for number, (key, walk) in enumerate(problem.prior.components.items()):
        if isinstance(walk, RandomWalk) and further > 0:
            # A stream each, so that a longer future begins like a shorter one.
            later = walk.given(parameters).walk_on(parameters[key], further, np.random.default_rng([seed, number]))
            parameters[key] = np.hstack([parameters[key], later])
    return problem.specification.with_rates(parameters)


def with_coming_imports(
    study: Study, structure: Structure, parameters: dict[str, Any], runs: int, weeks: range, seed: int
) -> tuple[Structure, dict[str, Any]]:
    """Add those of these weeks. Unless the calendar says, each is like an earlier one, or else as its prior."""
    returns = {(when - study.start).days: count for when, count in study.returns.items()}
    coming = {day: count for day, count in returns.items() if day // 7 in weeks and day not in structure.import_days}
    if not coming:
        return structure, parameters
    earlier, prior = parameters.get("imports", np.empty((runs, 0))), study.priors.imports(1)

    def sizes_on(day: int) -> np.ndarray:
        rng = np.random.default_rng([seed, day, 1])
        if coming[day]:
            return np.full(runs, coming[day])
        if earlier.shape[1]:
            return earlier[np.arange(runs), rng.integers(earlier.shape[1], size=runs)]
        return prior.to_values(prior.sample(rng, runs))

    imports = np.column_stack([earlier, *map(sizes_on, coming)])
    return replace(structure, import_days=(*structure.import_days, *coming)), parameters | {"imports": imports}
