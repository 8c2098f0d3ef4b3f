"""A network trained once by the paper's recipe, which then answers for any counts of the same design."""

import hashlib
import json
import re
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from campusscreen import arguments
from campusscreen.analyses.fits.fitting import Proposal, announce_compilation, fit_from, full_proposal, proposal_from
from campusscreen.analyses.fits.result import FitResult
from campusscreen.errors import InputError
from campusscreen.model.parameters import PAPERS_PARAMETERS
from campusscreen.model.problem import make_problem, problem_to_fit
from campusscreen.model.study import Study
from campusscreen.model.target import Target
from campusscreen.progress import Progress
from campusscreen.study.settings import as_json
from campusscreen.wording import join
from inference.amortised import Amortised

_MECHANISMS, _REST = "course, mechanisms and series", "model or programme"


@dataclass(frozen=True, repr=False)
class TrainedNetwork:
    design: dict[str, str]
    engine: str
    amortised: Amortised

    def draws(self, study: Study, seed: int = 1) -> pd.DataFrame:
        """Return 10,000 of the flow's own draws, for a study that differs from the trained one in its counts alone."""
        return pd.DataFrame(self._draw(study, seed), columns=study.columns)

    def _check_design(self, study: Study) -> None:
        arguments.instance("study", study, Study, "load_study")
        design = design_of(study)
        other = [part for part, own in design.items() if self.design.get(part, own if part == _REST else "") != own]
        if other := [part for part in other if part != _REST] or other:
            raise InputError(
                f"{study.source}: the network was trained for another design: not the same {join(other)}. "
                "Train one for this study."
            )

    def _draw(self, study: Study, seed: int) -> np.ndarray:
        self._check_design(study)
        problem = make_problem(study, self.engine)
        summary = problem.blinded().summarise(problem.observation)
        if not self.amortised.has_seen_the_like(summary):
            raise InputError(
                f"{study.source}: these counts are unlike any that the network was trained on, "
                "so it would be guessing. Fit the study without the network."
            )
        values = self.amortised.draw(problem.prior, summary, arguments.checked_seed(seed))
        if values is None:
            raise InputError(
                f"{study.source}: for these counts the network's draws fall outside the prior. "
                "Train it with more simulations and epochs, or fit the study without it."
            )
        return values

    def __repr__(self) -> str:
        return f"<Network trained on {self.amortised.simulations:,} simulations>"


def train_quietly(study: Study, simulations: int, epochs: int, seed: int, progress: Progress) -> TrainedNetwork:
    problem = problem_to_fit(study).blinded()
    announce_compilation(problem, progress)

    def simulate(values: np.ndarray, seed: int) -> np.ndarray:
        return problem.summarise(problem.simulate(values, seed))

    amortised = Amortised.train(problem.prior, simulate, simulations, epochs, seed, progress)
    return TrainedNetwork(design_of(study), problem.engine, amortised)


def fit_by_network(network: TrainedNetwork, study: Study, seed: int, effort: float, progress: Progress) -> FitResult:
    values = network._draw(study, seed)[:, study.columns_so_far]

    def propose(target: Target, rng: np.random.Generator) -> Proposal:
        if (found := proposal_from(values, target, rng, progress)) is None:
            reason = "The network's draws are too far off to be corrected, so this is a full fit."
            return full_proposal(reason, target, effort, rng, progress)
        trained = network.amortised
        return found._replace(
            weights=trained.estimator.to_arrays(), simulations=trained.simulations + found.simulations
        )

    return fit_from(propose, study, make_problem(study, network.engine), seed, effort, progress)


def design_of(study: Study) -> dict[str, str]:
    """Return a digest of each thing that a network's simulations depend on. The named parts only explain a refusal."""
    problem = problem_to_fit(study)
    cuts = [f"{day.contacts_kept:.4g}" for day in problem.programme.days]
    rows = [(one.key, one.rows.first, one.rows.days, one.rows.test_shares) for one in problem.fitted_tracks]
    days = [day._replace(is_break=False) for day in problem.programme.days]
    fixed = {name: problem.fixed.get(name) for name in study.priors.keys if name not in problem.prior.columns}
    everything = json.dumps(as_json([asdict(problem.structure), days, fixed, rows, problem.meaning]))
    return _named_parts(study) | {
        "cuts in contacts": _digest(" ".join(cuts)) if set(cuts) != {"1"} else "",
        _REST: _digest(re.sub(r"\d+(\.\d+)?(e-\d+)?", lambda number: f"{float(number[0]):.4g}", everything)),
    }


def _named_parts(study: Study) -> dict[str, str]:
    problem, structure, stages = problem_to_fit(study), study.structure, study.disease.stages
    prior, known = problem.prior, sorted(problem.fixed.keys() - problem.prior.columns.keys())
    chains = [count or 0 for _, count in stages][1:]
    parts: dict[str, Any] = {
        "populations and cohorts": [
            structure.campus,
            structure.community,
            *structure.free_shares(0),
            *structure.cohort_days,
        ],
        "stages and step": [*chains, structure.steps_per_day, structure.floor_rounding],
        "meaning of the counts": problem.meaning[:2],
        "weekly tests": [value for day in problem.programme.days for value in (*day[:3], day.isolation_days or -1)],
        "import dates": structure.import_days,
        "fitted weeks": [count is not None for counts in study.fitted_counts.values() for count in counts],
        "fixed values": [problem.fixed[name] for name in known if name in PAPERS_PARAMETERS],
        "priors": prior.to_values(prior.at_levels(np.full((3, prior.size), [[0.1], [0.5], [0.9]]))).ravel(),
    }
    # Four digits, so that participation and the tests that it rounds to are one design.
    texts = {part: " ".join(f"{float(value):.4g}" for value in values) for part, values in parts.items()}
    texts["priors"] += " ".join(prior.columns)
    design = {part: _digest(text) for part, text in texts.items()}
    further = set(study.priors.keys) - set(PAPERS_PARAMETERS) - {"seeks_test_share"}
    others = (study.counts.rows, study.settings.vaccination, study.settings.tracing, structure.exempt_days)
    if not (further or any(others) or stages.latent != 1):
        return design | {_MECHANISMS: ""}
    rows = [
        (track.key, track.rows.first.tolist(), track.rows.days.tolist(), track.rows.unit)
        for track in problem.fitted_tracks
    ]
    days = [(np.round(day.by_group, 4).tolist(), day.tracing) for day in problem.programme.days]
    return design | {_MECHANISMS: _digest(repr((structure, [problem.fixed[name] for name in known], rows, days)))}


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
