"""sbi's sequential methods, with the settings that did best at Liège."""

import contextlib
import io
import itertools
import time
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple
from unittest.mock import Mock

import pandas as pd
import torch
from sbi.inference import NLE, NPE
from sbi.neural_nets import likelihood_nn, posterior_nn
from sbi.utils import RestrictedPrior, get_density_thresholder

import campusscreen as cs


class Settings(NamedTuple):
    method: str
    network: str
    simulations: int
    epochs: int


TUNED = (Settings("TSNPE", "mdn", 5000, 80), Settings("NLE", "maf", 3000, 60), Settings("NPE-C", "maf", 3000, 20))


def draws_within(
    study: cs.Study, settings: Settings, limits: Sequence[float]
) -> Iterator[tuple[int, float, pd.DataFrame]]:
    """Yield the number, the seconds and the draws of the last round that ends within each limit."""
    done = []
    for seconds, posterior in _rounds(study, settings):
        done.append((len(done) + 1, seconds, posterior))
        if 2 * seconds - (done[-2][1] if len(done) > 1 else 0) > max(limits) * 1.1:
            break
    for number in sorted({sum(seconds <= limit for _, seconds, _ in done) for limit in limits} - {0}):
        with _quietly():
            theta = done[number - 1][2].sample((5000,))
        yield *done[number - 1][:2], cs.sbi_problem(study).simulator.to_parameters(theta)


def _rounds(study: cs.Study, settings: Settings) -> Iterator[tuple[float, Any]]:
    torch.manual_seed(1)
    (prior, simulator, counts), method = cs.sbi_problem(study), settings.method
    kind, builder = (NLE, likelihood_nn) if method == "NLE" else (NPE, posterior_nn)
    proposal, began = prior, time.perf_counter()
    for number in itertools.count():
        with _quietly():
            # NPE-C corrects for its proposals, and so must keep its trainer.
            if not number or method != "NPE-C":
                trainer = kind(prior, builder(settings.network), show_progress_bars=False, tracker=Mock())
            options = {"oversampling_factor": 64} if method == "TSNPE" and number else {}
            theta = proposal.sample((settings.simulations,), **options)
            given = {"proposal": proposal} if method == "NPE-C" else {}
            trainer.append_simulations(theta, simulator(theta).log1p(), **given)
            trainer.train(training_batch_size=500, learning_rate=2e-3, max_num_epochs=settings.epochs)
            proposal = posterior = trainer.build_posterior().set_default_x(counts.log1p())
            if method == "TSNPE":
                inside = get_density_thresholder(posterior, num_samples_to_estimate_support=50_000)
                proposal = RestrictedPrior(prior, inside, posterior, sample_with="sir")
        yield time.perf_counter() - began, posterior


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    with (
        warnings.catch_warnings(action="ignore"),
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.redirect_stderr(io.StringIO()),
    ):
        yield
