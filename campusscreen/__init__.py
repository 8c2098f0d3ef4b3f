"""What happened on a screened campus, what did screening prevent, and what should it do next?

import campusscreen as cs

fit = cs.fit(cs.load_study("liege"), seed=1)
cs.compare(fit, {"twice": cs.Policy(participation=0.9, rounds_per_week=2)})
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from campusscreen._shadowing import refuse_shadowed_packages

refuse_shadowed_packages()

__version__ = "0.1.0"
__all__ = [
    "CampusscreenWarning",
    "Fit",
    "InputError",
    "Policy",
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
    "run_batch",
    "sbi_problem",
    "second_opinion",
    "sensitivity",
    "simulate",
    "train_network",
]

# Names load on first use, so that the command line starts at once.
_HOMES = {
    "CampusscreenWarning": "errors",
    "InputError": "errors",
    "Fit": "fits.fit",
    "fit": "fits.fitting",
    "load_fit": "storage.saved_fit",
    "Policy": "study.policy",
    "Study": "study.study",
    "load_study": "study.loading",
    "compare": "scenarios.comparison",
    "forecast": "forecasting",
    "simulate": "simulation",
    "plan": "planning.planner",
    "calibrate": "calibration.calibrating",
    "sensitivity": "assumptions.refitting",
    "second_opinion": "opinions",
    "sbi_problem": "fits.stock_sbi",
    "train_network": "fits.network",
    "load_network": "fits.network",
    "run_batch": "batch",
}

if TYPE_CHECKING:
    from campusscreen import models
    from campusscreen.assumptions.refitting import sensitivity
    from campusscreen.batch import run_batch
    from campusscreen.calibration.calibrating import calibrate
    from campusscreen.errors import CampusscreenWarning, InputError
    from campusscreen.fits.fit import Fit
    from campusscreen.fits.fitting import fit
    from campusscreen.fits.network import load_network, train_network
    from campusscreen.fits.stock_sbi import sbi_problem
    from campusscreen.forecasting import forecast
    from campusscreen.opinions import second_opinion
    from campusscreen.planning.planner import plan
    from campusscreen.scenarios.comparison import compare
    from campusscreen.simulation import simulate
    from campusscreen.storage.saved_fit import load_fit
    from campusscreen.study.loading import load_study
    from campusscreen.study.policy import Policy
    from campusscreen.study.study import Study


def __getattr__(name: str) -> Any:
    if name == "models":
        return import_module("campusscreen.models")
    if name not in _HOMES:
        raise AttributeError(f"module 'campusscreen' has no attribute {name!r}")
    return getattr(import_module(f"campusscreen.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
