"""Run a calibration, keeping each finished trial so that it can be resumed."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from campusscreen import arguments
from campusscreen.calibration.trials import held_out_trials, whole_fit_trial
from campusscreen.cluster import spread
from campusscreen.fits.fitting import checked_effort
from campusscreen.fits.problem import make_problem
from campusscreen.progress import showing_progress
from campusscreen.storage.checkpoint import Checkpoint, job_key
from campusscreen.storage.folder import Folder
from campusscreen.storage.tables import to_csv
from campusscreen.study.priors import column_names
from campusscreen.study.study import Study
from campusscreen.wording import join
from inference.ranks import coverage

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_HELD_OUT, MOST_FITS = 10_000, 1000
_FILES = ("calibration.csv", "calibration-ranks.csv", "calibration-ranks.png", "calibration-coverage.png")


@dataclass(frozen=True)
class Calibration:
    """`ranks` has a row per trial, indexed by its kind: the share of draws below the truth, for each quantity."""

    ranks: pd.DataFrame
    untrusted_fits: int

    @property
    def table(self) -> pd.DataFrame:
        """Each quantity's coverage, with the standard error of a true 90%, and a test that its ranks are uniform."""
        from scipy.stats import kstest

        rows = {}
        for kind, ranks in self.ranks.groupby(level="kind", sort=False):
            for quantity, column in ranks.items():
                rows[kind, quantity] = {
                    "trials": len(column),
                    **{f"coverage_{level}": coverage(column.to_numpy(), level / 100) for level in (50, 90, 95)},
                    "coverage_90_error": (0.9 * 0.1 / len(column)) ** 0.5,
                    "mean_rank": column.mean(),
                    "uniform_p_value": kstest(column, "uniform").pvalue,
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

    def figures(self) -> dict[str, "Figure"]:
        from campusscreen.calibration.figures import draw_coverage, draw_ranks

        return {"ranks": draw_ranks(self.ranks), "coverage": draw_coverage(self.ranks)}

    def save(self, folder: str | os.PathLike[str]) -> None:
        from campusscreen.style import to_bytes

        pictures = [to_bytes(figure, dpi=100) for figure in self.figures().values()]
        contents: list[str | bytes] = [to_csv(self.table), to_csv(self.ranks, "%.4f"), *pictures]
        Folder(folder).write({"calibration": dict(zip(_FILES, contents, strict=True))})


def calibrate(
    study: Study,
    seed: int = 1,
    *,
    held_out: int = 1000,
    fits: int = 30,
    effort: float = 1,
    folder: str | os.PathLike[str] | None = None,
    client: Any = None,
    progress: bool = True,
) -> Calibration:
    """Check the whole procedure on counts simulated from known parameters.

    Args:
        study: Gives the design and the prior.
        seed: The same seed gives the same trials.
        held_out: Simulations near the study's counts that one fit's flow never saw. They test it precisely.
        fits: Whole fits of counts simulated from the prior. They test every step, at about a minute each.
        effort: As in `fit`.
        folder: Where results go, and each trial as it ends. Calling again with the same folder resumes.
        client: A Dask client to spread the trials over.
        progress: Show progress on standard error.
    """
    arguments.instance("study", study, Study, "load_study")
    make_problem(study)
    seed, effort = arguments.checked_seed(seed), checked_effort(effort)
    fits = arguments.whole_number("fits", fits, 0, MOST_FITS)
    held_out = arguments.whole_number("held_out", held_out, 0 if fits else 1, MOST_HELD_OUT)
    if folder is not None:
        Folder(folder).prepare(_FILES)
    checkpoint = Checkpoint(folder, "calibration", job_key(study, seed, effort))
    tasks: dict[str, tuple[Any, ...]] = {
        f"fit {number}": (whole_fit_trial, study, seed, effort, number) for number in range(fits)
    }
    if held_out:
        tasks = {f"held out {held_out}": (held_out_trials, study, seed, effort, held_out), **tasks}
    waiting = [name for name in tasks if name not in checkpoint.done]
    with showing_progress(progress) as shown:
        resumed = f", of which {len(tasks) - len(waiting)} are already done" if len(waiting) < len(tasks) else ""
        report = shown(f"Calibrating with {len(tasks)} fits{resumed}")
        for count, (index, ranks) in enumerate(spread(client, _call, [tasks[name] for name in waiting]), start=1):
            checkpoint.add(waiting[index], ranks.round(5).tolist())
            report(count / len(waiting))
    whole = np.array([checkpoint.done[f"fit {number}"] for number in range(fits)]).reshape(fits, -1 if fits else 1)
    kinds: dict[str, Any] = {
        "held_out": np.array(checkpoint.done[f"held out {held_out}"]) if held_out else [],
        "whole_fit": whole[:, :-1],
    }
    columns = [*column_names(study), "averted"]
    frames = {kind: pd.DataFrame(ranks, columns=columns) for kind, ranks in kinds.items() if len(ranks)}
    result = Calibration(pd.concat(frames, names=["kind", "trial"]), int((whole[:, -1] == 0).sum()))
    if folder is not None:
        result.save(folder)
    return result


def _call(trial: Any, *given: Any) -> np.ndarray:
    return np.asarray(trial(*given))
