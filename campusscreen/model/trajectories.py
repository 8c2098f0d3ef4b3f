"""Trajectories that agree with the observed counts."""

from dataclasses import dataclass

import numpy as np

from campusscreen.model.problem import CampusProblem
from campusscreen.model.target import Target
from inference.diagnostics import PARTS
from inference.moves import Mover
from inference.posterior import DRAWS
from inference.problem import new_noise
from simulator.hybrid.engine import State

TRAJECTORIES = DRAWS // PARTS
_SWEEPS_PER_WEEK, _MOST_SWEEPS = 12, 240


@dataclass(frozen=True)
class Trajectories:
    """A run per row of `values`. Under `seed`, `noise` replays it and `state` is where it ended."""

    values: np.ndarray
    noise: np.ndarray
    seed: int
    state: State

    @classmethod
    def of(cls, problem: CampusProblem, values: np.ndarray, noise: np.ndarray, seed: int) -> "Trajectories":
        state = problem.run(values, seed, noise=noise, keep_state=True).state
        assert state is not None
        return cls(values, noise, seed, state.without_empty_rows())

    def noise_through(self, weeks: int) -> np.ndarray:
        """Return the noise numbers for a longer run. Each has noise of its own in the later weeks."""
        later = np.arange(len(self.noise))[:, None].repeat(7 * weeks - self.noise.shape[1], axis=1)
        return np.hstack([self.noise, later])


def with_new_noise(problem: CampusProblem, values: np.ndarray, seed: int, known: Trajectories | None) -> Trajectories:
    """Return a trajectory for each row of values, by Metropolis moves of its noise alone.

    They start from any `known` ones, and stay in the posterior. Otherwise they anneal from chance.
    """
    weeks, rng = problem.programme.weeks, np.random.default_rng(seed)
    if not problem.fitted_tracks:
        return Trajectories.of(problem, values, np.arange(len(values))[:, None].repeat(7 * weeks, axis=1), seed)
    sweeps = min(_SWEEPS_PER_WEEK * weeks, _MOST_SWEEPS)
    if known:
        values, noise, seed, temperatures = known.values, known.noise, known.seed, np.ones(sweeps // 4)
    else:
        noise, temperatures = new_noise(rng, len(values), weeks), 1 - np.geomspace(0.9, 1e-6, sweeps)
    mover = Mover(Target(problem, seed, steered=False), rng)
    particles = mover.evaluate(problem.prior.to_points(values), noise, np.empty((len(noise), 0)))
    for temperature in temperatures:
        particles = mover.renew_noise(particles, temperature)
    return Trajectories.of(problem, values, particles.noise, seed)
