"""A fit in the groups that ArviZ knows."""

from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from campusscreen.analyses.fits.result import FitResult
from campusscreen.errors import InputError
from campusscreen.model.observations import Track
from inference.diagnostics import by_chain
from inference.starts import CHAINS

Variables = dict[str, tuple[tuple[str, ...], np.ndarray]]
_PRIOR_PREDICTIVE_DRAWS = 1000


def to_tree(fit: FitResult) -> xr.DataTree:
    problem, tracks = fit.problem, fit.problem.tracks
    before = problem.prior.to_values(problem.prior.sample(np.random.default_rng(fit.seed), len(fit.values)))
    densities = problem.prior.log_density_of_values(fit.values)
    groups = {
        "posterior": _parameters(fit, fit.values),
        "prior": _parameters(fit, before),
        "log_prior": _chains(fit, {key: ((), density) for key, density in densities.items()}, {}),
    }
    if tracks:
        axes = {track.key: _axis(fit, track) for track in tracks}
        dates = {axes[track.key]: _dates(fit, track) for track in tracks}
        some = before[:_PRIOR_PREDICTIVE_DRAWS]
        imagined = problem.outputs(some, fit.seed, tracks).drawn(tracks, fit.seed, np.arange(len(some)))
        for name, counts in (("posterior_predictive", fit.predictions.counts.values()), ("prior_predictive", imagined)):
            pairs = zip(tracks, counts, strict=True)
            groups[name] = _chains(fit, {one.key: ((axes[one.key],), _typed(one, own)) for one, own in pairs}, dates)
        groups["observed_data"] = xr.Dataset(
            {_plain(track.key): (axes[track.key], _typed(track, track.observed)) for track in tracks}, dates
        )
    if fit.is_sampled:
        groups["log_likelihood"] = _log_likelihood(fit)
    groups["posterior"].attrs.update(
        inference_library="campusscreen", engine=fit.engine, trustworthy=int(fit.trustworthy)
    )
    if fit.so_far is not fit:
        projected = np.arange(fit.study.weeks) >= fit.study.observed_weeks
        groups |= {
            name: one.assign_coords(projected=("week", projected)) for name, one in groups.items() if "week" in one
        }
    return xr.DataTree.from_dict(groups)


def to_netcdf(fit: FitResult) -> bytes:
    return bytes(to_tree(fit).to_netcdf(engine="h5netcdf"))


def to_arviz(fit: FitResult) -> Any:
    try:
        import arviz
    except ImportError:
        raise InputError("to_arviz needs ArviZ. Install it with: pip install arviz") from None
    tree = to_tree(fit)
    for node in tree.children.values():
        # ArviZ would label each with a time of day, to the nanosecond.
        node.dataset = node.to_dataset().assign_coords(
            {name: index.astype("datetime64[s]") for name, index in node.indexes.items() if index.dtype.kind == "M"}
        )
    if not arviz.__version__.startswith("0."):
        return tree
    return arviz.InferenceData(**{name: group.to_dataset() for name, group in tree.children.items()})


def _log_likelihood(fit: FitResult) -> xr.Dataset:
    """One variable holds every fitted count, so that `az.loo` and `az.compare` judge a fit by them all."""
    labels = fit.problem.labels(fit.study.start)
    return _chains(fit, {"counts": (("count",), fit.predictions.log_likelihood)}, {"count": labels})


def _typed(track: Track, values: np.ndarray) -> np.ndarray:
    """Counts are integers, unless one of them is unknown."""
    return (
        values.round().astype(np.int64)
        if track.series.format.whole and not np.isnan(values).any()
        else values.astype(float)
    )


def _dates(fit: FitResult, track: Track) -> pd.DatetimeIndex:
    return pd.to_datetime([fit.study.start + timedelta(day) for day in track.rows.first.tolist()])


def _axis(fit: FitResult, track: Track) -> str:
    is_weekly = np.array_equal(track.rows.first, 7 * np.arange(fit.study.weeks)) and (track.rows.days == 7).all()
    return "week" if is_weekly else f"{_plain(track.key)}_start"


def _plain(key: str) -> str:
    """A slash would begin a group of the file."""
    return key.replace("/", "\N{DIVISION SLASH}")


def _parameters(fit: FitResult, values: np.ndarray) -> xr.Dataset:
    variables: Variables = {}
    coordinates, specification = {}, fit.problem.specification
    for key, columns in specification.prior.columns.items():
        if specification.is_dated(key):
            axis, days = (
                ("import_date", fit.study.import_dates) if key == "imports" else ("week", fit.study.week_starts)
            )
            variables[key], coordinates[axis] = ((axis,), values[:, columns]), pd.to_datetime(days)
        else:
            variables[key] = ((), values[:, columns.start])
    return _chains(fit, variables, coordinates)


def _chains(fit: FitResult, variables: Variables, coordinates: dict[str, Any]) -> xr.Dataset:
    # A fit without a sampler has independent draws, which are cut into chains only because ArviZ expects several.
    cut: Any = by_chain if fit.is_sampled else lambda draws: draws.reshape(CHAINS, -1, *draws.shape[1:])
    dealt = {_plain(name): (("chain", "draw", *axes), cut(draws)) for name, (axes, draws) in variables.items()}
    draws_each = next((draws.shape[1] for _, draws in dealt.values()), 0)
    return xr.Dataset(dealt, {"chain": np.arange(CHAINS), "draw": np.arange(draws_each), **coordinates})
