"""Criticise and compare a saved fit with whichever ArviZ is installed: python read_with_arviz.py posterior.nc"""

import sys

import arviz as az
import numpy as np


def check(path):
    data = az.from_netcdf(path)
    counts = data["log_likelihood"].sizes["count"]
    loo = az.loo(data, pointwise=True)
    assert np.isfinite(loo.pareto_k).sum() == counts
    assert len(az.compare({"one": data, "other": az.from_netcdf(path)})) == 2
    assert float(az.rhat(data)["beta_cross"]) < 1.05
    assert set(data["log_prior"].data_vars) == set(data["posterior"].data_vars)
    assert data["observed_data"]["positives"].dtype.kind == data["posterior_predictive"]["positives"].dtype.kind == "i"
    return counts


if __name__ == "__main__":
    print(az.__version__, check(sys.argv[1]))
