"""The sampler, on a linear state-space model whose posterior and evidence have closed forms."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri

from campusscreen.progress import silent
from inference.diagnostics import by_chain, dealt, diagnose, drift
from inference.marginals import Range, Support
from inference.moves import Mover
from inference.posterior import sample_posterior
from inference.priors import Prior
from inference.problem import new_noise
from inference.ranks import coverage, exchangeable_with, rank
from inference.starts import FromPrior, Widened, train_proposal
from inference.updating import Updated, reweighted

# A level, and a slope that the first week cannot tell from it.
DESIGN = np.array([[1, 0.2], [1, 1], [1, 2], [1, 3]])
WANDER, ERROR = 0.1, 0.25
SEEN = np.array([0.9, 0.6, -0.2, -0.3])
NOISE = 7 * WANDER**2 * np.minimum.outer(*[np.arange(1, 5)] * 2) + ERROR**2 * np.eye(4)
COVARIANCE = np.linalg.inv(np.eye(2) + DESIGN.T @ np.linalg.solve(NOISE, DESIGN))
MEAN = COVARIANCE @ DESIGN.T @ np.linalg.solve(NOISE, SEEN)
EVIDENCE = stats.multivariate_normal(cov=DESIGN @ DESIGN.T + NOISE).logpdf(SEEN)


class Past(NamedTuple):
    week: int
    wandered: np.ndarray

    def take(self, rows):
        return Past(self.week, self.wandered[rows])


def wandered(noise):
    return WANDER * ndtri((noise + 0.5) / 2**32).cumsum(axis=1)[:, 6::7]


@dataclass
class Trend:
    """Counts follow a line, plus a random walk in daily steps. A level above `most` is short of people."""

    has_few_cases: bool = False
    error: float = ERROR
    most: float = np.inf
    prior = Prior({"line": Range.around(1, 1, Support(most=1000), size=2)})
    weeks = 4

    def steer(self, plain, noise):
        return plain

    def expect(self, points, noise):
        return points @ DESIGN.T + wandered(noise) - SEEN

    def simulate(self, points, noise):
        return points, self.expect(points, noise) + np.random.default_rng(noise[0]).normal(0, ERROR, (len(points), 4))

    def evaluate(self, points, noise):
        return points, stats.norm.logpdf(self.expect(points, noise), 0, self.error), (points[:, :1] - self.most).clip(0)

    def advance(self, values, noise, past):
        week, before = past or (0, 0)
        now = before + wandered(noise)[:, 0]
        fit = stats.norm.logpdf(np.log(values) @ DESIGN[week] + now, SEEN[week], self.error)
        return Past(week + 1, now), np.stack([fit, 0 * fit])


def fitted(problem, start, effort=0.3):
    rng = np.random.default_rng(1)
    return sample_posterior(problem, lambda: start(problem, rng), lambda _, noise: wandered(noise), effort, rng, silent)


def from_three_weeks(problem, rng):
    """Exact draws of the line and the daily steps given three weeks, carried on to the fourth."""
    design = np.hstack([DESIGN, WANDER * (np.arange(28) < 7 * np.arange(1, 5)[:, None])])
    covariance = np.linalg.inv(np.eye(23) + design[:3, :23].T @ design[:3, :23] / ERROR**2)
    earlier = rng.multivariate_normal(covariance @ design[:3, :23].T @ SEEN[:3] / ERROR**2, covariance, 10_000)

    def carry_on():
        noise = np.hstack([(ndtr(earlier[:, 2:]) * 2**32).astype(np.uint32), new_noise(rng, len(earlier), 1)])
        return earlier[:, :2].copy(), noise, problem.evaluate(earlier[:, :2], noise)[1][:, 3]

    draws, _ = reweighted(carry_on, rng, silent(""))
    known = stats.multivariate_normal(cov=(DESIGN @ DESIGN.T + NOISE)[:3, :3]).logpdf(SEEN[:3])
    return draws and Updated(draws._replace(log_weights=draws.log_weights + known), Widened.around(earlier[:, :2]))


STARTS = {
    "an earlier posterior": from_three_weeks,
    "the prior": lambda problem, rng: FromPrior(problem),
    "a flow": lambda problem, rng: train_proposal(problem, 0.1, rng, silent)[0],
    "outside the prior": lambda problem, rng: Widened.around(rng.normal(9, 0.1, (100, 2))),
    "narrow and off centre": lambda problem, rng: Widened.around(
        rng.multivariate_normal(MEAN + np.sqrt(np.diag(COVARIANCE)), COVARIANCE / 4, 1000)
    ),
}


@pytest.mark.parametrize(("start", "few_cases"), [*((name, False) for name in STARTS), ("none needed", True)])
def test_any_start_ends_in_the_exact_posterior_and_evidence(start, few_cases):
    found = fitted(Trend(few_cases), STARTS.get(start))
    whitened = (np.log(found.values) - MEAN) @ np.linalg.inv(np.linalg.cholesky(COVARIANCE)).T
    assert whitened.mean(axis=0) == pytest.approx(0, abs=0.08)
    assert np.cov(whitened.T) == pytest.approx(np.eye(2), abs=0.1)
    assert found.log_evidence[0] == pytest.approx(EVIDENCE, abs=0.3)
    assert found.diagnostics[:, 0].max() < 1.02


def test_a_filter_that_finds_few_ancestors_is_followed_by_the_moves_that_it_needs(monkeypatch):
    monkeypatch.setattr("inference.posterior._FILTERED_WEEKS", 1)
    found = fitted(Trend(has_few_cases=True, error=ERROR / 16), start=None)
    noise = NOISE + ERROR**2 * (1 / 16**2 - 1) * np.eye(4)
    covariance = np.linalg.inv(np.eye(2) + DESIGN.T @ np.linalg.solve(noise, DESIGN))
    errors = np.log(found.values).mean(axis=0) - covariance @ DESIGN.T @ np.linalg.solve(noise, SEEN)
    assert errors / np.sqrt(np.diag(covariance)) == pytest.approx(0, abs=0.25)
    assert found.diagnostics[:, 0].max() <= 1.05


def test_the_trajectories_are_those_of_the_kalman_smoother():
    walk = NOISE - ERROR**2 * np.eye(4)
    gain = walk @ np.linalg.inv(DESIGN @ DESIGN.T + NOISE)
    paths = wandered(fitted(Trend(), STARTS["the prior"]).noise)
    assert paths.mean(axis=0) == pytest.approx(gain @ SEEN, abs=0.03)
    assert np.cov(paths.T) == pytest.approx(walk - gain @ walk, abs=0.015)


def test_a_likelihood_of_zero_cuts_the_posterior_off_exactly():
    spread = np.sqrt(COVARIANCE[0, 0])
    found = fitted(Trend(most=MEAN[0] - spread), STARTS["the prior"])
    level = (np.log(found.values[:, 0]) - MEAN[0]) / spread
    assert level.max() <= -1
    assert level.mean() == pytest.approx(stats.truncnorm(-np.inf, -1).mean(), abs=0.04)
    assert found.log_evidence[0] == pytest.approx(EVIDENCE + stats.norm.logcdf(-1), abs=0.3)


def test_counts_that_no_run_can_give_have_no_evidence():
    found = fitted(Trend(most=-1e6), STARTS["the prior"], effort=0.05)
    assert np.isnan(found.evidence).all() and np.isfinite(found.values).all()


@pytest.mark.parametrize(("error", "is_calibrated"), [(ERROR, True), (ERROR / 4, False)])
def test_ranks_among_exchangeable_draws_expose_a_wrong_density(error, is_calibrated):
    found, rng = fitted(Trend(), STARTS["the prior"]), np.random.default_rng(2)
    mover = Mover(Trend(error=error), rng)
    truths = mover.begin(np.log(found.values[:1000]), found.noise[:1000])
    others = np.stack([one.log_likelihood for one in exchangeable_with(truths, mover)])
    assert (abs(coverage(rank(truths.log_likelihood, others, rng)) - 0.9) < 0.04) == is_calibrated


def test_diagnostics_see_chains_that_disagree_and_draws_that_repeat():
    rng = np.random.default_rng(1)
    sound = rng.standard_normal((4, 500))
    apart, repeated = sound + np.arange(4)[:, None] / 2, sound[:, :20].repeat(25, axis=1)
    r_hat, ess, mcse = diagnose(np.stack([sound, apart, repeated, 0 * sound], axis=-1)).T
    assert r_hat[0] < 1.01 < 1.1 < r_hat[1] and r_hat[3] == 1
    assert ess[0] > 500 and ess[1] < 20 and ess[2] < 120
    assert mcse[1] >= apart.mean(axis=1).std(ddof=1) / 2 > 5 * mcse[0]


def test_chains_that_drift_together_agree_and_are_seen_to_drift():
    steady = np.random.default_rng(1).standard_normal((8, 1000, 1))
    drifting = steady + np.linspace(0, 0.7, 8)[:, None, None]
    assert diagnose(drifting.swapaxes(0, 1).reshape(4, -1, 1))[0, 0] < 1.01
    assert drift(steady) < 0.1 < 0.5 < drift(drifting)


def test_the_first_draws_are_an_even_sample_of_every_chain():
    chains = new_noise(np.random.default_rng(1), 400, 1).reshape(4, 100, 7)
    assert np.array_equal(by_chain(dealt(chains)), chains)
    assert np.array_equal(by_chain(dealt(chains)[:80], 1), chains[:, ::5])


@pytest.mark.parametrize("error", [0.05, 1e-4])
def test_earlier_draws_are_weighted_exactly_or_given_up(error):
    rng = np.random.default_rng(1)
    level = rng.standard_normal((10_000, 1))

    def carry_on():
        later = level + rng.standard_normal(level.shape)
        return np.hstack([level, later]), new_noise(rng, len(level), 1), stats.norm.logpdf(later[:, 0], 1, error)

    draws, runs = reweighted(carry_on, rng, silent(""))
    if error < 0.01:
        assert draws is None and runs == 20_000
        return
    weights = np.exp(draws.log_weights)
    assert runs > 20_000 and weights.sum(axis=1) == pytest.approx(stats.norm.pdf(1, 0, (2 + error**2) ** 0.5), rel=0.1)
    mean = np.average(np.vstack(draws.plain), axis=0, weights=weights.ravel())
    spread = np.average((np.vstack(draws.plain) - mean) ** 2, axis=0, weights=weights.ravel()) ** 0.5
    assert mean == pytest.approx([0.5, 1], abs=0.04) and spread == pytest.approx([0.5**0.5, error], rel=0.06)
