"""The simulator, beside NumPy and JAX.

Each row simulates the six weeks of Liège at the paper's point, and is the best of three timings. NumPy is the
readable reference in `simulator/hybrid/reference.py`, which uses one core. JAX has jit, scan, float32 and every core.
Each peer gets its best batch size, and a peer's means must match the kernel's. The kernel skips those who no longer
transmit and merges the waiting cohorts, so JAX is also timed with those shortcuts. Both peers draw normal increments,
and the kernel [quicker ones](method.md#engines).
"""

import tempfile
from functools import partial

import numpy as np
import pandas as pd

import campusscreen as cs
from benchmarks.measuring import Inputs, as_table, best_seconds, run_python
from campusscreen.reproduction.hybrid import PAPERS_POINT
from simulator.hybrid.reference import run_reference

_RUNS = 200_000
_COMPARED = ("positives", "community_cases", "campus_infections")
_IN_A_RUN = ("screened_positives", "community_onsets", "campus_infections")
_OWN_RATE = "from benchmarks.kernel import kernel_rate; print(kernel_rate())"
_A_MILLION = """
import campusscreen as cs
cs.simulate(cs.load_study("liege"), %r, 1_000_000)
"""


def kernel_rate(engine: str = "diffusion", runs: int = _RUNS) -> float:
    return runs / best_seconds(partial(cs.simulate, cs.load_study("liege"), PAPERS_POINT, runs, engine=engine))


def numpy_rate(study: cs.Study) -> float:
    go = partial(run_reference, study.structure, study.programme, study.priors.fixed | PAPERS_POINT, seed=1)
    totals = go(runs=1024)
    _check_means(
        study, np.multiply([totals[name].sum(axis=1).mean() for name in _IN_A_RUN], (1, study.community.detection, 1))
    )
    return max(batch / best_seconds(partial(go, runs=batch)) for batch in (256, 512, 1024, 2048))


def jax_rate(study: cs.Study, lean: bool) -> float:
    import jax

    from benchmarks.jax_peer import make_simulator

    rates = []
    for batch in (256, 512, 2048, 4096):
        go = partial(make_simulator(study, batch, lean), jax.random.key(1), PAPERS_POINT)
        _check_means(study, np.asarray(go()).sum(axis=0).mean(axis=1))
        rates.append(batch / best_seconds(go))
    return max(rates)


def _check_means(study: cs.Study, means: object) -> None:
    ours = cs.simulate(study, PAPERS_POINT, 10_000).mean("run").sum()
    np.testing.assert_allclose(means, [ours[name] for name in _COMPARED], rtol=0.02)


def rate_elsewhere(**environment: str) -> float:
    with tempfile.TemporaryDirectory() as cache:
        return float(run_python("-c", _OWN_RATE, NUMBA_CACHE_DIR=cache, **environment).printed)


def _spread_of_averted(study: cs.Study, seeds: tuple[int, int]) -> float:
    none, actual = (
        cs.simulate(study, PAPERS_POINT, 10_000, policy, seed=seed)["campus_infections"]
        for policy, seed in zip((cs.Policy(participation=0), None), seeds, strict=True)
    )
    return float((none - actual).std())


def measure(inputs: Inputs) -> list[pd.DataFrame]:
    study, ours = cs.load_study("liege"), kernel_rate()
    others = [
        ("NumPy", numpy_rate(study)),
        ("JAX", jax_rate(study, lean=False)),
        ("JAX, with the kernel's shortcuts", jax_rate(study, lean=True)),
        ("The kernel on one core", rate_elsewhere(NUMBA_NUM_THREADS="1")),
    ]
    speeds = [
        (name, f"{rate:,.0f}", f"{ours / rate:.3g}") for name, rate in [("The kernel (`diffusion`)", ours), *others]
    ]
    paired, unpaired = (_spread_of_averted(study, seeds) for seeds in ((1, 1), (1, 2)))
    more = [
        ("A million runs, in a new process", run_python("-c", _A_MILLION % PAPERS_POINT)),
        ("`mixed` runs a second", f"{kernel_rate('mixed', 20_000):,.0f}"),
        ("`jump` runs a second", f"{kernel_rate('jump', 1024):,.0f}"),
        ("Spread of infections averted, paired and unpaired", f"{paired:.0f} and {unpaired:.0f}"),
    ]
    columns = ["Simulator", "Runs a second", "The kernel is this many times as fast"]
    return [pd.DataFrame(speeds, columns=columns), as_table(more)]
