"""Put a newer fit in a folder, and redo the forecast and the plan that the folder has by then."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from campusscreen.analyses.fits.result import FitResult
from campusscreen.analyses.forecasts.forecasting import make_forecast
from campusscreen.analyses.planning.planner import make_plan
from campusscreen.errors import InputError
from campusscreen.progress import Progress
from campusscreen.report.findings import Findings
from campusscreen.storage.additions import Addition, earlier_options, forecast_addition, plan_addition
from campusscreen.storage.results import save_results
from campusscreen.storage.saved_fit import saved_identity

Requests = dict[str, dict[str, Any]]
_OPTIONS = {
    "forecast": ("weeks", "seed", "tests", "calendar", "max_beds"),
    "plan": ("offer", "costs", "calendar", "seed", "draws"),
}


class _AskedMeanwhile(InputError):
    pass


@dataclass
class Redone:
    additions: list[Addition] = field(default_factory=list)
    advice: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    set_aside: list[str] = field(default_factory=list)


def requests_in(folder: Path) -> Requests:
    """Return what the folder's forecast and plan were asked for with."""
    found = {group: earlier_options(folder, group, names) for group, names in _OPTIONS.items()}
    return {group: options for group, options in found.items() if options is not None}


def save_update(findings: Findings, earlier: FitResult, folder: Path, progress: Progress) -> Redone:
    requests = requests_in(folder)

    def check() -> None:
        if saved_identity(folder) != earlier.identity:
            raise InputError(f"{folder}: another run replaced the fit meanwhile, and is left as it is. Update again.")
        if requests_in(folder) != requests:
            raise _AskedMeanwhile

    redone = _redo(findings.whole, earlier, requests, progress)
    progress("Comparing scenarios and assumptions, and writing the report")
    try:
        redone.set_aside = save_results(findings, folder, redone.additions, check)
    except _AskedMeanwhile:
        return save_update(findings, earlier, folder, progress)
    return redone


def _redo(fit: FitResult, earlier: FitResult, requests: Requests, progress: Progress) -> Redone:
    redone, passed = Redone(), fit.so_far.study.weeks - earlier.so_far.study.weeks
    for group, options in requests.items():
        if not options:
            redone.remarks.append(f"The earlier {group} kept no record of its options, so it is given the usual ones.")
        try:
            if group == "plan":
                plan = make_plan(fit, None, progress, **options)
                redone.additions.append(plan_addition(plan))
                redone.advice = plan.advice
                redone.remarks += [remark for remark in plan.warnings if remark not in fit.warnings]
                continue
            progress("Forecasting")
            if isinstance(tests := options.get("tests"), list) and passed > 0:
                # Each number stays with its own week.
                options = options | {"tests": (tests + tests[-1:] * passed)[passed:]}
            redone.additions.append(forecast_addition(make_forecast(fit, **options), options))
        except InputError as error:  # which is not to cost the new fit
            redone.remarks.append(f"The {group} could not be redone. {error}")
    return redone
