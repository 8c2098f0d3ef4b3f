"""Fit a study. However a fit starts, it ends in the same exact correction and the same checks."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from campusscreen import arguments
from campusscreen.analyses.fits.result import FitResult, Record
from campusscreen.analyses.fits.verdict import judge_fit
from campusscreen.analyses.fits.warm_start import carried_on, reweighted_for, warm_start
from campusscreen.errors import InputError
from campusscreen.model.headlines import headlines
from campusscreen.model.problem import CampusProblem, make_problem
from campusscreen.model.study import Study
from campusscreen.model.target import Target
from campusscreen.model.trajectories import TRAJECTORIES, Trajectories
from campusscreen.progress import Progress
from campusscreen.results import recast
from inference.diagnostics import by_chain, diagnose
from inference.posterior import DRAWS, mode_of, refined, sample_posterior
from inference.problem import new_noise
from inference.starts import Start, Widened, train_proposal
from inference.updating import Updated
from simulator.hybrid.engine import is_compiled, prevailing_engine
from simulator.hybrid.tables import ADAPTIVE

LEAST_EFFORT, MOST_EFFORT = 0.05, 10
_RUNS_FOR_THE_ENGINE = 128
_DRAWS_FOR_A_SHAPE = 3  # for each parameter


class Proposal(NamedTuple):
    """A start for the sampler, with the `weights` of any flow behind it, and what a reader should know of it.

    The evidence that follows from it lacks the `earlier_evidence`, which is a logarithm and its error.
    """

    start: Start | Updated
    weights: Mapping[str, np.ndarray] = {}
    simulations: int = 0
    notes: tuple[str, ...] = ()
    earlier_evidence: tuple[float, float] = (0, 0)


def fit_quietly(
    study: Study, seed: int, effort: float, progress: Progress, earlier: FitResult | None = None
) -> FitResult:
    def propose(target: Target, rng: np.random.Generator) -> Proposal:
        start = warm_start(earlier.so_far, study.so_far, target, rng) if earlier else None
        if earlier and isinstance(start, Widened):
            draws, runs = reweighted_for(earlier.so_far, target, rng, progress("Weighing the earlier draws"))
            known = earlier.record.log_evidence or 0, earlier.record.log_evidence_error or 0
            return Proposal(Updated(draws, start), {}, runs, (), known) if draws else Proposal(start, simulations=runs)
        reason = f"This is a full fit, and no update, because {start}." if start else ""
        return full_proposal(reason, target, effort, rng, progress)

    return fit_from(propose, study, make_problem(study), seed, effort, progress)


def proposal_from(values: np.ndarray, target: Target, rng: np.random.Generator, progress: Progress) -> Proposal | None:
    """Return a start from an amortised posterior's draws, or None if they are too far off to be corrected."""
    if len(values) <= _DRAWS_FOR_A_SHAPE * values.shape[1]:
        return None
    rough = Widened.around(target.steer(target.prior.to_points(values), new_noise(rng, len(values), target.weeks)))
    start, spent = refined(target, rough, rng, progress("Closing in on the counts"))
    return Proposal(start, simulations=spent) if start else None


def full_proposal(reason: str, target: Target, effort: float, rng: np.random.Generator, progress: Progress) -> Proposal:
    return Proposal(*train_proposal(target, effort, rng, progress), (reason,) if reason else ())


def fit_from(
    propose: Callable[[Target, np.random.Generator], Proposal],
    study: Study,
    problem: CampusProblem,
    seed: int,
    effort: float,
    progress: Progress,
) -> FitResult:
    seed, effort = arguments.checked_seed(seed), checked_effort(effort)
    if (past := study.so_far) is not study:
        fit = fit_from(propose, past, make_problem(past, problem.engine), seed, effort, progress)
        return _projected(fit, study, problem)
    announce_compilation(problem, progress)
    prior, rng, target = problem.prior, np.random.default_rng(seed), Target(problem, seed)
    if not study.has_data:
        working = prior.sample(rng, DRAWS)
        best = prior.to_values(np.median(working, axis=0, keepdims=True))[0]
        arrays = {"values": prior.to_values(working), "best": best, "centre": working.mean(axis=0)}
        progress("Simulating trajectories")
        return _judged(FitResult(study, problem, _record(problem, arrays["values"], seed, effort), arrays, {}))
    if not prior.size:
        raise InputError(f"{study.source}: every parameter is stated, so there is nothing to fit. Give one a prior.")
    progress(f"Fitting {prior.size} parameters")
    proposal = None

    def start() -> Start | Updated:
        nonlocal proposal
        return (proposal := propose(target, rng)).start

    # The kernels use every core, and idle BLAS threads would spin against them.
    with threadpool_limits(1):
        found = sample_posterior(target, start, partial(headlines, problem, seed), effort, rng, progress)
        best = prior.values_at(mode_of(prior.to_points(found.values))[None])[0]
    progress("Checking the fit")
    arrays = {"values": found.values, "noise": found.noise, "diagnostics": found.diagnostics}
    arrays |= {"best": best, "centre": prior.to_working(found.values).mean(axis=0)}
    _, weights, simulations, notes, (earlier, earlier_error) = proposal or (None, {}, 0, (), (0, 0))
    evidence = {}
    if not np.isnan(found.evidence).any():
        own, error = found.log_evidence
        evidence = {"log_evidence": earlier + own, "log_evidence_error": math.hypot(earlier_error, error)}
    spent = {"simulations": simulations + found.simulations, "is_steady": found.is_steady, "remarks": notes}
    record = _record(problem, found.values, seed, effort).model_copy(update=evidence | spent)
    trajectories = Trajectories.of(problem, found.values[:TRAJECTORIES], found.noise[:TRAJECTORIES], seed)
    return _judged(FitResult(study, problem, record, arrays, dict(weights), {seed: trajectories}))


def _projected(fit: FitResult, study: Study, problem: CampusProblem) -> FitResult:
    """Return a fit of the weeks so far, carried on by the prior through the later weeks, which have no counts."""
    rng, prior, known = np.random.default_rng([fit.seed, study.weeks]), problem.prior, study.columns_so_far
    values, noise = carried_on(fit, prior, study.weeks, rng)
    best, table = np.median(values, axis=0), diagnose(by_chain(values))
    best[known], table[known] = fit.arrays["best"], fit.arrays["diagnostics"][: len(known)]
    arrays = {"values": values, "noise": noise, "best": best, "centre": prior.to_working(values).mean(axis=0)}
    arrays["diagnostics"] = np.vstack([table, fit.arrays["diagnostics"][len(known) :]])
    trajectories = Trajectories.of(problem, values[:TRAJECTORIES], noise[:TRAJECTORIES], fit.seed)
    return FitResult(study, problem, fit.record, arrays, fit.weights, {fit.seed: trajectories})


def checked_effort(effort: float) -> float:
    return arguments.number("effort", effort, LEAST_EFFORT, MOST_EFFORT)


def announce_compilation(problem: CampusProblem, progress: Progress) -> None:
    if not is_compiled():
        progress("Compiling the simulator, which happens once")
        problem.run(problem.prior.to_values(problem.prior.sample(np.random.default_rng(0), 1)), seed=0)


def _record(problem: CampusProblem, values: np.ndarray, seed: int, effort: float) -> Record:
    engine = problem.engine
    if engine == ADAPTIVE:
        engine = prevailing_engine(problem.run(values[:_RUNS_FOR_THE_ENGINE], seed, weekly=["days_of_whole_people"]))
    return Record(seed=seed, engine=engine, adaptive=problem.engine == ADAPTIVE, effort=effort, simulations=0)


def _judged(fit: FitResult) -> FitResult:
    faults, remarks = judge_fit(fit)
    said = {"faults": faults, "remarks": (*fit.study.warnings, *remarks, *fit.record.remarks)}
    return recast(fit, FitResult, record=fit.record.model_copy(update=said))
