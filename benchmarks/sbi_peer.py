"""sbi's sequential methods, with the settings that did best at Liège."""

import contextlib
import io
import itertools
import tempfile
import time
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import torch
from sbi.inference import NLE, NPE
from sbi.neural_nets import likelihood_nn, posterior_nn
from sbi.utils import RestrictedPrior, get_density_thresholder

import campusscreen as cs


class Settings(NamedTuple):
    method: str
    flow: str
    simulations: int
    epochs: int


def rounds(study: cs.Study, settings: Settings) -> Iterator[tuple[float, Any]]:
    """Yield the seconds so far and the posterior, after each round."""
    torch.manual_seed(1)
    (prior, simulator, counts), method = cs.sbi_problem(study), settings.method
    kind, builder = (NLE, likelihood_nn) if method == "NLE" else (NPE, posterior_nn)
    proposal, seconds = prior, 0.0
    for number in itertools.count():
        began = time.perf_counter()
        with _quietly():
            # The posterior is a millionth of the prior. A new network standardises to what is left, where that is valid.
            if not number or method != "NPE-C":
                trainer = kind(prior, builder(settings.flow), show_progress_bars=False)
            options = {"oversampling_factor": 64} if method == "TSNPE" and number else {}
            theta = proposal.sample((settings.simulations,), **options)
            given = {"proposal": proposal} if method == "NPE-C" else {}
            trainer.append_simulations(theta, simulator(theta).log1p(), **given)
            trainer.train(training_batch_size=500, learning_rate=2e-3, max_num_epochs=settings.epochs)
            proposal = posterior = trainer.build_posterior().set_default_x(counts.log1p())
            if method == "TSNPE":
                inside = get_density_thresholder(posterior, num_samples_to_estimate_support=50_000)
                proposal = RestrictedPrior(prior, inside, posterior, sample_with="sir")
        seconds += time.perf_counter() - began
        yield seconds, posterior


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    with (
        tempfile.TemporaryDirectory() as logs,
        contextlib.chdir(logs),
        warnings.catch_warnings(action="ignore"),
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.redirect_stderr(io.StringIO()),
    ):
        yield
