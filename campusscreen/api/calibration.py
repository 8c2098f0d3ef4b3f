"""`calibrate`, and its result."""

import os
from typing import TYPE_CHECKING, Any

from campusscreen import arguments
from campusscreen.analyses.calibration.calibrating import CalibrationResult, run_trials
from campusscreen.analyses.fits.fitting import checked_effort
from campusscreen.files.checkpoint import Checkpoint
from campusscreen.files.folder import Folder
from campusscreen.files.tables import to_csv
from campusscreen.model.as_text import job_key
from campusscreen.model.problem import problem_to_fit
from campusscreen.model.study import Study
from campusscreen.progress import showing_progress
from campusscreen.report.calibration_figures import draw_coverage, draw_ranks
from campusscreen.results import recast
from campusscreen.style import to_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_HELD_OUT, MOST_FITS = 10_000, 1000
_FILES = ("calibration.csv", "calibration-ranks.csv", "calibration-ranks.png", "calibration-coverage.png")


class Calibration(CalibrationResult):
    """The result of `calibrate`: the `ranks` of each trial's truth, and a `table` of coverage."""

    def figures(self) -> dict[str, "Figure"]:
        return {"ranks": draw_ranks(self.ranks), "coverage": draw_coverage(self.ranks)}

    def save(self, folder: str | os.PathLike[str]) -> None:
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
        held_out: Trials whose truths are draws of the study's own fit. They test its sampler, near the study's counts.
        fits: Whole fits of counts simulated from the prior. They test every step, and take a fit's time each.
        effort: As in `fit`.
        folder: Where results go, and each trial as it ends. Calling again with the same folder resumes.
        client: A Dask client to spread the trials over.
        progress: Show progress on standard error.
    """
    arguments.instance("study", study, Study, "load_study")
    problem_to_fit(study)
    seed, effort = arguments.checked_seed(seed), checked_effort(effort)
    fits = arguments.whole_number("fits", fits, 0, MOST_FITS)
    held_out = arguments.whole_number("held_out", held_out, 0 if fits else 1, MOST_HELD_OUT)
    if folder is not None:
        Folder(folder).prepare(_FILES)
    checkpoint = Checkpoint(folder, "calibration", job_key(study, seed, effort))
    with showing_progress(progress) as shown:
        result = recast(run_trials(study, seed, effort, held_out, fits, checkpoint, client, shown), Calibration)
    if folder is not None:
        result.save(folder)
    return result
