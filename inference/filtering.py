"""With few cases: condition runs from the prior on the counts as they go.

A handful of chance events then decide a trajectory. No flow can propose them and hardly any move can replace them, so
tempering would leave the descendants of a few particles. A particle filter finds many, a week at a time.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from inference.problem import Problem, Report, new_noise
from inference.starts import CHAINS
from inference.walks import walk_steps

BATCH = 24_000
# A batch gives up once its runs stem, in effect, from fewer first ones than this.
_LEAST_FAMILIES = 10
_NEVER = -1e30


class Filtered(NamedTuple):
    """Arrays of (chain, run, …). The weights of a chain's runs add up to its estimate of the evidence."""

    plain: np.ndarray
    noise: np.ndarray
    log_weights: np.ndarray
    families: np.ndarray

    def resampled(self, each: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        rows = resampled(self.log_weights, each, rng)
        return np.concatenate(self.plain)[rows], np.concatenate(self.noise)[rows]


def filter_runs(
    problem: Problem, each: int, families: float, batches: int, rng: np.random.Generator, report: Report
) -> tuple[Filtered | None, int]:
    """Return batches with so many families, or None if the counts say too much for a filter; and the runs spent."""
    parts: list[Filtered] = []
    for done in range(1, batches + 1):
        if (part := _filter(problem, each, rng, _LEAST_FAMILIES if done == 1 else 0)) is None:
            return None, BATCH
        parts.append(part._replace(families=part.families + done * BATCH))
        pooled = Filtered(*(np.concatenate(own, axis=1) for own in zip(*parts, strict=True)))
        report(max(done / batches, (found := _effective(pooled.families, pooled.log_weights)) / families))
        if found >= families:
            break
    return pooled._replace(log_weights=pooled.log_weights - np.log(done)), done * BATCH


def resampled(log_weights: np.ndarray, each: int, rng: np.random.Generator) -> np.ndarray:
    """Return so many rows of each chain, drawn systematically, which also keeps relatives side by side."""
    size, totals = log_weights.shape[1], softmax(log_weights, axis=1).cumsum(axis=1)
    picks = [np.searchsorted(own, (np.arange(each) + rng.random()) / each).clip(max=size - 1) for own in totals]
    return np.concatenate([chain * size + own for chain, own in enumerate(picks)])


def per_chain(log_weights: np.ndarray) -> np.ndarray:
    """Return a row for each chain. One whose runs are all impossible can still be resampled."""
    return np.nan_to_num(log_weights, nan=_NEVER, neginf=_NEVER).clip(_NEVER).reshape(CHAINS, -1)


def is_alive(log_weights: np.ndarray) -> bool:
    return bool((log_weights.max(axis=1) > _NEVER / 2).all())


def _filter(problem: Problem, each: int, rng: np.random.Generator, least_families: float) -> Filtered | None:
    prior, noise, past = problem.prior, np.empty((BATCH, 0), np.uint32), None
    working, families, evidence, carried = prior.sample(rng, BATCH), np.arange(BATCH), np.zeros(CHAINS), np.zeros(BATCH)
    for week in range(problem.weeks):
        # Copies of a run part ways in the week's steps of the rates, and in its noise.
        if week:
            working[:, prior.weeks == week] = walk_steps(rng, (BATCH, int((prior.weeks == week).sum())))
        noise = np.hstack([noise, new_noise(rng, BATCH, 1)])
        past, (log_likelihood, shortfall) = problem.advance(prior.to_values(working), noise[:, -7:], past)
        weights = per_chain(np.where(shortfall > 0, -np.inf, log_likelihood))
        if least_families and not (is_alive(weights) and _effective(families, weights) >= least_families):
            return None
        evidence += logsumexp(weights, axis=1) - np.log(weights.shape[1])
        kept = resampled(weights, each if week + 1 == problem.weeks else BATCH // CHAINS, rng)
        working, noise, families, past = working[kept], noise[kept], families[kept], past.take(kept)
        carried = (carried + weights.ravel())[kept]
    # A whole run can differ a little from its weeks, where a later one takes back part of a person.
    plain = prior.to_points(prior.to_values(working))
    _, by_week, shortfalls = problem.evaluate(problem.steer(plain, noise), noise)
    possible = np.isfinite(prior.log_density(plain)) & ~shortfalls.any(axis=1)
    weights = per_chain(np.where(possible, by_week.sum(axis=1) - carried, -np.inf)) + evidence[:, None] - np.log(each)
    shape = (CHAINS, each, -1)
    return Filtered(plain.reshape(shape), noise.reshape(shape), weights, families.reshape(CHAINS, each))


def _effective(families: np.ndarray, log_weights: np.ndarray) -> float:
    shares = np.bincount(families.ravel(), softmax(log_weights, axis=1).ravel() / CHAINS)
    return float(1 / (shares @ shares))
