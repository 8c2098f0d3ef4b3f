"""Fit a study."""

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from campusscreen import arguments
from campusscreen.errors import CampusscreenWarning
from campusscreen.fits.fit import Fit, Record
from campusscreen.fits.problem import make_problem
from campusscreen.fits.verdict import judge_fit
from campusscreen.limits import MAX_ISOLATION_DAYS
from campusscreen.progress import Progress, showing_progress
from campusscreen.scenarios.world import ENTRIES
from campusscreen.study.study import Study
from inference.problem import Problem
from simulator.hybrid.engine import is_compiled

if TYPE_CHECKING:
    from campusscreen.fits.network import Network
    from inference.posterior import Posterior

LEAST_EFFORT, MOST_EFFORT = 0.05, 10
_ONE_ROUND = (
    "This fit comes from a network trained on the whole prior, so its intervals are wider than the default fit's."
)


def fit(
    study: Study,
    seed: int = 1,
    *,
    effort: float = 1,
    engine: str | None = None,
    network: "Network | None" = None,
    progress: bool = True,
) -> Fit:
    """Fit the study's model to its counts by neural posterior estimation, and check the result.

    A fit that is not to be trusted is returned all the same, with a warning: see `Fit.trustworthy`.

    Args:
        study: From `load_study`.
        seed: The same seed gives the same fit.
        effort: Scales the simulations and the training. 0.3 gives a quick look, and 3 a finer posterior.
        engine: "diffusion", "mixed" or "jump", in place of the study's.
        network: From `train_network`: use the paper's recipe, and train nothing more.
        progress: Show progress on standard error.
    """
    arguments.instance("study", study, Study, "load_study")
    with showing_progress(progress) as shown:
        result = fit_quietly(study if engine is None else study.replace(engine=engine), seed, effort, shown, network)
    for remark in result.warnings:
        warnings.warn(remark, CampusscreenWarning, stacklevel=2)
    return result


def fit_quietly(study: Study, seed: int, effort: float, progress: Progress, network: "Network | None" = None) -> Fit:
    problem = make_problem(study)
    seed, effort = arguments.checked_seed(seed), checked_effort(effort)
    announce_compilation(problem, progress)
    if network is not None:
        return finish_fit(study, problem, network.posterior(study, seed), seed, progress, (_ONE_ROUND,))
    progress(f"Fitting {problem.prior.size} parameters on the {problem.engine} engine")
    from inference.posterior import fit_posterior

    return finish_fit(study, problem, fit_posterior(problem, seed, effort, progress), seed, progress)


def checked_effort(effort: float) -> float:
    return arguments.number("effort", effort, LEAST_EFFORT, MOST_EFFORT)


def announce_compilation(problem: Problem, progress: Progress) -> None:
    if not is_compiled(problem.engine):
        progress("Compiling the simulator, which happens once")
        problem.run(problem.prior.to_values(problem.prior.sample(np.random.default_rng(0), 1)), seed=0)


def finish_fit(
    study: Study,
    problem: Problem,
    posterior: "Posterior",
    seed: int,
    progress: Progress,
    notes: tuple[str, ...] = (),
) -> Fit:
    """Find the terms that agree with the counts, and judge the whole."""
    progress("Finding terms that agree with the counts")
    record = Record(
        seed=seed,
        engine=problem.engine,
        simulations=posterior.simulations,
        converged=posterior.converged,
        spill=posterior.spill,
    )
    arrays = {"values": posterior.values, "best": posterior.best, "centre": posterior.centre}
    if posterior.ranks is not None:
        arrays["ranks"] = posterior.ranks.astype(np.float32)
    unjudged = Fit(study, problem, record, arrays, posterior.weights)
    terms = unjudged.terms(seed)
    arrays |= {"end_state": terms.state.people, "effective_particles": terms.effective_particles}
    # Who went into isolation lately decides the beds of a plan's first days.
    entries = problem.run(terms.values, seed, noise=terms.noise, daily=ENTRIES).daily
    arrays["end_entries"] = np.stack([entries[name][:, -MAX_ISOLATION_DAYS:] for name in ENTRIES])
    faults, remarks = judge_fit(unjudged)
    judged = record.model_copy(update={"faults": faults, "remarks": (*study.warnings, *remarks, *notes)})
    return replace(unjudged, record=judged)
