"""The exact step: from any start to the joint posterior of parameters and trajectories."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, softmax

from inference.diagnostics import PARTS, by_chain, dealt, diagnose
from inference.ellipsoid import Ellipsoid
from inference.filtering import BATCH, filter_runs
from inference.moves import Mover, Particles
from inference.problem import Problem, Progress, new_noise
from inference.starts import CHAINS, Start
from inference.tempering import temper

DRAWS = 10_000
# At an effort of 1, sampling goes on until it meets the first of each pair. Short of the second, it is not trusted.
AIMED_R_HAT, WORST_R_HAT = 1.01, 1.05
AIMED_ESS, LEAST_ESS = 400, 100
# And there, the fewest weeks to simulate after tempering, and the most runs in all.
_LEAST_WEEKS, _MOST_RUNS = 1_800_000, 1_200_000
_FILTERED_WEEKS = 8_000_000
_MANY_PARAMETERS = 50
_GROWTH = 1.25

# Takes values and noise; gives the headline outcomes of those runs, as (run, outcome).
Outcomes = Callable[[np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Posterior:
    """A trajectory for each row of `values` and `noise`. `diagnostics` has rows for the parameters, then the outcomes.

    If the tempering ran out of its budget, the `evidence` of each chain is NaN, and the draws are no posterior.
    """

    values: np.ndarray
    noise: np.ndarray
    diagnostics: np.ndarray
    evidence: np.ndarray
    simulations: int

    @property
    def log_evidence(self) -> tuple[float, float]:
        """The log of the chains' mean evidence, and its standard error."""
        return float(logsumexp(self.evidence) - np.log(CHAINS)), float(self.evidence.std(ddof=1) / np.sqrt(CHAINS))


def sample_posterior(
    problem: Problem,
    propose: Callable[[], Start],
    outcomes: Outcomes,
    effort: float,
    rng: np.random.Generator,
    progress: Progress,
) -> Posterior:
    """Take particles to the posterior, then move them until their chains agree, or the budget is spent."""
    each = int(__import__("os").environ.get("EACH", 0)) or (
        64 if problem.prior.size > _MANY_PARAMETERS else 256 if effort >= 1 else 128
    )
    count, least_ess = CHAINS * each, max(AIMED_ESS * effort, LEAST_ESS)
    # A low effort asks for less precision, but the way to the posterior is no shorter.
    most_sweeps, mover, filtered, spent = round(_MOST_RUNS * max(effort, 0.5) / count), Mover(problem, rng), None, 0
    if problem.has_few_cases:
        batches = max(round(_FILTERED_WEEKS * max(effort, 0.5) / problem.weeks / BATCH), 1)
        filtered, spent = filter_runs(problem, each, 2 * least_ess, batches, rng, progress("Following the counts"))
    if filtered:
        plain, noise = filtered.resampled(each, rng)
        particles, evidence = mover.begin(problem.steer(plain, noise), noise), logsumexp(filtered.log_weights, axis=1)
        most_sweeps //= 4
    else:
        mover.start, noise = propose(), new_noise(rng, count, problem.weeks)
        particles = mover.begin(mover.start.draw(noise, rng), noise)
        particles, evidence = temper(mover, particles, most_sweeps // 2, progress("Correcting the draws"))
    mover.start, reached, report = None, not np.isnan(evidence).any(), progress("Sampling until the chains agree")
    snapshots, history, gap, began, reshape_at = -(-DRAWS // count), [particles], 1, mover.sweeps, 0.0
    due = max(round(_LEAST_WEEKS * effort / count / max(problem.weeks, 6) / (3 if filtered else 1)), 3 * snapshots)
    most_r_hat = min(1 + (AIMED_R_HAT - 1) / effort * (2 if filtered else 1), WORST_R_HAT)
    while True:
        while (done := mover.sweeps - began) < due:
            if done >= reshape_at:
                reshape_at = 1.1 * done + 24
                mover.reshape(_evenly(history, snapshots // 2))
            particles = mover.sweep(particles)
            if done % gap == 0:
                history.append(particles)
            if len(history) > 4 * snapshots:
                history, gap = history[::2], 2 * gap
            report(done / due)
        kept = _evenly(history, snapshots)
        values, noise = (
            problem.prior.values_at(_table([one.plain for one in kept])),
            _table([one.noise for one in kept]),
        )
        table, is_spent = diagnose(by_chain(values)), mover.sweeps >= most_sweeps or not reached
        if VERBOSE:
            print(
                f"  sweeps {began}+{done} rhat {table[:, 0].max():.3f} ess {table[:, 1].min():.0f} ll {particles.log_likelihood.mean():.1f} jump {np.quantile(mover.columns.jumps, [0, 0.5, 1]).round(2)} speed {np.quantile(mover.columns.speeds, [0, 0.5, 1]).round(4)} fav {mover.columns.favour.max():.1f} days {np.quantile(mover.days.jumps, [0, 0.5, 1]).round(1)}",
                flush=True,
            )
        if is_spent or table[:, 0].max() <= most_r_hat:
            headlines = diagnose(by_chain(outcomes(values[: DRAWS // PARTS], noise[: DRAWS // PARTS]), 1))
            if is_spent or (headlines[:, 0].max() <= most_r_hat and headlines[:, 1].min() >= least_ess):
                return Posterior(
                    values, noise, np.vstack([table, headlines]), evidence, spent + (mover.sweeps + 1) * count
                )
        due = min(round(due * _GROWTH), most_sweeps - began)


VERBOSE = False


def mode_of(points: np.ndarray) -> np.ndarray:
    """Return the peak of the points' density, smoothed the more the higher their dimension, by mean shift."""
    shape = Ellipsoid.around(points)
    whitened, peak, width = shape.standardise(points), np.zeros(points.shape[1]), max(points.shape[1] / 10, 0.25)
    for _ in range(30):
        peak = softmax(-0.5 * ((whitened - peak) ** 2).sum(axis=1) / width) @ whitened
    return shape.centre + shape.factor @ peak


def _evenly(history: list[Particles], count: int) -> list[Particles]:
    """Return some of the history, without its first quarter, which is warm-up."""
    return [history[round(place)] for place in np.linspace(len(history) - 1, (len(history) - 1) / 4, count)]


def _table(snapshots: list[np.ndarray]) -> np.ndarray:
    """Keep each particle's draws together in its chain, beside its relatives', where diagnostics will see them."""
    together = np.stack(snapshots, axis=1)
    return dealt(together.reshape(CHAINS, -1, together.shape[2])[:, : DRAWS // CHAINS])
