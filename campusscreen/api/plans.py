"""`plan`, and its result."""

import os
import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from campusscreen.analyses.fits.result import require_fit
from campusscreen.analyses.planning.planner import make_plan
from campusscreen.analyses.planning.result import PlanResult
from campusscreen.api.fits import Fit
from campusscreen.errors import CampusscreenWarning
from campusscreen.progress import showing_progress
from campusscreen.report.plan_figures import plan_drawings
from campusscreen.results import recast
from campusscreen.storage.additions import add_to_fit, plan_addition

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Plan(PlanResult):
    """The result of `plan`: the `recommended` programme, its `advice` in words, and a `table` of every candidate."""

    def figures(self) -> dict[str, "Figure"]:
        return {name: draw() for name, draw in plan_drawings(self).items()}

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write `plan.csv` into the folder of this plan's fit, and add the plan to its report."""
        add_to_fit(self.fit, folder, plan_addition(self))


def plan(
    fit: Fit,
    weeks: int | None = None,
    *,
    seed: int | None = None,
    costs: Mapping[str, Any] | None = None,
    draws: int | None = None,
    client: Any = None,
    progress: bool = True,
    calendar: Sequence[Mapping[str, Any]] | None = None,
    **offer: Any,
) -> Plan:
    """Find the best programme within limits: screening, and any campaigns, tracing or prophylaxis on offer.

    Args:
        fit: From `fit` or `load_fit`.
        weeks: How far to plan; 8 by default.
        seed: By default the fit's.
        costs: Prices, as in a study's `[costs]`. Without any, cost is counted in assays.
        draws: How many posterior draws the answer comes from: 1,000, or 2,000 in a look back. Of many programmes,
            those that are plainly beaten get 128.
        client: A Dask client to spread the candidates over.
        progress: Show progress on standard error.
        calendar: Entries as in a study's `[[calendar]]`, in place of the study's own.
        **offer: Anything of a study's `[plan]`: options such as `participation=[0.3, 0.6]`, and limits such as
            `max_weekly_assays=20000`.
    """
    require_fit(fit)
    with showing_progress(progress) as shown:
        offer = offer if weeks is None else {**offer, "weeks": weeks}
        result = make_plan(fit, client, shown, offer, costs, calendar, seed, draws)
    for remark in result.warnings:
        warnings.warn(remark, CampusscreenWarning, stacklevel=2)
    return recast(result, Plan)
