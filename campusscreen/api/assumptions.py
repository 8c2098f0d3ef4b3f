"""`sensitivity`, and its result."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from campusscreen import arguments
from campusscreen.analyses.assumptions.alternatives import chosen_alternatives, usual_alternatives
from campusscreen.analyses.assumptions.refitting import SensitivityResult, refit_under
from campusscreen.analyses.fits.fitting import checked_effort
from campusscreen.files.checkpoint import Checkpoint
from campusscreen.files.folder import Folder
from campusscreen.model.as_text import job_key
from campusscreen.model.problem import problem_to_fit
from campusscreen.model.study import Study
from campusscreen.progress import showing_progress
from campusscreen.report.effect_figures import draw_assumptions
from campusscreen.results import recast
from campusscreen.storage.additions import SENSITIVITY_FILES, save_sensitivity

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Sensitivity(SensitivityResult):
    """The result of `sensitivity`: a `table` of infections averted under each assumption, and a `verdict`."""

    @property
    def figure(self) -> "Figure":
        return draw_assumptions(self.table, self.study.so_far.end)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the table and the chart. If the folder holds a fit of this study, its report gains them."""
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
            detection, noncompliance, never-tested share and the prior of `beta_cross`; and the model without each of
            its mechanisms.
        effort: Of each refit, as in `fit`.
        folder: Where results go, and each refit as it ends. Calling again with the same folder resumes.
        client: A Dask client to spread the refits over.
        progress: Show progress on standard error.
    """
    arguments.instance("study", study, Study, "load_study")
    problem_to_fit(study)
    seed, effort = arguments.checked_seed(seed), checked_effort(effort)
    alternatives = usual_alternatives(study) if vary is None else chosen_alternatives(study, vary)
    if folder is not None:
        Folder(folder).prepare(SENSITIVITY_FILES)
    with showing_progress(progress) as shown:
        checkpoint = Checkpoint(folder, "sensitivity", job_key(study, seed, effort))
        result = recast(refit_under(study, alternatives, seed, effort, checkpoint, client, shown), Sensitivity)
    if folder is not None:
        result.save(folder)
    return result
