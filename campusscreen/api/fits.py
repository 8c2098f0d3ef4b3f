"""`fit` and `load_fit`, and their result."""

import os
import warnings
from typing import TYPE_CHECKING, Any

from campusscreen import arguments
from campusscreen.analyses.fits.carrying import with_prior_from
from campusscreen.analyses.fits.fitting import fit_quietly
from campusscreen.analyses.fits.result import FitResult
from campusscreen.errors import CampusscreenWarning, InputError
from campusscreen.model.study import Study
from campusscreen.progress import Progress, showing_progress
from campusscreen.results import recast
from campusscreen.storage.saved_fit import read_fit

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

    from campusscreen.api.networks import Network
    from campusscreen.report.plots import Names


class Fit(FitResult):
    """A study's posterior, with its checks. Get one from `fit` or `load_fit`."""

    # What these import is slow to load, and a script that only compares scenarios has no need of it.

    def trajectories(self) -> "xr.Dataset":
        """Return infections and the people in each state, by draw, day and group, in agreement with the counts."""
        from campusscreen.analyses.fits.trajectories import trajectories

        return trajectories(self)

    def to_arviz(self) -> Any:
        """Return the chains, with prior, predictive, observed and log density groups, as ArviZ's own container."""
        from campusscreen.analyses.fits.inference_data import to_arviz

        return to_arviz(self)

    def figures(self) -> dict[str, "Figure"]:
        """Return the report's figures by name, as matplotlib figures."""
        from campusscreen.report.findings import Findings
        from campusscreen.report.gallery import drawings

        return {name: draw() for name, draw in drawings(Findings(self)).items()}

    def plot_predictive(self, series: "Names" = None, ax: Any = None) -> "Figure":
        """Draw counts on the 50% and 90% bands of their leave-one-out predictions.

        Args:
            series: Such as `"positives"` or `"positives[staff]"`, or a list of them. By default all.
            ax: A matplotlib Axes for each, on which to draw. By default there is a new figure.
        """
        from campusscreen.report.plots import plot_predictive

        return plot_predictive(self.so_far, series, ax)

    def plot_prior_posterior(self, parameters: "Names" = None, ax: Any = None) -> "Figure":
        """Draw the posterior of each parameter over its prior.

        Args:
            parameters: Columns of `draws`. A name alone stands for all its groups, and a weekly rate for its last
                fitted week. By default all.
            ax: A matplotlib Axes for each.
        """
        from campusscreen.report.plots import plot_prior_posterior

        return plot_prior_posterior(self, parameters, ax)

    def plot_corner(self, parameters: "Names" = None, ax: Any = None) -> "Figure":
        """Draw the posterior of each parameter, alone and against each other.

        Args:
            parameters: As for `plot_prior_posterior`, up to 16. By default those of the report's corner plot.
            ax: A square array of matplotlib Axes. Those above its diagonal are hidden.
        """
        from campusscreen.report.plots import plot_corner

        return plot_corner(self, parameters, ax)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the report, the tables and all that `load_fit` needs. An earlier result's tables go to history/."""
        from campusscreen.report.findings import Findings
        from campusscreen.storage.results import save_results

        save_results(Findings(self), folder)


def fit(
    study: Study,
    seed: int = 1,
    *,
    effort: float = 1,
    engine: str | None = None,
    network: "Network | None" = None,
    progress: bool = True,
    start: Any = None,
    prior: FitResult | None = None,
) -> Fit:
    """Fit the study's model to its counts and check the result. A neural posterior proposes, and SMC corrects it.

    A fit that is not to be trusted is returned all the same, with a warning: see `Fit.trustworthy`. A study with no
    data gives its prior.

    Args:
        study: From `load_study`.
        seed: The same seed gives the same fit.
        effort: Scales the precision that is aimed at, and the budget. 0.3 gives a quick look, and 3 a finer posterior.
        engine: "diffusion", "mixed" or "jump", in place of the study's.
        network: From `train_network`: start from its draws, and train nothing more.
        progress: Show progress on standard error.
        start: An earlier fit of the same term, which makes this one quicker. If its weeks were revised, or the new
            ones are a surprise, the fit is a full one, and a warning says why. Or a posterior that stock sbi has
            trained on `sbi_problem(study)`, which is then corrected and checked as our own flow is.
        prior: A fit of another term or campus. What it learnt of the disease, the test and behaviour is this one's
            joint prior, together with whatever was carried into that fit.
    """
    arguments.instance("study", study, Study, "load_study")
    if start is not None:
        if not (isinstance(start, FitResult) or _is_of_sbi(start)):
            raise InputError(
                f"start: expected a Fit, or what sbi's build_posterior returns, found {type(start).__name__}."
            )
        if network is not None:
            raise InputError("fit: a network needs no start. Give one of the two.")
    study = study if engine is None else study.replace(engine=engine)
    if prior is not None:
        arguments.instance("prior", prior, FitResult, "campusscreen.fit or load_fit")
        study = with_prior_from(prior, study)
    with showing_progress(progress) as shown:
        result = fit_somehow(study, seed, effort, shown, network, start)
    for remark in result.warnings:
        warnings.warn(remark, CampusscreenWarning, stacklevel=2)
    return result


def fit_somehow(
    study: Study, seed: int, effort: float, progress: Progress, network: Any = None, start: Any = None
) -> Fit:
    if _is_of_sbi(start):
        from campusscreen.analyses.fits.stock_sbi import fit_by_sbi

        return recast(fit_by_sbi(start, study, seed, effort, progress), Fit)
    if network is None:
        return recast(fit_quietly(study, seed, effort, progress, start), Fit)
    from campusscreen.analyses.fits.network import TrainedNetwork, fit_by_network  # brings in torch

    if not isinstance(network, TrainedNetwork):
        raise InputError(f"network: expected a Network, found {type(network).__name__}. Get one from train_network.")
    return recast(fit_by_network(network, study, seed, effort, progress), Fit)


def _is_of_sbi(start: Any) -> bool:
    return hasattr(start, "sample") and hasattr(start, "set_default_x")


def load_fit(folder: str | os.PathLike[str]) -> Fit:
    """Open the fit that `campusscreen run` or `Fit.save` wrote in a folder, wherever that has been moved."""
    return recast(read_fit(folder), Fit)
