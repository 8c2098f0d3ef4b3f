"""Terms that agree with the observed counts.

The flow gives parameters, and the same parameters can give many terms. For each draw a particle filter picks,
week by week, the noise whose counts came nearest to the real ones. Replaying that noise under another programme
then answers "what if" for the term that happened.
"""

from dataclasses import dataclass

import numpy as np

from inference.problem import Problem
from simulator.hybrid.engine import State
from simulator.threads import for_each

PARTICLES = 96
_RUNS_AT_ONCE = 3072
_SERIES = (
    "expected_positives",
    "expected_screened_positives",
    "screened_positives",
    "expected_community_cases",
)
# A term's screened positives may miss the observed ones by this share of their Poisson variance.
_TOLERANCE = 0.25


@dataclass(frozen=True)
class Terms:
    """A term per row of `values`. Under `seed`, `noise` replays it and `state` is where it ended.

    `effective_particles` is by week, the median over the terms.
    """

    values: np.ndarray
    noise: np.ndarray
    seed: int
    state: State
    effective_particles: np.ndarray

    def noise_through(self, weeks: int) -> np.ndarray:
        """Return the noise numbers for a longer run. Each term has noise of its own in the later weeks."""
        later = np.arange(len(self.noise))[:, None].repeat(weeks - self.noise.shape[1], axis=1)
        return np.hstack([self.noise, later])


def find_terms(
    problem: Problem,
    values: np.ndarray,
    seed: int,
    *,
    observed: np.ndarray | None = None,
    particles: int = PARTICLES,
) -> Terms:
    """Filter a term for each row of values. `observed`, of (row, series, week), gives each its own counts."""
    if observed is None:
        observed = np.broadcast_to(problem.observed, (len(values), *problem.observed.shape))
    size = _RUNS_AT_ONCE // particles

    def filter_some(first: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rows = slice(first, first + size)
        return _filter(problem, values[rows], observed[rows], first, particles, seed)

    noise, people, effective = zip(*for_each(filter_some, range(0, len(values), size)), strict=True)
    state = State(problem.programme.weeks, np.hstack(people))
    return Terms(values, np.vstack(noise), seed, state, np.median(np.vstack(effective), axis=0))


def _filter(
    problem: Problem,
    values: np.ndarray,
    observed: np.ndarray,
    first_term: int,
    particles: int,
    seed: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    terms, weeks, rng = len(values), problem.programme.weeks, np.random.default_rng([seed, first_term])
    values, observed = values.repeat(particles, axis=0), observed.repeat(particles, axis=0)
    parameters = problem.parameters(values)
    numbers = first_term * particles + np.arange(len(values))
    noise, effective = np.empty((len(values), 0), np.uint32), np.empty((terms, weeks))
    state = None
    for week in range(weeks):
        runs = problem.run(
            values, seed, weekly=_SERIES, resume=state, stop_week=week + 1, keep_state=True, noise=numbers
        )
        expected, expected_screened, screened, cases = (runs.weekly[name][:, 0].astype(float) for name in _SERIES)
        others = np.maximum(expected - expected_screened, 0)
        counting = (_TOLERANCE * screened + others + _TOLERANCE) / (screened + others + 1)
        misfit = _misfit(observed[:, 0, week], screened + others, counting, parameters["dispersion_positives"])
        misfit += _misfit(observed[:, 1, week], cases, 1, parameters["dispersion_community"])
        misfit = misfit.reshape(terms, particles)
        weights = np.exp(misfit.min(axis=1, keepdims=True) - misfit)
        effective[:, week] = weights.sum(axis=1) ** 2 / (weights**2).sum(axis=1)
        kept = _resample_rows(weights, particles if week < weeks - 1 else 1, rng)
        assert runs.state is not None
        state, noise = runs.state.take(kept), np.column_stack([noise, numbers])[kept]
    assert state is not None
    return noise, state.people, effective


def _misfit(
    observed: np.ndarray, mean: np.ndarray, counting: np.ndarray | float, variation: np.ndarray | float
) -> np.ndarray:
    """Return about minus the log likelihood of a count, or 0 where none was observed."""
    between = (observed + mean) / 2
    variance = counting * between + (variation * between) ** 2 + 0.05
    return np.nan_to_num(0.5 * (observed - mean) ** 2 / variance)


def _resample_rows(weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return `count` flat indices from each row, by systematic resampling."""
    rows, length = weights.shape
    row = np.arange(rows)[:, None]
    edges = weights.cumsum(axis=1) / weights.sum(axis=1, keepdims=True) + row
    levels = (np.arange(count) + rng.random((rows, 1))) / count + row
    return np.clip(np.searchsorted(edges.ravel(), levels), row * length, (row + 1) * length - 1).ravel()
