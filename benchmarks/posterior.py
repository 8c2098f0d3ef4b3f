"""Beside sbi, at Liège.

All rows fit the paper's five parameters with our simulator. C2ST is the cross-validated accuracy of a classifier
(two hidden layers of 50) that tells 5,000 distinct whitened draws from 5,000 of a reference made without a neural
network, by importance sampling on a synthetic likelihood: 0.5 is perfect. Width is the mean ratio of standard
deviations to the reference's. Times leave out imports and, for sbi, the last draws.

sbi runs in rounds on the logarithms of the counts, and each method is shown after its last round within one minute and
within three. TSNPE has a mixture density network and 5,000 simulations a round, and the other two a masked
autoregressive flow and 3,000. Its default training took over a minute a round, so epochs are capped, and batches and
the learning rate are larger. TSNPE and NLE start a new network each round, standardised to what is left of the prior.
The `train` row is one round over the whole prior, as in the paper, before any correction.
"""

import tempfile
import time
from pathlib import Path

import pandas as pd

import campusscreen as cs
from benchmarks.accuracy import c2st
from benchmarks.measuring import Inputs, run_command
from benchmarks.sbi_peer import TUNED, draws_within

_SECONDS = (60, 180)
_TRAINED_ON = 100_000


def measure(inputs: Inputs) -> list[pd.DataFrame]:
    study, reference, rows = cs.load_study("liege"), pd.read_csv(inputs.reference), []

    def add(method: str, simulations: int, took: str, draws: pd.DataFrame) -> None:
        score, width = c2st(draws.drop_duplicates(), reference), (draws.std() / reference.std()).mean()
        rows.append((method, f"{simulations:,}", took, f"{score:.2f}", f"{width:.2f}"))

    cs.fit(study, effort=0.05, progress=False)
    for seed in (1, 2, 3):
        began = time.perf_counter()
        fit = cs.fit(study, seed, progress=False)
        add(f"`fit`, seed {seed}", fit.record.simulations, f"{time.perf_counter() - began:.0f} s", fit.draws)
    for settings in TUNED:
        for rounds, seconds, draws in draws_within(study, settings, _SECONDS):
            add(f"sbi's {settings.method}, round {rounds}", rounds * settings.simulations, f"{seconds:.0f} s", draws)
    with tempfile.TemporaryDirectory() as folder:
        usage = run_command("train", "liege", "--simulations", _TRAINED_ON, "--out", folder)
        add("`train`", _TRAINED_ON, f"{usage.seconds:.0f} s", cs.load_network(Path(folder)).draws(study))
    return [pd.DataFrame(rows, columns=["Method", "Simulations", "Time", "C2ST", "Width"])]
