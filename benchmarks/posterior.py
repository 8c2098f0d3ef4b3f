"""The Liège posterior against stock sbi.

C2ST is the cross-validated accuracy of a classifier (two hidden layers of 50) that tells 5,000 distinct whitened draws
from 5,000 of a reference made without a neural network, by importance sampling on a synthetic likelihood. 0.5 is
perfect. Width is the mean ratio of standard deviations to the reference's. Stock sbi follows
the paper's recipe, one round of NPE over the whole prior with a spline flow and default training, on our simulator.
It is stopped once it has had 20 times as long as our slowest fit, unless it converges first. The `train` row is
our own version of that recipe, in a new process and before any correction.
"""

import contextlib
import tempfile
import time
import warnings
from pathlib import Path

import pandas as pd
import torch
from sbi.inference import NPE
from sbi.neural_nets import posterior_nn

import campusscreen as cs
from benchmarks.accuracy import c2st
from benchmarks.measuring import Inputs, run_command

_STOCK_SIMULATIONS = 100_000
_TIMES_AS_LONG = 20
_RECIPES = ((100_000, 20),)


def stock_sbi(study: cs.Study, seconds: float) -> tuple[pd.DataFrame, int]:
    """Return stock sbi's draws, and the epochs that it trained for."""
    deadline = time.perf_counter() + seconds
    torch.manual_seed(1)
    prior, simulator, observation = cs.sbi_problem(study)
    theta = prior.sample((_STOCK_SIMULATIONS,))
    with tempfile.TemporaryDirectory() as logs, contextlib.chdir(logs), warnings.catch_warnings(action="ignore"):
        trainer = NPE(prior, posterior_nn("nsf"), show_progress_bars=False).append_simulations(theta, simulator(theta))
        trainer.train(max_num_epochs=1)
        while time.perf_counter() < deadline:
            before = trainer.epoch
            trainer.train(max_num_epochs=before + 1, resume_training=True)
            if trainer.epoch == before:
                break
        draws = trainer.build_posterior().sample((10_000,), x=observation, show_progress_bars=False)
    return simulator.to_parameters(draws), trainer.epoch


def measure(inputs: Inputs) -> list[pd.DataFrame]:
    study, reference, rows = cs.load_study("liege"), pd.read_csv(inputs.reference), []

    def add(method: str, simulations: int, took: object, draws: pd.DataFrame) -> None:
        width = (draws.std() / reference.std()).mean()
        rows.append(
            (method, f"{simulations:,}", str(took), f"{c2st(draws.drop_duplicates(), reference):.3f}", f"{width:.2f}")
        )

    cs.fit(study, effort=0.05, progress=False)
    slowest = 0.0
    for seed in (1, 2, 3):
        began = time.perf_counter()
        fit = cs.fit(study, seed, progress=False)
        slowest = max(slowest, seconds := time.perf_counter() - began)
        add(f"`fit`, seed {seed}", fit.record.simulations, f"{seconds:.0f} s", fit.draws)
    began = time.perf_counter()
    draws, epochs = stock_sbi(study, _TIMES_AS_LONG * slowest)
    add(f"Stock sbi, {epochs} epochs", _STOCK_SIMULATIONS, f"{time.perf_counter() - began:.0f} s", draws)
    for simulations, epochs in _RECIPES:
        with tempfile.TemporaryDirectory() as folder:
            usage = run_command("train", "liege", "--simulations", simulations, "--epochs", epochs, "--out", folder)
            network = cs.load_network(Path(folder))
        began = time.perf_counter()
        draws = network.draws(study)
        again = time.perf_counter() - began
        add(f"`train`, {epochs} epochs", simulations, f"{usage}; then {again:.1f} s a data set", draws)
    return [pd.DataFrame(rows, columns=["Method", "Simulations", "Time", "C2ST", "Width"])]
