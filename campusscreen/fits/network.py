"""A network trained once by the paper's recipe, which then answers for any counts of the same design."""

import json
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from safetensors import SafetensorError
from safetensors import numpy as safetensors

from campusscreen import arguments
from campusscreen.errors import InputError
from campusscreen.fits.fitting import announce_compilation
from campusscreen.fits.problem import make_problem
from campusscreen.progress import showing_progress
from campusscreen.storage.folder import Folder
from campusscreen.storage.saved_fit import FORMAT, digest, pack
from campusscreen.study.priors import column_names
from campusscreen.study.study import Study
from campusscreen.wording import join
from inference.amortised import Amortised
from inference.posterior import Posterior

LEAST_SIMULATIONS, MOST_SIMULATIONS = 100, 1_000_000
INDEX, WEIGHTS = FILES = ("network.json", "network.safetensors")


@dataclass(frozen=True, repr=False)
class Network:
    """Get one from `train_network` or `load_network`."""

    design: dict[str, str]
    engine: str
    amortised: Amortised

    def draws(self, study: Study, seed: int = 1) -> pd.DataFrame:
        """Return 10,000 posterior draws for a study that differs from the trained one in its counts alone."""
        working = self._draw(study, seed)
        return pd.DataFrame(study.full_prior.to_values(working), columns=column_names(study))

    def posterior(self, study: Study, seed: int) -> Posterior:
        return self.amortised.posterior(make_problem(study, self.engine), self._draw(study, seed))

    def save(self, folder: str | os.PathLike[str]) -> None:
        weights = pack(self.amortised.to_arrays())
        index = {
            "format": FORMAT,
            "design": self.design,
            "engine": self.engine,
            "sha256": digest(WEIGHTS, weights),
        }
        Folder(folder).write({"network": {INDEX: json.dumps(index, indent=1), WEIGHTS: weights}})

    def _draw(self, study: Study, seed: int) -> np.ndarray:
        arguments.instance("study", study, Study, "load_study")
        if other := [part for part, own in _design_of(study).items() if self.design.get(part) != own]:
            raise InputError(
                f"{study.source}: the network was trained for another design: not the same {join(other)}. "
                "Train one for this study."
            )
        problem = make_problem(study, self.engine)
        if not self.amortised.has_seen_the_like(problem):
            raise InputError(
                f"{study.source}: these counts are unlike any that the network was trained on, "
                "so it would be guessing. Fit the study without the network."
            )
        working = self.amortised.draw(problem, arguments.checked_seed(seed))
        if working is None:
            raise InputError(
                f"{study.source}: for these counts the network's draws fall outside the prior. "
                "Train it with more simulations and epochs, or fit the study without it."
            )
        return working

    def __repr__(self) -> str:
        return f"<Network trained on {self.amortised.simulations:,} simulations>"


def train_network(
    study: Study, simulations: int = 100_000, seed: int = 1, *, epochs: int = 20, progress: bool = True
) -> Network:
    """Train a spline flow in one round over the whole prior, as Arnst et al. (2022) did.

    Most simulations then lie far from any given counts, so the posterior is wider than that of `fit`.
    """
    arguments.instance("study", study, Study, "load_study")
    simulations = arguments.whole_number("simulations", simulations, LEAST_SIMULATIONS, MOST_SIMULATIONS)
    epochs, seed, problem = (
        arguments.whole_number("epochs", epochs, 1, 1000),
        arguments.checked_seed(seed),
        make_problem(study),
    )
    with showing_progress(progress) as shown:
        announce_compilation(problem, shown)
        return Network(_design_of(study), problem.engine, Amortised.train(problem, simulations, epochs, seed, shown))


def load_network(folder: str | os.PathLike[str]) -> Network:
    """Open the network that `campusscreen train` or `Network.save` wrote in a folder."""
    if not os.path.isfile(Path(folder, INDEX)):  # noqa: PTH113 (never raises)
        raise InputError(f"{folder}: there is no network here. Make one with: campusscreen train STUDY --out {folder}")
    try:
        index, weights = json.loads(Path(folder, INDEX).read_bytes()), Path(folder, WEIGHTS).read_bytes()
        if index["format"] <= FORMAT and index["sha256"] == digest(WEIGHTS, weights):
            return Network(
                dict(index["design"]), str(index["engine"]), Amortised.from_arrays(safetensors.load(weights))
            )
    except (OSError, ValueError, KeyError, TypeError, RuntimeError, SafetensorError):
        pass
    raise InputError(f"{folder}: the network is damaged, or from a newer campusscreen. Train it again.")


def _design_of(study: Study) -> dict[str, str]:
    """Return a digest of each thing that a network's simulations depend on."""
    problem, structure = make_problem(study), study.structure
    parts = {
        "populations and cohorts": [
            structure.campus,
            structure.community,
            *structure.group_shares,
            *structure.cohort_days,
        ],
        "stages and step": [*structure.stages, structure.steps_per_day, structure.floor_rounding],
        "meaning of the counts": [
            structure.positives_include_symptomatic,
            structure.community_includes_campus,
        ],
        "weekly tests": [value for day in problem.programme.days for value in (*day[:3], day.isolation_days or -1)],
        "import dates": structure.import_days,
        "fitted weeks": problem.fitted.ravel(),
        "fixed values": [value for name, value in sorted(problem.fixed.items()) if name not in problem.prior.columns],
        "priors": problem.prior.to_values(
            problem.prior.at_levels(np.full((3, problem.prior.size), [[0.1], [0.5], [0.9]]))
        ).ravel(),
    }
    # Four digits, so that participation and the tests that it rounds to are one design.
    texts = {part: " ".join(f"{float(value):.4g}" for value in values) for part, values in parts.items()}
    texts["priors"] += " ".join(problem.prior.columns)
    return {part: digest(part, text.encode())[:16] for part, text in texts.items()}
