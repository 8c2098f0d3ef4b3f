"""Run a calibration, keeping each finished trial so that it can be resumed."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import kstest

from campusscreen.analyses.calibration.trials import held_out_trials, whole_fit_trial
from campusscreen.cluster import spread
from campusscreen.files.checkpoint import Checkpoint
from campusscreen.model.headlines import HEADLINES
from campusscreen.model.study import Study
from campusscreen.progress import Progress
from campusscreen.wording import join
from inference.ranks import coverage


@dataclass(frozen=True)
class CalibrationResult:
    ranks: pd.DataFrame
    """A row per trial, indexed by its kind: the share of draws below the truth, for each quantity."""
    untrusted_fits: int

    @property
    def table(self) -> pd.DataFrame:
        """Each quantity's coverage, with the standard error of a true 90%, and a test that its ranks are uniform."""
        rows = {}
        for kind, ranks in self.ranks.groupby(level="kind", sort=False):
            for quantity, column in ranks.items():
                own = column.to_numpy()
                rows[kind, quantity] = {
                    "trials": len(own),
                    **{f"coverage_{level}": coverage(own, level / 100) for level in (50, 90, 95)},
                    "coverage_90_error": (0.9 * 0.1 / len(own)) ** 0.5,
                    "mean_rank": own.mean(),
                    "uniform_p_value": kstest(own, "uniform").pvalue,
                }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["kind", "quantity"])

    @property
    def warnings(self) -> list[str]:
        table, remarks = self.table, []
        # So far from 90% that chance explains it for none of the rows.
        off = table[(table["coverage_90"] - 0.9).abs() > np.maximum(0.05, 3.5 * table["coverage_90_error"])]
        if len(off):
            remarks.append(f"The 90% intervals are miscalibrated for {join(off.index.unique('quantity'))}.")
        if self.untrusted_fits:
            remarks.append(
                f"{self.untrusted_fits} of the whole fits called themselves untrustworthy. "
                "They are counted all the same."
            )
        return remarks


def run_trials(
    study: Study,
    seed: int,
    effort: float,
    held_out: int,
    fits: int,
    checkpoint: Checkpoint,
    client: Any,
    progress: Progress,
) -> CalibrationResult:
    tasks: dict[str, tuple[Any, ...]] = {
        f"fit {number}": (whole_fit_trial, study, seed, effort, number) for number in range(fits)
    }
    if held_out:
        tasks = {f"held out {held_out}": (held_out_trials, study, seed, effort, held_out), **tasks}
    waiting = [name for name in tasks if name not in checkpoint.done]
    resumed = f", of which {len(tasks) - len(waiting)} are already done" if len(waiting) < len(tasks) else ""
    report = progress(f"Calibrating with {len(tasks)} fits{resumed}")
    for count, (index, ranks) in enumerate(spread(client, _call, [tasks[name] for name in waiting]), start=1):
        checkpoint.add(waiting[index], ranks.round(5).tolist())
        report(count / len(waiting))
    columns = [*study.columns, *HEADLINES]
    whole = np.array([checkpoint.done[f"fit {number}"] for number in range(fits)]).reshape(fits, len(columns) + 1)
    near = np.array(checkpoint.done[f"held out {held_out}"] if held_out else [])
    kinds = {"held_out": near, "whole_fit": whole[:, :-1]}
    frames = {kind: pd.DataFrame(ranks, columns=columns) for kind, ranks in kinds.items() if len(ranks)}
    return CalibrationResult(pd.concat(frames, names=["kind", "trial"]), int((whole[:, -1] == 0).sum()))


def _call(trial: Any, *given: Any) -> np.ndarray:
    return np.asarray(trial(*given))
