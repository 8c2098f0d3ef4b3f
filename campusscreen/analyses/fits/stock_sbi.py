"""A study in the terms that sbi's own trainers take."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import torch
from sbi.utils import BoxUniform
from scipy.special import ndtr

from campusscreen import arguments
from campusscreen.model.problem import CampusProblem, problem_to_fit
from campusscreen.model.study import Study
from inference.marginals import Uniform
from inference.problem import new_seed


class SbiProblem(NamedTuple):
    prior: Any
    simulator: Callable[[torch.Tensor], torch.Tensor]
    observation: torch.Tensor


def sbi_problem(study: Study, seed: int | None = None) -> SbiProblem:
    """Return a prior, a batched simulator and the observation, for stock sbi.

    If every prior is uniform, as in the paper's model, the parameters are the columns of `Fit.draws`. Otherwise
    they are independent standard normals, and `simulator.to_parameters(theta)` gives their values as a DataFrame.
    The counts are the fitted rows of `Fit.predictive`, in its order.

    Args:
        study: From `load_study`.
        seed: Of the simulator's noise. By default, and in sbi's workers, each call draws one from torch.
    """
    arguments.instance("study", study, Study, "load_study")
    simulator = Simulator(problem_to_fit(study), study.columns, None if seed is None else arguments.checked_seed(seed))
    size = simulator.problem.prior.size
    if simulator.on_own_scale:
        bounds = simulator.problem.prior.to_values(np.array([[0.0], [1.0]]).repeat(size, axis=1))
        prior = BoxUniform(*torch.tensor(bounds).float())
    else:
        prior = torch.distributions.MultivariateNormal(torch.zeros(size).float(), torch.eye(size).float())
    return SbiProblem(prior, simulator, torch.tensor(simulator.problem.observation).float())


class Simulator:
    def __init__(self, problem: CampusProblem, names: list[str], seed: int | None) -> None:
        self.problem, self.names = problem, names
        self.on_own_scale = all(isinstance(component, Uniform) for component in problem.prior.components.values())
        self._seed, self._rng = seed, None if seed is None else np.random.default_rng(seed)

    def __getstate__(self) -> dict[str, Any]:
        # Copies of one generator would repeat each other. sbi seeds torch anew for each batch that a worker gets.
        return {**vars(self), "_rng": None}

    def __call__(self, theta: torch.Tensor) -> torch.Tensor:
        seed = new_seed(self._rng) if self._rng else int(torch.randint(2**62, ())) ^ (self._seed or 0)
        counts = torch.from_numpy(np.ascontiguousarray(self.problem.simulate(self._values(theta), seed)))
        return counts if np.ndim(theta) > 1 else counts[0]

    def to_parameters(self, theta: torch.Tensor) -> pd.DataFrame:
        return pd.DataFrame(self._values(theta), columns=self.names)

    def _values(self, theta: torch.Tensor) -> np.ndarray:
        rows = np.atleast_2d(torch.as_tensor(theta).detach().double().numpy())
        prior = self.problem.prior
        return rows if self.on_own_scale else prior.to_values(prior.at_levels(ndtr(rows).clip(1e-12, 1 - 1e-12)))
