"""Beside NumPyro, with weekly rates.

Both fit ten weeks of Ohio State with `course = "paper"`: 25 parameters, under the same priors and the same
distributions of the counts. NUTS needs gradients, so NumPyro has the easier task of the model without its noise,
written in JAX and checked against the `ode` engine. As its manual advises for such geometry, it first learns a
multivariate normal by variational inference, and samples in that one's coordinates (NeuTra). Four chains run side by
side, for 300 iterations of warm-up and 500 draws. Its time includes its compilation, which every new study needs.

R-hat is the largest over the parameters, and the effective sample size the least, by [one
rule](method.md#diagnostics) for both. The shift is the largest difference of a parameter's mean logarithm from our
first fit's, in its standard deviations.
"""

import time

import numpy as np
import pandas as pd

import campusscreen as cs
from benchmarks import numpyro_peer
from benchmarks.measuring import Inputs
from campusscreen.model.problem import make_problem
from inference.diagnostics import by_chain, diagnose

_WARM_UP, _DRAWS = 300, 500


def _check_the_model(study: cs.Study) -> None:
    problem = make_problem(study, "ode")
    values = problem.prior.to_values(problem.prior.sample(np.random.default_rng(0), 1) / 3)
    named = {name: values[0, own].squeeze() for name, own in problem.prior.columns.items()}
    positives, _, cases = numpyro_peer.weekly_means(study, named)
    np.testing.assert_allclose(np.hstack([positives, cases]), problem.simulate(values, 1)[0], rtol=1e-4)


def measure(inputs: Inputs) -> list[pd.DataFrame]:
    study = cs.load_study(inputs.data / "ohio-state" / "weekly.csv", campus=61391, community=1316756)
    study, found = study.replace(course="paper"), {}
    _check_the_model(study)
    cs.fit(study.replace(weeks=3), effort=0.05, progress=False)
    for seed in (1, 2, 3):
        began = time.perf_counter()
        found[f"`fit`, seed {seed}"] = by_chain(cs.fit(study, seed, progress=False).values), time.perf_counter() - began
    began = time.perf_counter()
    chains, divergences = numpyro_peer.sample(study, _WARM_UP, _DRAWS)
    found[f"NumPyro's NUTS, with {divergences} divergences"] = chains, time.perf_counter() - began
    first, rows = np.log(np.vstack(found["`fit`, seed 1"][0])), []
    for method, (chains, seconds) in found.items():
        r_hat, ess, _ = diagnose(chains).T
        shift = (np.abs(np.log(chains).mean(axis=(0, 1)) - first.mean(axis=0)) / first.std(axis=0)).max()
        figures = f"{r_hat.max():.3f}", f"{ess.min():,.0f}", f"{ess.min() / seconds:.1f}", f"{shift:.2f}"
        rows.append((method, f"{seconds:.0f} s", *figures))
    return [pd.DataFrame(rows, columns=["Method", "Time", "R-hat", "Effective draws", "A second", "Shift"])]
