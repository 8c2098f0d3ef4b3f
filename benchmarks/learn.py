"""Learn the constants of the rates' process and of the forecasts' regression from the corpus.

    python -m benchmarks.learn DATA CACHE

It prints those of `campusscreen/model/movement.py` and `campusscreen/analyses/futures/regression.py`.
"""

import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from benchmarks.terms import Term, fit_of, load_terms, on_every_core
from campusscreen.analyses.forecasts.track_record import LEVELS
from campusscreen.analyses.futures.regression import LEAST_WEEKS, WEEKS_AHEAD, Regression, features_of
from campusscreen.model.movement import Movement
from inference.marginals import Range
from inference.walks import STEP_SPREAD, RandomWalk

# Where the learning starts, in every fold.
GUESS = Movement(on_campus=0.35, in_town=0.22, lasting=0.3, persistence=0.5)
_BOUNDS = [(0.02, 1.5), (0.02, 1.5), (0, 1), (0, 0.95)]
_DRAWS, _RIDGE = 2000, 0.003


class Learnt(NamedTuple):
    movement: Movement
    regression: Regression


class Rates(NamedTuple):
    """Draws of a term's weekly rates, of (draw, week). The town's are over the median of their prior."""

    campus: np.ndarray
    town: np.ndarray


def rates_of(term: Term, cache: Path) -> Rates:
    fit = fit_of(term, None, GUESS, cache)
    campus, town = (fit.values[:_DRAWS, fit.problem.prior.columns[key]] for key in ("beta_campus", "beta_community"))
    return Rates(campus / campus[:, :1], town / fit.problem.prior.components["beta_community"].first.median)


def learn(terms: list[Term], rates: list[Rates]) -> Learnt:
    return Learnt(best_movement(rates), best_regression(terms))


def best_movement(rates: list[Rates]) -> Movement:
    """Take one step of expectation–maximisation, from fits of whole terms under the guess."""

    def loss(constants: np.ndarray) -> float:
        one, total = Movement(*constants), 0.0
        for own in rates:
            walks = (
                RandomWalk(Range(1, 0.5, 2), own.campus.shape[1], one.on_campus / STEP_SPREAD, *one[2:]),
                RandomWalk(Range(1, 0.5, 2), own.town.shape[1], one.in_town / STEP_SPREAD, 0, one.persistence, True),
            )
            total -= sum(walk.log_density(np.log(draws)).mean() for walk, draws in zip(walks, own, strict=True))
        return total

    return Movement(*minimize(loss, GUESS, bounds=_BOUNDS).x.round(2).tolist())


def best_regression(terms: list[Term]) -> Regression:
    """Minimise the interval score over every week and horizon, with a horizon weighted by its inverse."""
    examples = [
        (features_of(*table[:, :weeks]), ahead, np.log1p(later))
        for table in (term.table[["positives", "tests", "community_cases"]].to_numpy(float).T for term in terms)
        for weeks in range(LEAST_WEEKS, table.shape[1])
        for ahead, later in enumerate(table[0, weeks : weeks + WEEKS_AHEAD], 1)
        if np.isfinite(table[0, weeks - 1] + later)
    ]
    features, ahead, truths = map(np.array, zip(*examples, strict=True))

    def regression(figures: np.ndarray) -> Regression:
        slopes, by_horizon = figures[:-2].reshape(2, -1).tolist()
        return Regression(tuple(slopes), tuple(by_horizon), *figures[-2:].tolist())

    def loss(figures: np.ndarray) -> float:
        miss = truths[:, None] - regression(figures).quantiles(features, ahead, LEVELS).clip(0)
        score = 2 * np.maximum(LEVELS * miss, (LEVELS - 1) * miss).mean(axis=1)
        return np.average(score, weights=1 / ahead) + _RIDGE * np.square(figures[:-2]).sum()

    start = [0] * 2 * features.shape[1] + [0.1, 1]
    bounds = [(None, None)] * (len(start) - 2) + [(0.001, None)] * 2
    return regression(minimize(loss, start, bounds=bounds).x.round(3))


def main(data: str, cache: str) -> None:
    terms = load_terms(Path(data))
    print(*learn(terms, list(on_every_core(rates_of, [(term, Path(cache)) for term in terms]))), sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
