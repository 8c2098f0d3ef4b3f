"""The simulator against its peers.

Each row simulates the six weeks of Liège at the paper's point, and is the best of three timings. NumPy is the
readable reference in `simulator/hybrid/reference.py`, which uses one core. JAX has jit, scan, float32 and every core.
Each peer gets its best batch size, and a peer's means must match the kernel's. The kernel skips those who no longer
transmit and merges the waiting cohorts, so JAX is also timed with those shortcuts. "Normals alone" draws as many
normals as a run uses, with the kernel's generator, and does nothing else.
"""

import tempfile
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

import campusscreen as cs
from benchmarks.measuring import Inputs, against_targets, best_seconds, run_python
from campusscreen.reproduction.hybrid import PAPERS_POINT
from campusscreen.study.priors import fixed_values
from simulator.compiling import kernel
from simulator.hybrid.reference import run_reference
from simulator.hybrid.schedule import held_slots, make_schedule
from simulator.lanes import WIDTH, bits_of, load, reals, store
from simulator.noise import normal_pair, run_key, seed_words, step_key
from simulator.threads import for_each

_RUNS = 200_000
_COMPARED = ("positives", "community_cases", "campus_infections")
_OWN_RATE = "from benchmarks.kernel import kernel_rate; print(kernel_rate())"
_A_MILLION = """
import campusscreen as cs
cs.simulate(cs.load_study("liege"), %r, 1_000_000)
"""


def kernel_rate(engine: str = "diffusion", runs: int = _RUNS) -> float:
    return runs / best_seconds(partial(cs.simulate, cs.load_study("liege"), PAPERS_POINT, runs, engine=engine))


def numpy_rate(study: cs.Study) -> float:
    go = partial(run_reference, study.structure, study.programme, fixed_values(study) | PAPERS_POINT, seed=1)
    totals = go(runs=1024)
    _check_means(study, [totals[name].sum(axis=1).mean() for name in _COMPARED])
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


@kernel
def _draw_normals(seed: np.ndarray, pairs_by_step: np.ndarray, sums: np.ndarray) -> None:
    for column in range(0, sums.shape[1], WIDTH):
        of_run, total = run_key(seed, bits_of(load(sums, 0, column))), reals(0)
        for step in range(len(pairs_by_step)):
            key = step_key(of_run, step)
            for stream in range(pairs_by_step[step]):
                first, second = normal_pair(key, stream)
                total += first + second
        store(sums, 1, column, total)


def normals_rate(study: cs.Study) -> float:
    structure, schedule = study.structure, make_schedule(study.structure, study.programme)
    block = (structure.stages.presymptomatic + structure.stages.asymptomatic) // 2
    always = 2 + structure.stages.community // 2 + len(structure.group_shares) * (1 + block)
    steps = range(1, study.weeks * structure.steps_per_week + 1)
    pairs = np.array([always + block * (held_slots(schedule, step)[:, 0] >= 0).sum() for step in steps])
    pieces = [np.ones((2, 1024), np.float32) for _ in range(_RUNS // 1024)]
    draw: Callable[[np.ndarray], None] = partial(_draw_normals, seed_words(1), pairs)
    return 1024 * len(pieces) / best_seconds(lambda: for_each(draw, pieces))


def rate_elsewhere(**environment: str) -> float:
    with tempfile.TemporaryDirectory() as cache:
        return float(run_python("-c", _OWN_RATE, NUMBA_CACHE_DIR=cache, **environment).printed)


def _spread_of_averted(study: cs.Study, seeds: tuple[int, int]) -> float:
    none, actual = (
        cs.simulate(study, PAPERS_POINT, 10_000, policy, seed=seed)["campus_infections"]
        for policy, seed in zip((cs.Policy(participation=0), None), seeds, strict=True)
    )
    return float((none - actual).std())


def measure(_: Inputs) -> list[pd.DataFrame]:
    study, ours = cs.load_study("liege"), kernel_rate()
    others = [
        ("NumPy", numpy_rate(study), "150"),
        ("JAX", jax_rate(study, lean=False), "40"),
        ("JAX, with the kernel's shortcuts", jax_rate(study, lean=True), ""),
        ("Normals alone", normals_rate(study), ""),
        ("The kernel on one core", rate_elsewhere(NUMBA_NUM_THREADS="1"), ""),
    ]
    speeds = [
        (name, f"{rate:,.0f}", f"{ours / rate:.3g}", target)
        for name, rate, target in [("The kernel (`diffusion`)", ours, ""), *others]
    ]
    paired, unpaired = (_spread_of_averted(study, seeds) for seeds in ((1, 1), (1, 2)))
    more = [
        ("A million runs, in a new process", run_python("-c", _A_MILLION % PAPERS_POINT), "1 GB"),
        ("`mixed` runs a second", f"{kernel_rate('mixed', 20_000):,.0f}", ""),
        ("`jump` runs a second", f"{kernel_rate('jump', 1024):,.0f}", "200"),
        ("Spread of infections averted, paired and unpaired", f"{paired:.0f} and {unpaired:.0f}", "an eighth"),
    ]
    columns = ["Simulator", "Runs a second", "The kernel is this many times as fast", "Target"]
    return [pd.DataFrame(speeds, columns=columns), against_targets(more)]
