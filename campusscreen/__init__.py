"""What happened on a screened campus, what did screening prevent, and what should it do next?

import campusscreen as cs

fit = cs.fit(cs.load_study("liege"), seed=1)
cs.compare(fit, {"twice": cs.Policy(participation=0.9, rounds_per_week=2)})
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from campusscreen import version
from campusscreen._shadowing import refuse_shadowed_packages

refuse_shadowed_packages()

__version__ = version.NUMBER
__all__ = [
    "Calibration",
    "CampusscreenWarning",
    "Fit",
    "InputError",
    "ModelResult",
    "Network",
    "Plan",
    "Policy",
    "SbiProblem",
    "Sensitivity",
    "Study",
    "calibrate",
    "compare",
    "fit",
    "forecast",
    "load_fit",
    "load_network",
    "load_study",
    "models",
    "plan",
    "plot_sweep",
    "run_batch",
    "sbi_problem",
    "second_opinion",
    "sensitivity",
    "simulate",
    "sweep",
    "train_network",
]

# Names load on first use, so that the command line starts at once.
_HOMES = {
    "CampusscreenWarning": "errors",
    "InputError": "errors",
    "Fit": "api.fits",
    "fit": "api.fits",
    "load_fit": "api.fits",
    "Policy": "study.policy",
    "Study": "model.study",
    "load_study": "model.loading",
    "compare": "analyses.scenarios.comparison",
    "sweep": "analyses.scenarios.sweeping",
    "plot_sweep": "report.heat_map",
    "forecast": "analyses.forecasts.forecasting",
    "simulate": "analyses.simulation",
    "Plan": "api.plans",
    "plan": "api.plans",
    "Calibration": "api.calibration",
    "calibrate": "api.calibration",
    "Sensitivity": "api.assumptions",
    "sensitivity": "api.assumptions",
    "second_opinion": "analyses.opinions",
    "SbiProblem": "analyses.fits.stock_sbi",
    "sbi_problem": "analyses.fits.stock_sbi",
    "Network": "api.networks",
    "train_network": "api.networks",
    "load_network": "api.networks",
    "run_batch": "api.batch",
    "ModelResult": "companions.pattern",
}

if TYPE_CHECKING:
    from campusscreen import models
    from campusscreen.analyses.fits.stock_sbi import SbiProblem, sbi_problem
    from campusscreen.analyses.forecasts.forecasting import forecast
    from campusscreen.analyses.opinions import second_opinion
    from campusscreen.analyses.scenarios.comparison import compare
    from campusscreen.analyses.scenarios.sweeping import sweep
    from campusscreen.analyses.simulation import simulate
    from campusscreen.api.assumptions import Sensitivity, sensitivity
    from campusscreen.api.batch import run_batch
    from campusscreen.api.calibration import Calibration, calibrate
    from campusscreen.api.fits import Fit, fit, load_fit
    from campusscreen.api.networks import Network, load_network, train_network
    from campusscreen.api.plans import Plan, plan
    from campusscreen.companions.pattern import ModelResult
    from campusscreen.errors import CampusscreenWarning, InputError
    from campusscreen.model.loading import load_study
    from campusscreen.model.study import Study
    from campusscreen.report.heat_map import plot_sweep
    from campusscreen.study.policy import Policy


def __getattr__(name: str) -> Any:
    if name == "models":
        return import_module("campusscreen.models")
    if name not in _HOMES:
        raise AttributeError(f"module 'campusscreen' has no attribute {name!r}")
    return getattr(import_module(f"campusscreen.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
