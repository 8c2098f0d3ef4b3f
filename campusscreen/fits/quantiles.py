"""Summaries of draws."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from campusscreen.wording import about

QUANTILES = {"q025": 0.025, "q05": 0.05, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q95": 0.95, "q975": 0.975}


class Estimate(NamedTuple):
    """A median and its 95% interval."""

    median: float
    low: float
    high: float

    @classmethod
    def of(cls, draws: np.ndarray) -> "Estimate":
        # Interpolating between infinite ratios would give NaN.
        return cls(*np.quantile(draws, [0.5, 0.025, 0.975], method="inverted_cdf").tolist())

    def columns(self, name: str) -> dict[str, float]:
        return {name: self.median, f"{name}_low": self.low, f"{name}_high": self.high}

    def __str__(self) -> str:
        low, high = about(self.low), about(self.high)
        return low if low == high else f"{about(self.median)} ({low} to {high})"


def estimate_in(row: Mapping[str, float], name: str) -> Estimate:
    return Estimate(*(float(row[name + part]) for part in ("", "_low", "_high")))


def quantile_table(
    week_starts: Sequence[date], runs: Mapping[str, np.ndarray], observed: Mapping[str, Sequence[int | None]]
) -> pd.DataFrame:
    """Return a row per series of `observed` and week, in the shape of `predictive.csv`."""
    parts = []
    for name, counts in observed.items():
        levels = np.quantile(runs[name], list(QUANTILES.values()), axis=0, method="inverted_cdf").astype(float)
        known = {
            "series": name,
            "week_start": pd.to_datetime(week_starts),
            "observed": np.array(counts, dtype=float),
        }
        parts.append(pd.DataFrame({**known, **dict(zip(QUANTILES, levels, strict=True))}))
    return pd.concat(parts, ignore_index=True)
