"""A fit in the groups that ArviZ knows."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from campusscreen.errors import InputError
from campusscreen.fits.fit import Fit
from inference.priors import RandomWalk

# The draws are independent. They are dealt into chains only because ArviZ's diagnostics need several.
_CHAINS = 4


def to_tree(fit: Fit) -> xr.DataTree:
    prior, weeks = fit.problem.prior, {"week": pd.to_datetime(fit.study.week_starts)}
    before = prior.to_values(prior.sample(np.random.default_rng(fit.seed), len(fit.values)))
    observed = {name: ("week", np.array(getattr(fit.study.counts, name), dtype=float)) for name in fit.series}
    groups = {
        "posterior": _parameters(fit, fit.values),
        "prior": _parameters(fit, before),
        "posterior_predictive": _dealt(
            {name: (("week",), fit.reruns[name].astype(float)) for name in fit.series}, weeks
        ),
        "observed_data": xr.Dataset(observed, weeks),
    }
    groups["posterior"].attrs.update(
        inference_library="campusscreen", engine=fit.engine, trustworthy=int(fit.trustworthy)
    )
    return xr.DataTree.from_dict(groups)


def to_netcdf(fit: Fit) -> bytes:
    return bytes(to_tree(fit).to_netcdf(engine="h5netcdf"))


def to_arviz(fit: Fit) -> Any:
    try:
        import arviz
    except ImportError:
        raise InputError("to_arviz needs ArviZ. Install it with: pip install arviz") from None
    tree = to_tree(fit)
    if not arviz.__version__.startswith("0."):
        return tree
    return arviz.InferenceData(**{name: group.to_dataset() for name, group in tree.children.items()})


def _parameters(fit: Fit, values: np.ndarray) -> xr.Dataset:
    variables: dict[str, tuple[tuple[str, ...], np.ndarray]] = {}
    coordinates, prior = {}, fit.problem.prior
    for name, columns in prior.columns.items():
        if name == "imports":
            variables[name] = (("import_date",), values[:, columns])
            coordinates["import_date"] = pd.to_datetime(fit.study.import_dates)
        elif isinstance(prior.components[name], RandomWalk):
            variables[name] = (("week",), values[:, columns])
            coordinates["week"] = pd.to_datetime(fit.study.week_starts)
        else:
            variables[name] = ((), values[:, columns.start])
    return _dealt(variables, coordinates)


def _dealt(variables: dict[str, tuple[tuple[str, ...], np.ndarray]], coordinates: dict[str, Any]) -> xr.Dataset:
    dealt = {
        name: (("chain", "draw", *axes), draws.reshape(_CHAINS, -1, *draws.shape[1:]))
        for name, (axes, draws) in variables.items()
    }
    draws_each = next(iter(dealt.values()))[1].shape[1]
    return xr.Dataset(dealt, {"chain": np.arange(_CHAINS), "draw": np.arange(draws_each), **coordinates})
