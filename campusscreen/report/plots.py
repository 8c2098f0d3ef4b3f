"""Plots of a fit for a modeller to build on: of chosen series or parameters, on any axes."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from campusscreen import style
from campusscreen.analyses.fits.result import FitResult
from campusscreen.errors import InputError, suggest
from campusscreen.model.parameters import ONLY_WITH_A_PRIOR
from campusscreen.model.priors import CORE
from campusscreen.report.corner import draw_corner
from campusscreen.report.count_figures import draw_counts
from campusscreen.schema import show
from simulator.hybrid.quantities import split_group

Names = str | Iterable[str] | None
_MAIN = (*CORE, "r0", "within_group_share", "effect", *ONLY_WITH_A_PRIOR)
_MOST_IN_CORNER = 16
_PRIOR_DRAWS, _BINS = 20_000, 45
# A prior whose range has ends this many times apart is drawn on a log scale.
_SKEWED = 30


@style.own_settings()
def plot_predictive(fit: FitResult, series: Names, given: Any) -> Figure:
    if not (tracks := {track.key: track for track in fit.problem.tracks}):
        raise InputError(f"{fit.study.source}: the study has no counts to draw. `simulate` gives those of its prior.")
    chosen = _chosen("series", series, {key: key for key in tracks})
    for key, axis in zip(chosen, axes := style.panels(given, len(chosen), across=2), strict=True):
        draw_counts(fit, tracks[key], axis)
    return style.figure_of(axes[0])


@style.own_settings()
def plot_prior_posterior(fit: FitResult, parameters: Names, given: Any) -> Figure:
    prior, names = fit.problem.prior, _columns(fit, parameters)
    before = prior.to_values(prior.sample(np.random.default_rng(fit.seed), _PRIOR_DRAWS))
    for name, axis in zip(names, axes := style.panels(given, len(names), (2.7, 2.1), 4), strict=True):
        column = fit.study.columns.index(name)
        _draw_densities(axis, before[:, column], fit.values[:, column])
        axis.set_xlabel(style.wrapped(name, 30), color=style.INK)
    axes[0].set_ylim(top=1.3 * axes[0].get_ylim()[1])  # headroom for the legend
    style.legend(axes[0], ncols=2, loc="upper left", handlelength=1, columnspacing=1)
    return style.figure_of(axes[0])


def plot_corner(fit: FitResult, parameters: Names, given: Any) -> Figure:
    names = _columns(fit, main_parameters(fit)[0] if parameters is None else parameters)
    if len(names) > _MOST_IN_CORNER:
        raise InputError(f"parameters: a corner plot takes up to {_MOST_IN_CORNER}, found {len(names)}. Name fewer.")
    return draw_corner(fit.draws[names], given=given)


def main_parameters(fit: FitResult) -> tuple[list[str], list[str]]:
    """Return the keys of the usual corner plot, and the others for which it has no room: the smallest groups' first."""
    keys, sizes = [key for key in fit.problem.prior.columns if split_group(key)[0] in _MAIN], fit.study.campus.groups
    kept = sorted(keys, key=lambda key: -sizes.get(str(split_group(key)[1]), np.inf))[:_MOST_IN_CORNER]
    return [key for key in keys if key in kept], [key for key in keys if key not in kept]


def _columns(fit: FitResult, parameters: Names) -> list[str]:
    if not fit.study.columns:
        raise InputError(f"{fit.study.source}: every parameter is stated, so there is none to draw.")
    past = fit.so_far
    latest = {key: past.study.columns[own.stop - 1] for key, own in past.problem.prior.columns.items()}
    if latest.pop("imports", None):  # whose dates are no series of weeks
        latest |= {name: name for name in past.study.columns[past.problem.prior.columns["imports"]]}
    return _chosen("parameters", parameters, latest, fit.study.columns)


def _chosen(argument: str, asked: Names, usual: Mapping[str, str], others: Iterable[str] = ()) -> list[str]:
    """Return what some names stand for: one of the `others`, a key of the `usual`, or that key in all its groups."""
    asked = list(usual) if asked is None else asked
    names = list(asked) if isinstance(asked, Iterable) and not isinstance(asked, str) else [asked]
    known, found = {name: name for name in others} | dict(usual), []
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(f"{argument}: expected a name, or a list of names, found {show(asked)}.")
    for name in names:
        own = [known[name]] if name in known else [usual[key] for key in usual if split_group(key)[0] == name]
        if not own:
            raise InputError(f"{argument}: this fit has no {show(name)}. {suggest(name, usual)}")
        found += own
    return list(dict.fromkeys(found))


def _draw_densities(axis: Axes, before: np.ndarray, after: np.ndarray) -> None:
    ends = np.quantile([before[: len(after)], after[: len(before)]], [0.002, 0.998], axis=1)
    low, high = ends.min(), max(ends.max(), ends.min() + 1e-12)
    is_skewed = low > 0 and high > _SKEWED * low and np.median(before) < high / 4
    to_line, from_line = (np.log, np.exp) if is_skewed else (np.asarray, np.asarray)
    looks: list[dict[str, Any]] = [
        {"color": style.INK, "linewidth": 1, "zorder": 2, "label": "Prior"},
        {"color": style.BLUE, "alpha": 0.6, "fill": True, "label": "Posterior"},
    ]
    for draws, look in zip((before, after), looks, strict=True):
        line = to_line(draws.clip(low / 2) if is_skewed else draws)
        # Each has bins of its own, since a posterior can be far narrower than one of its prior's.
        heights, edges = np.histogram(line, _BINS, tuple(np.quantile(line, [0.002, 0.998])), density=True)
        axis.stairs(heights, from_line(edges), **look)
    axis.set(xscale="log" if is_skewed else "linear", xlim=(low, high), yticks=[])
    axis.xaxis.set_major_locator(
        LogLocator(subs=(1,) if high > 300 * low else (1, 3), numticks=5) if is_skewed else MaxNLocator(4)
    )
    axis.xaxis.set_major_formatter("{x:g}")
    axis.xaxis.set_minor_formatter(NullFormatter())
    axis.spines["left"].set_visible(False)
