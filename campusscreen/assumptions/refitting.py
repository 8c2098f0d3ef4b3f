"""Refit a study under other assumptions."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from campusscreen import arguments
from campusscreen.assumptions.alternatives import (
    AS_STUDIED,
    Alternative,
    chosen_alternatives,
    dependence,
    usual_alternatives,
)
from campusscreen.cluster import spread
from campusscreen.fits.fitting import checked_effort, fit_quietly
from campusscreen.fits.problem import make_problem
from campusscreen.fits.quantiles import Estimate
from campusscreen.progress import Progress, showing_progress, silent
from campusscreen.scenarios.comparison import averted_by_actual
from campusscreen.storage.checkpoint import Checkpoint, job_key
from campusscreen.storage.folder import Folder
from campusscreen.study.study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FILES = ("sensitivity.csv", "sensitivity.png")


@dataclass(frozen=True)
class Sensitivity:
    """`table` has the infections that the actual programme averted by the study's end, under each assumption."""

    study: Study
    table: pd.DataFrame

    @property
    def verdict(self) -> str:
        degree, sentences = dependence(self.table)
        return f"The effect rests {degree} on assumptions. {sentences}"

    @property
    def figure(self) -> "Figure":
        from campusscreen.report.effect_figures import draw_assumptions

        return draw_assumptions(self.table, self.study.end)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the table and the chart. If the folder holds a fit of this study, its report gains them."""
        from campusscreen.storage.additions import save_sensitivity

        save_sensitivity(self, folder)


def sensitivity(
    study: Study,
    seed: int = 1,
    *,
    vary: Mapping[str, Any] | None = None,
    effort: float = 0.3,
    folder: str | os.PathLike[str] | None = None,
    client: Any = None,
    progress: bool = True,
) -> Sensitivity:
    """Refit the study under other assumptions, one at a time, and see how far infections averted move.

    Args:
        study: From `load_study`.
        seed: Every refit uses it.
        vary: Values by setting, as `Study.replace` takes them. By default sensitivity, symptomatic share,
            detection, noncompliance, never-tested share and the prior of `beta_cross`.
        effort: Of each refit, as in `fit`.
        folder: Where results go, and each refit as it ends. Calling again with the same folder resumes.
        client: A Dask client to spread the refits over.
        progress: Show progress on standard error.
    """
    arguments.instance("study", study, Study, "load_study")
    make_problem(study)
    seed, effort = arguments.checked_seed(seed), checked_effort(effort)
    alternatives = usual_alternatives(study) if vary is None else chosen_alternatives(study, vary)
    if folder is not None:
        Folder(folder).prepare(FILES)
    with showing_progress(progress) as shown:
        result = refit_under(study, alternatives, seed, effort, folder, client, shown)
    if folder is not None:
        result.save(folder)
    return result


def refit_under(
    study: Study,
    alternatives: Sequence[Alternative],
    seed: int,
    effort: float,
    folder: str | os.PathLike[str] | None,
    client: Any,
    progress: Progress,
) -> Sensitivity:
    cases = [Alternative(AS_STUDIED, "", study), *alternatives]
    checkpoint = Checkpoint(folder, "sensitivity", job_key(study, seed, effort))
    keys = [job_key(case.study) for case in cases]
    waiting = {
        key: (case.study, seed, effort) for key, case in zip(keys, cases, strict=True) if key not in checkpoint.done
    }
    report = progress(f"Refitting {len(waiting)} times")
    for count, (index, row) in enumerate(spread(client, _refit, list(waiting.values())), start=1):
        checkpoint.add(list(waiting)[index], row)
        report(count / len(waiting))
    rows = {(case.assumption, case.value): checkpoint.done[key] for key, case in zip(keys, cases, strict=True)}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["assumption", "value"])
    table.insert(3, "change", table["averted"] - table["averted"].iloc[0])
    return Sensitivity(study, table)


def _refit(study: Study, seed: int, effort: float) -> dict[str, Any]:
    fit = fit_quietly(study, seed, effort, silent)
    terms = fit.terms(seed)
    averted = Estimate.of(averted_by_actual(study, fit.problem, terms.values, seed, terms.noise))
    return {**averted.columns("averted"), "trustworthy": fit.trustworthy}
