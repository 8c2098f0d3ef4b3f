"""The two kinds of trial. Each returns ranks of the truth: a column per parameter, then infections averted."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from campusscreen.errors import InputError
from campusscreen.fits.fitting import finish_fit
from campusscreen.fits.problem import make_problem
from campusscreen.progress import silent
from campusscreen.scenarios.comparison import averted_by_actual
from campusscreen.study.study import Study
from inference.problem import Problem, new_seed
from inference.ranks import rank
from inference.terms import find_terms
from simulator.hybrid.engine import COUNTS

if TYPE_CHECKING:
    from inference.tempering import Simulations

_DRAWS_PER_TRIAL = 60
_PARTICLES_PER_DRAW = 32
_TRIALS_AT_ONCE = 100


def held_out_trials(study: Study, seed: int, effort: float, trials: int) -> np.ndarray:
    """Fit the study once, and rank the truths of simulations that its flow never saw."""
    from inference.flow import Estimator, one_thread
    from inference.posterior import fit_posterior

    problem, rng = make_problem(study), np.random.default_rng(seed)
    posterior = fit_posterior(problem, seed, effort, silent, held_out=trials)
    if posterior.held_out is None or posterior.ranks is None:
        raise InputError(
            f"{study.source}: the model cannot reproduce these counts, so there is no flow to calibrate. "
            "Mend the fit first: `campusscreen run` says what to try."
        )
    estimator, averted = Estimator.from_arrays(posterior.weights), []
    for rows in np.array_split(np.arange(len(posterior.ranks)), -(-len(posterior.ranks) // _TRIALS_AT_ONCE)):
        held_out = posterior.held_out.take(rows)
        with one_thread():
            draws = estimator.sample(held_out.summaries, _DRAWS_PER_TRIAL, new_seed(rng))
        averted.append(_rank_averted(study, problem, held_out, draws, rng))
    return np.column_stack([posterior.ranks[:, :-1], np.concatenate(averted)])


def whole_fit_trial(study: Study, seed: int, effort: float, number: int) -> np.ndarray:
    """Draw a truth from the prior, simulate its counts, and fit them from scratch. A last column says if trusted."""
    from inference.posterior import fit_posterior

    rng = np.random.default_rng([seed, number])
    problem, luck = make_problem(study), new_seed(rng)
    truth = problem.prior.to_values(problem.prior.sample(rng, 1))
    counts = np.stack([series[0] for series in problem.run(truth, luck, weekly=COUNTS).weekly.values()])
    imagined = replace(problem, observed=np.where(problem.fitted, counts.astype(float), np.nan))
    fit = finish_fit(study, imagined, fit_posterior(imagined, luck + 1, effort, silent), luck + 1, silent)
    true_averted = averted_by_actual(study, problem, truth, luck)
    terms = fit.terms(fit.seed)
    averted = averted_by_actual(study, problem, terms.values, terms.seed, terms.noise)
    return np.concatenate(
        [rank(truth[0], fit.values, rng), rank(true_averted, averted[:, None], rng), [fit.trustworthy]]
    )


def _rank_averted(
    study: Study, problem: Problem, held_out: "Simulations", draws: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    prior, (per_trial, trials, size) = problem.prior, draws.shape
    truth = averted_by_actual(study, problem, prior.to_values(held_out.working), held_out.seed, held_out.noise)
    observed = np.full((trials, *problem.observed.shape), np.nan)
    observed[:, problem.fitted] = problem.counts(held_out.summaries)
    working = draws.reshape(-1, size)
    allowed = prior.holds(working)
    terms = find_terms(
        problem,
        prior.to_values(working[allowed]),
        new_seed(rng),
        observed=np.tile(observed, (per_trial, 1, 1))[allowed],
        particles=_PARTICLES_PER_DRAW,
    )
    averted = np.full(len(working), np.nan)
    averted[allowed] = averted_by_actual(study, problem, terms.values, terms.seed, terms.noise)
    return rank(truth, averted.reshape(per_trial, trials), rng)
