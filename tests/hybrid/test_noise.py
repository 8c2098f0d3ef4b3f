"""The kernels' random numbers, against scipy's distributions."""

import numba
import numpy as np
import pytest
from scipy import stats

from simulator import elementary, noise
from simulator.lanes import WIDTH, bits_of, load, reals, store

NORMAL, DIFFUSED, DIFFUSED_NORMALLY, UNIFORM, BINOMIAL, THINNED, POISSON, GAMMA = range(8)


@numba.njit
def _fill(table, runs, seed, kind, step, stream, a, b):
    for column in range(0, table.shape[1], WIDTH):
        key = noise.step_key(noise.run_key(seed, bits_of(load(runs, 0, column))), step)
        first = second = noise.uniform(key, stream)
        if kind == NORMAL:
            first, second = noise.normal_pair(key, stream)
        elif kind == DIFFUSED:
            first, second = noise.diffuse_pair(reals(a), reals(b), key, stream)
        elif kind == DIFFUSED_NORMALLY:
            first, second = noise.diffuse_pair_normally(reals(a), reals(b), key, stream)
        elif kind == BINOMIAL:
            first = noise.binomial(first, reals(a), reals(b))
        elif kind == THINNED:
            first = noise.thin(reals(a), reals(b), key, stream)
        elif kind == POISSON:
            first = noise.poisson(first, reals(a))
        elif kind == GAMMA:
            first = noise.gamma_factor(reals(a), key, stream)
        store(table, 0, column, first)
        store(table, 1, column, second)


@numba.njit
def _functions(table):
    for column in range(0, table.shape[1], WIDTH):
        x = load(table, 0, column)
        store(table, 1, column, elementary.log(x))
        store(table, 2, column, elementary.exp(0 - x))
        store(table, 3, column, elementary.rough_sqrt(x))


def draw(kind, a=0.0, b=0.0, size=2**18, seed=1, step=3, stream=5):
    table, runs = np.empty((2, size), np.float32), np.arange(size, dtype=np.uint32).view(np.float32)[None]
    _fill(table, runs, noise.seed_words(seed), kind, step, stream, float(a), float(b))
    return table.astype(float)


def test_elementary_functions_are_as_accurate_as_they_say():
    table = np.zeros((4, 4096), np.float32)
    table[0] = np.geomspace(1e-9, 80, 4096)
    _functions(table)
    x = table[0].astype(float)
    np.testing.assert_allclose(table[1], np.log(x), rtol=3e-6, atol=1e-7)
    np.testing.assert_allclose(table[2], np.exp(-x), rtol=2e-5)
    np.testing.assert_allclose(table[3], np.sqrt(x), rtol=7e-4)


@pytest.mark.parametrize("stream", [0, 1, 57, 1 << 20])
def test_normals_are_normal(stream):
    for sample in draw(NORMAL, stream=stream):
        assert stats.kstest(sample, "norm").pvalue > 1e-4


def test_normals_have_their_tails():
    limits, total = np.array([2, 3, 4, 4.5, 5]), 0
    beyond = np.zeros((2, len(limits)))
    for step in range(24):
        sample = draw(NORMAL, size=2**20, step=step).ravel()
        far, total = sample[np.abs(sample) > limits[0], None], total + len(sample)
        beyond += [(far > limits).sum(axis=0), (far < -limits).sum(axis=0)]
    expected = total * stats.norm.sf(limits)
    assert (np.abs(beyond - expected) < 4 * np.sqrt(expected)).all()


@pytest.mark.parametrize("kind", [NORMAL, DIFFUSED])
def test_streams_steps_seeds_and_neighbouring_runs_are_independent(kind):
    def centred(**where):
        return draw(kind, 1, 1, **where) - (kind == DIFFUSED)

    samples = [
        *(centred(stream=stream) for stream in (*range(0, 40, 2), 1 << 20)),
        *(centred(step=step) for step in (0, 1, 2)),
        centred(seed=2),
        np.roll(centred(stream=0), 1, axis=1),
    ]
    rows = np.vstack(samples)
    of_another_row = np.tile(~np.eye(len(rows), dtype=bool), (2, 2))
    correlations = np.corrcoef(np.vstack([rows, rows**2]))[of_another_row]
    assert np.abs(correlations).max() < 5 / rows.shape[1] ** 0.5


@pytest.mark.parametrize("kind", [DIFFUSED, DIFFUSED_NORMALLY])
def test_a_diffused_flow_has_the_moments_of_a_normal_whose_variance_is_its_mean(kind):
    for sample, mean in zip(draw(kind, 0.3, 4000, size=2**20), (0.3, 4000), strict=True):
        powers = ((sample - mean) / mean**0.5) ** np.arange(1, 6)[:, None]
        assert (np.abs(powers.mean(axis=1) - (0, 1, 0, 3, 0)) < 4 * powers.std(axis=1) / 2**10).all()
    assert (draw(kind, 0, 0) == 0).all()
    np.testing.assert_allclose(draw(kind, -0.5, -0.5), -0.5, atol=0.02)


def test_a_week_of_diffused_flows_is_normal():
    weeks = sum(draw(DIFFUSED, 50, 50, size=2**16, step=step) for step in range(14))
    for week in weeks:
        assert stats.kstest(week, stats.norm(700, 700**0.5).cdf).pvalue > 1e-4


@pytest.mark.parametrize(
    ("kind", "a", "b", "truth"),
    [
        *((BINOMIAL, n, p, stats.binom(n, p)) for n, p in [(1, 0.3), (9, 0.85), (200, 0.02), (600, 0.85), (9999, 0.2)]),
        *((THINNED, n, p, stats.binom(n, p)) for n, p in [(1, 0.5), (7, 0.57), (13, 0.1), (300, 0.57)]),
        *((POISSON, mean, 0, stats.poisson(mean)) for mean in (0.01, 3, 23, 25, 4000)),
    ],
)
def test_counts_follow_their_distribution(kind, a, b, truth):
    counts = np.bincount(draw(kind, a, b)[0].astype(int))
    levels = np.arange(len(counts))
    assert np.abs(counts.cumsum() / counts.sum() - truth.cdf(levels)).max() < 0.005


@pytest.mark.parametrize("variation", [0.1, 0.5, 2])
def test_reporting_noise_is_gamma(variation):
    assert stats.kstest(draw(GAMMA, variation)[0], stats.gamma(variation**-2, scale=variation**2).cdf).pvalue > 1e-4


def test_uniforms_are_uniform_and_never_reach_the_ends():
    sample = draw(UNIFORM)[0]
    assert 0 < sample.min() < sample.max() < 1
    assert stats.kstest(sample, "uniform").pvalue > 1e-4
