"""A study in the terms that sbi's own trainers take."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import torch
from sbi.inference import DirectPosterior
from sbi.utils import BoxUniform
from scipy.special import ndtr

from campusscreen import arguments
from campusscreen.analyses.fits.fitting import Proposal, checked_effort, fit_from, full_proposal, proposal_from
from campusscreen.analyses.fits.result import FitResult
from campusscreen.errors import InputError
from campusscreen.model.problem import make_problem, problem_to_fit
from campusscreen.model.study import Study
from campusscreen.model.target import Target
from campusscreen.progress import Progress
from inference.marginals import Uniform
from inference.problem import new_seed
from inference.torch_flow import seeded

_DRAWS = 4000


class SbiProblem(NamedTuple):
    """A study as stock sbi takes it. Get one from `sbi_problem`.

    Attributes:
        prior: A torch distribution.
        simulator: Takes a batch of parameters, and gives their counts. Its `to_parameters(theta)` and
            `to_counts(x)` give either as a DataFrame with named columns.
        observation: The study's own counts.
    """

    prior: Any
    simulator: "Simulator"
    observation: torch.Tensor

    @property
    def labels(self) -> list[str]:
        """The series, any group and the first day of each count, as in `positives[staff] 2020-09-14`."""
        return list(self.simulator.labels)


def sbi_problem(study: Study, seed: int | None = None) -> SbiProblem:
    """Return a prior, a batched simulator and the observation, for stock sbi.

    If every prior is uniform, as in the paper's model, the parameters are the columns of `Fit.draws`. Otherwise
    they are independent standard normals, and `simulator.to_parameters(theta)` gives their values as a DataFrame.
    The counts are the fitted rows of `Fit.predictive`, in its order, and `labels` names them. A posterior that is
    trained on these becomes a `Fit` through `fit(study, start=posterior)`.

    Args:
        study: From `load_study`.
        seed: Of the simulator's noise. By default, and in sbi's workers, each call draws one from torch.
    """
    arguments.instance("study", study, Study, "load_study")
    simulator = Simulator(study, None if seed is None else arguments.checked_seed(seed))
    size = simulator.problem.prior.size
    if simulator.on_own_scale:
        bounds = simulator.problem.prior.to_values(np.array([[0.0], [1.0]]).repeat(size, axis=1))
        prior = BoxUniform(*torch.tensor(bounds).float())
    else:
        prior = torch.distributions.MultivariateNormal(torch.zeros(size).float(), torch.eye(size).float())
    return SbiProblem(prior, simulator, torch.tensor(simulator.problem.observation).float())


class Simulator:
    def __init__(self, study: Study, seed: int | None) -> None:
        self.problem = problem = problem_to_fit(study)
        self.names, self.labels = study.columns, problem.labels(study.start)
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

    def to_counts(self, counts: torch.Tensor) -> pd.DataFrame:
        return pd.DataFrame(np.atleast_2d(torch.as_tensor(counts).detach().numpy()), columns=self.labels)

    def _values(self, theta: torch.Tensor) -> np.ndarray:
        rows = np.atleast_2d(torch.as_tensor(theta).detach().double().numpy())
        prior = self.problem.prior
        return rows if self.on_own_scale else prior.to_values(prior.at_levels(ndtr(rows).clip(1e-12, 1 - 1e-12)))


def fit_by_sbi(posterior: Any, study: Study, seed: int, effort: float, progress: Progress) -> FitResult:
    seed, effort = arguments.checked_seed(seed), checked_effort(effort)
    progress("Drawing from sbi's posterior")
    values = _draws_of(posterior, sbi_problem(study), seed, study.source)[:, study.columns_so_far]

    def propose(target: Target, rng: np.random.Generator) -> Proposal:
        reason = "The draws of sbi's posterior are too far off to be corrected, so this is a full fit."
        return proposal_from(values, target, rng, progress) or full_proposal(reason, target, effort, rng, progress)

    return fit_from(propose, study, make_problem(study), seed, effort, progress)


def _draws_of(posterior: Any, problem: SbiProblem, seed: int, source: str) -> np.ndarray:
    """Return those that the prior allows. A default observation is kept, since the counts may have been transformed."""
    counts = problem.observation if posterior.default_x is None else posterior.default_x
    # Rejection would go on for ever where nearly all of a flow lies outside the prior.
    options = {"reject_outside_prior": False} if isinstance(posterior, DirectPosterior) else {}
    size = len(problem.simulator.names)
    mend = f"Train it on sbi_problem of this study, which has {size} parameters and {len(problem.labels)} counts."
    try:
        with seeded(seed), warnings.catch_warnings(action="ignore"):
            theta = posterior.sample((_DRAWS,), x=counts, show_progress_bars=False, **options).cpu().reshape(_DRAWS, -1)
    except (ValueError, RuntimeError, AssertionError) as error:
        cause = str(error).strip().partition("\n")[0][:200]
        raise InputError(f"start: the posterior gives no draws for the counts of {source} ({cause}). {mend}") from None
    if theta.shape[1] != size:
        raise InputError(f"start: the posterior has {theta.shape[1]} parameters. {mend}")
    theta = theta[theta.isfinite().all(dim=1)]
    values = problem.simulator.to_parameters(theta[problem.prior.support.check(theta)]).to_numpy()
    return values[problem.simulator.problem.prior.allows(values)]
