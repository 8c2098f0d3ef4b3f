"""The exact step: from any start to the joint posterior of parameters and trajectories."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from inference.diagnostics import PARTS, by_chain, dealt, diagnose, drift, may_agree
from inference.ellipsoid import Ellipsoid
from inference.filtering import BATCH, filter_runs
from inference.moves import Mover, Particles
from inference.problem import Problem, Progress, Report, new_noise
from inference.starts import CHAINS, FromPrior, Start, Widened
from inference.tempering import possible, temper
from inference.updating import Updated

DRAWS = 10_000
# At an effort of 1, sampling aims at the first of each pair. A fit that misses the second is not trusted.
AIMED_R_HAT, WORST_R_HAT = 1.01, 1.05
AIMED_ESS, LEAST_ESS = 400, 100
# Also at an effort of 1: the most runs to move, the fewest weeks to simulate at the end, and the most to filter.
_MOST_RUNS, _LEAST_WEEKS, _FILTERED_WEEKS = 1_800_000, 1_800_000, 8_000_000
_GROWTH = 1.25
_SWEEPS_FOR_A_SHAPE = 120

# Takes values and noise; gives the headline outcomes of those runs, as (run, outcome).
Outcomes = Callable[[np.ndarray, np.ndarray], np.ndarray]


class _Sweeps(NamedTuple):
    least: int
    patience: int  # through the second third of these, the aim gives way to what must be met
    most: int


@dataclass(frozen=True)
class Posterior:
    """A trajectory for each row of `values` and `noise`. `diagnostics` has rows for the parameters, then the outcomes.

    If the tempering ran out of its budget, the `evidence` of each chain is NaN, and the draws are no posterior.
    """

    values: np.ndarray
    noise: np.ndarray
    diagnostics: np.ndarray
    is_steady: bool
    evidence: np.ndarray
    simulations: int

    @property
    def log_evidence(self) -> tuple[float, float]:
        """The log of the chains' mean evidence, and its standard error."""
        return float(logsumexp(self.evidence) - np.log(CHAINS)), float(self.evidence.std(ddof=1) / np.sqrt(CHAINS))


def sample_posterior(
    problem: Problem,
    propose: Callable[[], Start | Updated],
    outcomes: Outcomes,
    effort: float,
    rng: np.random.Generator,
    progress: Progress,
) -> Posterior:
    """Take particles to the posterior, then move them until their chains agree, or the budget is spent."""
    each = _particles_for(problem)
    # A low effort asks for less precision, but the way to the posterior is no shorter.
    budget, mover, filtered, spent = max(effort, 0.5), Mover(problem, rng), None, 0
    aim = np.array([min(1 + (AIMED_R_HAT - 1) / effort, WORST_R_HAT), max(AIMED_ESS * effort, LEAST_ESS)])
    least, most = np.array([_LEAST_WEEKS * effort / max(problem.weeks, 6), _MOST_RUNS * budget]) // (CHAINS * each)
    if problem.has_few_cases:
        each, batches = max(each, 128), max(round(_FILTERED_WEEKS * budget / problem.weeks / BATCH), 1)
        filtered, spent = filter_runs(problem, each, 2 * aim[1], batches, rng, progress("Following the counts"))
    if filtered:
        plain, noise = filtered.resampled(each, rng)
        particles, evidence = mover.begin(problem.steer(plain, noise), noise), logsumexp(filtered.log_weights, axis=1)
        # Moves add little to what the filter found, so the aim soon gives way. What must be met has the whole budget.
        least, patience = least // 3, most // 9
    elif isinstance(proposal := propose(), Updated):
        # These are in the posterior already, so more of them, moved less far, lose less of what the earlier fit knew.
        each, least, most = 2 * each, least // 2, most // 2
        mover, (plain, noise) = Mover(problem, rng, proposal.shape), proposal.draws.resampled(each, rng)
        particles = possible(mover.begin(problem.steer(plain, noise), noise), rng)
        evidence, patience = logsumexp(proposal.draws.log_weights, axis=1), most
    else:
        # At counts unlike any that it was trained on, a flow may draw almost wholly outside the prior.
        for start in (proposal, FromPrior(problem)):
            mover, noise = Mover(problem, rng, start), new_noise(rng, CHAINS * each, problem.weeks)
            particles = mover.begin(start.draw(noise, rng), noise)
            if _is_partly_possible(particles):
                break
        particles, evidence = temper(mover, particles, most // 3, progress("Correcting the draws"))
        patience = most - mover.sweeps
    mover.start, report = None, progress("Sampling until the chains agree")
    sweeps = _Sweeps(0, 0, 0) if np.isnan(evidence).any() else _Sweeps(least, patience, most - mover.sweeps)
    found = _sample(mover, particles, outcomes, aim, sweeps, report)
    return Posterior(*found, evidence, spent + (mover.sweeps + 1) * CHAINS * each)


def refined(problem: Problem, rough: Start, rng: np.random.Generator, report: Report) -> tuple[Widened | None, int]:
    """Return a start near the posterior, or None if it cannot be reached from this one; and the runs spent.

    The evidence comes out too low by the end of a long way, so the way that measures it must be a short one.
    """
    runs, mover, history = CHAINS * _particles_for(problem), Mover(problem, rng, rough), []
    noise = new_noise(rng, runs, problem.weeks)
    particles = mover.begin(rough.draw(noise, rng), noise)
    if not _is_partly_possible(particles):
        return None, runs
    particles, evidence = temper(mover, particles, _MOST_RUNS // runs // 3, report)
    mover.start = None
    for _ in range(0 if np.isnan(evidence).any() else _SWEEPS_FOR_A_SHAPE):
        history.append((particles := mover.sweep(particles)).points)
    return Widened.around(np.vstack(history[::4])) if history else None, (mover.sweeps + 1) * runs


def _particles_for(problem: Problem) -> int:
    """The more parameters, the more moves each particle needs, and the fewer particles a chain has time for."""
    return 32 if problem.prior.size > 80 else 64 if problem.prior.size > 50 else 128


def _is_partly_possible(particles: Particles) -> bool:
    return bool(np.isfinite(particles.log_prior).reshape(CHAINS, -1).mean(axis=1).min() > 0.05)


def _sample(
    mover: Mover, particles: Particles, outcomes: Outcomes, aim: np.ndarray, sweeps: _Sweeps, report: Report
) -> tuple[np.ndarray, np.ndarray, np.ndarray, bool]:
    """Return the first four of a `Posterior`."""
    snapshots, history, gap, done, reshape_at = -(-DRAWS // len(particles.points)), [particles], 1, 0, 0.0
    due, most = max(sweeps.least, 3.0 * snapshots), sweeps.most
    while True:
        while done < due:
            if done >= reshape_at:
                mover.reshape(_evenly(history, snapshots // 2))
                reshape_at = 1.1 * done + 24
            particles, done = mover.sweep(particles), done + 1
            if done % gap == 0:
                history.append(particles)
            if len(history) > 4 * snapshots:
                history, gap = history[::2], 2 * gap
            report(done / max(most, due))
        kept, late = _evenly(history, snapshots), np.clip(3 * done / max(sweeps.patience, 1) - 1, 0, 1)
        values = mover.problem.prior.values_at(_table([one.plain for one in kept]))
        most_r_hat, least_ess = aim + late * ([WORST_R_HAT, LEAST_ESS] - aim)
        # Chains that all still drift one way agree with each other.
        is_steady = drift(np.stack([one.plain for one in kept])) <= 2 * np.sqrt(most_r_hat - 1)
        is_due = done >= most or (is_steady and may_agree(by_chain(values), most_r_hat))
        if is_due and ((table := diagnose(by_chain(values)))[:, 0].max() <= most_r_hat or done >= most):
            noise = _table([one.noise for one in kept])
            headlines = diagnose(by_chain(outcomes(values[: DRAWS // PARTS], noise[: DRAWS // PARTS]), 1))
            # Chains that agree, with over half the draws that they need, should have enough after as long again.
            agree = is_steady and max(table[:, 0].max(), headlines[:, 0].max()) <= WORST_R_HAT
            if done >= most == sweeps.most and agree and LEAST_ESS / 2 < headlines[:, 1].min() < LEAST_ESS:
                due = most = 2 * most
                continue  # to one last look, since many would let a noisy estimate pass by chance
            if done >= most or (headlines[:, 0].max() <= most_r_hat and headlines[:, 1].min() >= least_ess):
                return values, noise, np.vstack([table, headlines]), bool(is_steady)
        due = min(due * _GROWTH, due + max(sweeps.patience, done) / 15, most)


def mode_of(points: np.ndarray) -> np.ndarray:
    """Return the peak of the points' density, smoothed the more the higher their dimension, by mean shift."""
    shape = Ellipsoid.around(points)
    whitened, peak, width = shape.standardise(points), np.zeros(points.shape[1]), max(points.shape[1] / 10, 0.25)
    for _ in range(30):
        peak = softmax(-0.5 * ((whitened - peak) ** 2).sum(axis=1) / width) @ whitened
    return shape.centre + shape.factor @ peak


def _evenly(history: list[Particles], count: int) -> list[Particles]:
    """Return some of the history, latest first, without its first quarter, which is warm-up."""
    return [history[round(place)] for place in np.linspace(len(history) - 1, (len(history) - 1) / 4, count)]


def _table(snapshots: list[np.ndarray]) -> np.ndarray:
    """Keep each particle's draws together in its chain, beside its relatives', where diagnostics will see them."""
    together = np.stack(snapshots, axis=1)
    return dealt(together.reshape(CHAINS, -1, together.shape[2])[:, : DRAWS // CHAINS])
