"""Refit a study under other assumptions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from campusscreen.analyses.assumptions.alternatives import AS_STUDIED, Alternative, dependence
from campusscreen.analyses.fits.fitting import fit_quietly
from campusscreen.analyses.quantiles import Estimate
from campusscreen.analyses.scenarios.comparison import averted_by_actual
from campusscreen.cluster import spread
from campusscreen.files.checkpoint import Checkpoint
from campusscreen.model.as_text import job_key
from campusscreen.model.study import Study
from campusscreen.progress import Progress, silent


@dataclass(frozen=True)
class SensitivityResult:
    """`table` has the infections that the actual programme averted in the weeks with counts, under each assumption."""

    study: Study
    table: pd.DataFrame

    @property
    def verdict(self) -> str:
        degree, sentences = dependence(self.table)
        return f"The effect rests {degree} on assumptions. {sentences}"


def refit_under(
    study: Study,
    alternatives: Sequence[Alternative],
    seed: int,
    effort: float,
    checkpoint: Checkpoint,
    client: Any,
    progress: Progress,
) -> SensitivityResult:
    cases = [Alternative(AS_STUDIED, "", study), *alternatives]
    keys = [job_key(case.study) for case in cases]
    waiting = {
        key: (case.study, seed, effort) for key, case in zip(keys, cases, strict=True) if key not in checkpoint.done
    }
    report = progress(f"Refitting {len(waiting)} times")
    for count, (index, row) in enumerate(spread(client, refit, list(waiting.values())), start=1):
        checkpoint.add(list(waiting)[index], row)
        report(count / len(waiting))
    rows = {(case.assumption, case.value): checkpoint.done[key] for key, case in zip(keys, cases, strict=True)}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["assumption", "value"])
    table.insert(3, "change", table["averted"] - table["averted"].iloc[0])
    return SensitivityResult(study, table)


def refit(study: Study, seed: int, effort: float) -> dict[str, Any]:
    fit = fit_quietly(study, seed, effort, silent).so_far
    found = fit.filtered()
    averted = Estimate.of(averted_by_actual(fit.problem, found.values, seed, found.noise))
    return {**averted.columns("averted"), "trustworthy": fit.trustworthy}
