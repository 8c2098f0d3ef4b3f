"""The days of the trajectories that agree with the counts."""

import numpy as np
import pandas as pd
import xarray as xr

from campusscreen.analyses.fits.result import FitResult
from simulator.hybrid.quantities import of_group

_SERIES = (
    *("infections", "infections_from_campus", "screened_positives"),
    *("susceptible", "exposed", "infectious", "recovered", "beds", "quarantined"),
)


def trajectories(fit: FitResult) -> xr.Dataset:
    study, found = fit.study, fit.filtered()
    keys = {
        name: [of_group(name, group if study.campus.groups else None) for group in study.groups] for name in _SERIES
    }
    daily = fit.problem.run(
        found.values, found.seed, noise=found.noise, daily=[key for own in keys.values() for key in own]
    ).daily
    series = {name: np.stack([daily.pop(key) for key in own], axis=-1) for name, own in keys.items()}
    for name in _SERIES[:3]:
        # The diffusion takes back a fraction of a person now and then. Running totals are kept, and never fall.
        totals = series[name].cumsum(axis=1, dtype=float)
        series[name] = np.diff(np.minimum.accumulate(totals[:, ::-1], axis=1)[:, ::-1].clip(0), axis=1, prepend=0)
    return xr.Dataset(
        {name: (("draw", "day", "group"), values.clip(0)) for name, values in series.items()},
        {
            "draw": np.arange(len(found.values)),
            "day": pd.date_range(study.start, study.end),
            "projected": ("day", np.arange(7 * study.weeks) >= 7 * study.observed_weeks),
            "group": list(study.groups),
        },
    )
