"""Find where the posterior lies, so that simulations can be spent there.

Each round draws from a normal, regresses the draws' prior scores and simulated counts on them, and takes a Gauss–Newton
step (iterated posterior linearisation, García-Fernández et al., 2015). What is not linear counts as noise.
"""

from typing import NamedTuple

import numpy as np

from inference.ellipsoid import Ellipsoid
from inference.marginals import Uniform
from inference.problem import Problem, Report, new_noise
from inference.walks import RandomWalk

_TEMPERATURE = 1.5
_MOST_ROUNDS, _CALM_ROUNDS = 30, 2
# The farthest that a round may move the centre in any one column, in standard deviations of its own draws.
_LONGEST_MOVE = 3
_DRAWS_PER_PARAMETER, _LEAST_DRAWS = 20, 2048
_FIRST_SPREAD_OF_RATES = 0.3


class Linearised(NamedTuple):
    """Normal approximations to the prior and to the likelihood. Each is a precision, with its shift as a last row."""

    prior: np.ndarray
    likelihood: np.ndarray

    def at(self, temperature: float) -> Ellipsoid:
        """Return the prior times the likelihood to the power of 1 / `temperature`."""
        both = self.prior + self.likelihood / temperature
        covariance = np.linalg.inv(both[:-1])
        return Ellipsoid(covariance @ both[-1], np.linalg.cholesky((covariance + covariance.T) / 2))

    def towards(self, other: "Linearised", share: float) -> "Linearised":
        return Linearised(*(own + share * (new - own) for own, new in zip(self, other, strict=True)))


def draw_within(problem: Problem, shape: Ellipsoid, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return draws of the normal, with those past the bounds of a uniform prior reflected back."""
    points, flat = shape.draw(rng, count), problem.prior.is_of(Uniform)
    points[:, flat] = 1 - np.abs(1 - points[:, flat] % 2)
    return points


def search(problem: Problem, rng: np.random.Generator, report: Report) -> tuple[Linearised, int]:
    """Return the approximations, and the simulations that they took."""
    found, calm = _first_guess(problem, rng), 0
    for done in range(1, _MOST_ROUNDS + 1):
        shape, share = found.at(_TEMPERATURE), 0.7
        goal = linearise(problem, shape, rng)
        while _moved(shape, found.towards(goal, share).at(_TEMPERATURE)) > _LONGEST_MOVE:
            share /= 1.5
        found, aim = found.towards(goal, share), goal.at(_TEMPERATURE)
        calm = calm + 1 if _moved(shape, aim) < 0.5 and np.abs(np.log(aim.spreads / shape.spreads)).max() < 0.2 else 0
        report(1 - 0.8**done)
        if calm == _CALM_ROUNDS:
            break
    return found, done * _draws_for(problem)


def linearise(problem: Problem, shape: Ellipsoid, rng: np.random.Generator) -> Linearised:
    points = draw_within(problem, shape, _draws_for(problem), rng)
    plain, summaries = problem.simulate(points, new_noise(rng, len(points), problem.weeks))
    return Linearised(_regress(points, problem.prior.scores(plain), 1), _regress(points, summaries, 1e-5))


def _draws_for(problem: Problem) -> int:
    return max(_DRAWS_PER_PARAMETER * problem.prior.size, _LEAST_DRAWS)


def _first_guess(problem: Problem, rng: np.random.Generator) -> Linearised:
    """Return the prior, with a force that stays at the first week's, so that no run dies or burns out."""
    prior = problem.prior
    before = prior.to_points(prior.to_values(prior.sample(rng, _LEAST_DRAWS)))
    centre, spread = np.median(before, axis=0), before.std(axis=0)
    shifts = problem.steer(centre[None], new_noise(rng, 1, problem.weeks))[0] - centre
    for key, part in prior.components.items():
        if isinstance(part, RandomWalk) and part.size > 1:
            later = slice(prior.columns[key].start + 1, prior.columns[key].stop)
            centre[later], spread[later] = centre[later] + shifts[later.start], _FIRST_SPREAD_OF_RATES
    first = np.vstack([np.diag(spread**-2), centre / spread**2])
    return Linearised(first, np.zeros_like(first))


def _regress(points: np.ndarray, outputs: np.ndarray, variance: float) -> np.ndarray:
    """Return what it says of the points that the outputs, with noise of this further variance, are all 0."""
    centred, mean = points - points.mean(axis=0), outputs.mean(axis=0, dtype=float)
    slopes = np.linalg.solve(centred.T @ centred, centred.T @ outputs)
    residuals = outputs - mean - centred @ slopes
    noise = residuals.T @ residuals / (len(points) - points.shape[1]) + variance * np.eye(len(mean))
    gain = np.linalg.solve(noise, slopes.T)
    return np.vstack([slopes @ gain, (points.mean(axis=0) @ slopes - mean) @ gain])


def _moved(shape: Ellipsoid, other: Ellipsoid) -> float:
    return float(np.abs((other.centre - shape.centre) / shape.spreads).max())
