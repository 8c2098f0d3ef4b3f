"""The whole fit: gather simulations near the data, train a flow on them, and draw from it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from inference.ellipsoid import Ellipsoid
from inference.flow import FEW_PARAMETERS, Architecture, Estimator, one_thread
from inference.problem import Problem, new_seed
from inference.ranks import rank_held_out
from inference.tempering import Population, Simulations
from inference.whitening import Whitening

DRAWS = 10_000
HELD_OUT = 1000
_PARTICLES = 4096
_HELD_OUT_PARTICLES = 256
_APPROACH_BUDGET = 3_000_000
_MOST_DRAW_ROUNDS = 20

# Called with the name of a phase; gives the function that takes the share of it done.
Progress = Callable[[str], Callable[[float], None]]


@dataclass(frozen=True, kw_only=True)
class Posterior:
    """Draws as the parameters' own values, and what is known of their quality.

    Without `weights` the counts lay beyond every simulation. The draws are then the nearest particles, which
    is no posterior. `spill` is the share of the flow's draws beyond the region that it was trained on.
    """

    values: np.ndarray
    best: np.ndarray
    centre: np.ndarray  # the mean on the working scale
    simulations: int
    converged: bool = True
    spill: float = 0
    weights: dict[str, np.ndarray] = field(default_factory=dict)
    held_out: Simulations | None = None
    ranks: np.ndarray | None = None


def fit_posterior(
    problem: Problem, seed: int, effort: float, progress: Progress, held_out: int = HELD_OUT
) -> Posterior:
    """Fit by neural posterior estimation. `effort` scales the simulations and the training."""
    # The kernels use every core, and idle BLAS threads would spin against them.
    with threadpool_limits(1), one_thread():
        return _Fitting(problem, np.random.default_rng(seed), effort, progress).run(held_out)


@dataclass
class _Fitting:
    problem: Problem
    rng: np.random.Generator
    effort: float
    progress: Progress

    def run(self, held_out_count: int) -> Posterior:
        population = Population(self.problem, _PARTICLES, self.rng)
        converged = population.approach(_APPROACH_BUDGET, self.progress("Closing in on the counts"))
        simulations = self._harvest(population, 12, 1.0, "Simulating near the counts")
        # The first flow only outlines the posterior, so it may reach a little beyond its simulations.
        outline = self._learn(simulations, self._scaled(500, 200), 1.5, "Outlining the posterior")
        if outline is None:
            return self._nearest(simulations, population)
        population.confine(Ellipsoid.holding(outline[1], share=0.998, margin=1.2))
        budget = population.simulations + _APPROACH_BUDGET
        converged &= population.approach(budget, self.progress("Closing in again"))

        simulations = self._harvest(population, 70, 2.0, "Simulating the training set")
        kept_back = np.arange(len(simulations.noise)) % _PARTICLES < _HELD_OUT_PARTICLES
        final = self._learn(simulations.take(~kept_back), self._scaled(2000, 300), 1.0, "Training the flow")
        if final is None:
            return self._nearest(simulations, population)
        estimator, draws = final
        self.progress("Checking the flow")
        held_out = simulations.take(self.rng.permutation(np.flatnonzero(kept_back))[:held_out_count])
        prior, region = self.problem.prior, population.region
        assert region is not None
        return Posterior(
            values=prior.to_values(draws),
            best=prior.to_values(estimator.mode(self._observed, draws)[None])[0],
            centre=draws.mean(axis=0),
            simulations=population.simulations,
            converged=converged,
            spill=float(1 - region.holds(draws).mean()),
            weights=estimator.to_arrays(),
            held_out=held_out,
            ranks=rank_held_out(held_out, estimator, prior, new_seed(self.rng)),
        )

    @property
    def _observed(self) -> np.ndarray:
        return self.problem.summarise(self.problem.observation)

    def _scaled(self, amount: int, least: int = 6) -> int:
        return max(round(amount * self.effort), least)

    @property
    def _is_small(self) -> bool:
        return self.problem.prior.size <= FEW_PARAMETERS

    def _harvest(self, population: Population, snapshots: int, travel: float, phase: str) -> Simulations:
        # With many parameters, more moves than these hardly lower the flow's held-out loss. Whole people cost more.
        most_moves = 4 if self.problem.engine != "diffusion" else 12 if self._is_small else 6
        return population.harvest(self._scaled(snapshots), travel, most_moves, self.progress(phase))

    def _learn(
        self, simulations: Simulations, steps: int, reach: float, phase: str
    ) -> tuple[Estimator, np.ndarray] | None:
        """Return a trained flow and its draws, or None if it would have to guess at counts unlike its own."""
        whitening = Whitening.learn(simulations.working, simulations.summaries)
        farthest = np.quantile(whitening.strangeness(simulations.summaries), 0.9995)
        if whitening.strangeness(self._observed) > reach * farthest + 1e-6:
            return None
        estimator = Estimator(whitening, Architecture.for_size(self.problem.prior.size), new_seed(self.rng))
        estimator.train(
            simulations.working,
            simulations.summaries,
            steps=steps,
            seed=new_seed(self.rng),
            report=self.progress(phase),
            batch=1024 if self._is_small else 512,
        )
        draws = draw_within(self.problem.prior.holds, estimator, self._observed, self.rng)
        return None if draws is None else (estimator, draws)

    def _nearest(self, simulations: Simulations, population: Population) -> Posterior:
        working = simulations.working[self.rng.integers(len(simulations.working), size=DRAWS)]
        values = self.problem.prior.to_values(working)
        central = Ellipsoid.around(working).distance(working).argmin()
        return Posterior(
            values=values,
            best=values[central],
            centre=working.mean(axis=0),
            simulations=population.simulations,
        )


def draw_within(
    allowed: Callable[[np.ndarray], Any], estimator: Estimator, summary: np.ndarray, rng: np.random.Generator
) -> np.ndarray | None:
    """Return `DRAWS` of the flow's draws that are allowed, or None if too few are."""
    kept = np.empty((0, estimator.whitening.slopes.shape[1]))
    for _ in range(_MOST_DRAW_ROUNDS):
        draws = estimator.sample(summary[None], DRAWS + DRAWS // 10, new_seed(rng))[:, 0]
        kept = np.vstack([kept, draws[allowed(draws)]])
        if len(kept) >= DRAWS:
            return kept[:DRAWS]
    return None
