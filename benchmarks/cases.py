"""Small studies that are hard to fit."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

import campusscreen as cs

_MEASLES = """
campus = { population = 18000, initial_cases = 1, outside_rate = 0 }
disease.preset = "measles"
vaccination = { share = 0.93, effectiveness = 0.97 }
data.series = "series.csv"
"""


def measles(cases: Sequence[int], folder: Path) -> cs.Study:
    """Return an outbreak from one index case, with these weekly cases."""
    weeks = pd.date_range("2027-01-18", periods=len(cases), freq="7D")
    folder.mkdir(parents=True, exist_ok=True)
    table = pd.DataFrame({"start": weeks, "days": 7, "group": "all", "series": "cases", "value": cases})
    table.to_csv(folder / "series.csv", index=False)
    (folder / "study.toml").write_text(_MEASLES)
    return cs.load_study(folder / "study.toml")


def spike() -> cs.Study:
    """Return a quiet term with one week of 120 positives."""
    weeks = pd.date_range("2021-09-06", periods=6, freq="7D")
    return cs.load_study(
        pd.DataFrame({"week_start": weeks, "tests": 2500, "positives": [2, 1, 3, 120, 4, 2]}), campus=3000
    )
