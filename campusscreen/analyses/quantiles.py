"""Summaries of draws."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from campusscreen.model.observations import Track
from campusscreen.wording import about

QUANTILES = {"q025": 0.025, "q05": 0.05, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q95": 0.95, "q975": 0.975}
# With fewer, no draw lies beyond either end of a 95% interval.
LEAST_DRAWS = 40
_COLUMNS = ["series", "week_start", "observed", *QUANTILES, "group", "days"]


class Estimate(NamedTuple):
    """A median and its 95% interval."""

    median: float
    low: float
    high: float

    @classmethod
    def of(cls, draws: np.ndarray) -> "Estimate":
        if not len(draws):
            return cls(np.nan, np.nan, np.nan)
        # Interpolating between infinite ratios would give NaN.
        return cls(*np.quantile(draws, [0.5, 0.025, 0.975], axis=0, method="inverted_cdf").tolist())

    @classmethod
    def given(cls, happens: np.ndarray, draws: np.ndarray) -> "Estimate":
        """Return the estimate over the draws in which something happens, or NaN if it is too rare for an interval."""
        return cls.of(draws[happens] if happens.all() or happens.sum() >= LEAST_DRAWS else draws[:0])

    def columns(self, name: str) -> dict[str, float]:
        return {name: self.median, f"{name}_low": self.low, f"{name}_high": self.high}

    def __str__(self) -> str:
        low, high = about(self.low), about(self.high)
        return low if low == high else f"{about(self.median)} ({low} to {high})"


def estimate_in(row: Mapping[str, float], name: str) -> Estimate:
    return Estimate(*(float(row[name + part]) for part in ("", "_low", "_high")))


def quantile_table(start: date, runs_by_track: Sequence[tuple[Track, np.ndarray]]) -> pd.DataFrame:
    """Return a row for each row of each track, in the shape of `predictive.csv`."""
    parts = [
        quantile_rows(track.series.name, track.rows.group, start, track.rows.first, track.rows.days, runs).assign(
            observed=track.observed
        )
        for track, runs in runs_by_track
    ]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=_COLUMNS)


def quantile_rows(
    series: str, group: str, start: date, first: np.ndarray, days: np.ndarray | int, runs: np.ndarray
) -> pd.DataFrame:
    levels = np.quantile(runs, list(QUANTILES.values()), axis=0, method="inverted_cdf").astype(float)
    starts = pd.to_datetime([start + timedelta(day) for day in first.tolist()])
    return pd.DataFrame(dict(zip(_COLUMNS, (series, starts, np.nan, *levels, group, days), strict=True)))
