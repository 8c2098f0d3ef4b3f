"""The figures and tables of Chang, Crawford and Kaplan's preprint of 10 July 2020."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from campusscreen.companions.renewal.analyses import by_age, daily
from campusscreen.companions.renewal.plan import Plan
from campusscreen.companions.renewal.settings import GAMMAS, RenewalSettings
from campusscreen.published import Comparison, Reproduction

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Row(NamedTuple):
    """A published scenario. `published` follows the order of `_OUTCOMES`."""

    generation: str
    sensitivity_curve: str
    r0: float
    published: tuple[int, ...]


_R_SCREENED = {"perfect": 0.26, "step": 0.69, "kucirka": 0.97, "short-step": 1.11}
_FIGURE_7 = (
    Row("li", "kucirka", 1.0, (131, 102)),
    Row("li", "kucirka", 1.5, (187, 109)),
    Row("li", "kucirka", 2.0, (312, 124)),
    Row("li", "kucirka", 2.5, (658, 162)),
)
_TABLE_1 = (
    Row("li", "kucirka", 1.6, (472, 87, 152, 7)),
    Row("li", "step", 2.25, (465, 93, 155, 8)),
    Row("park", "kucirka", 1.4, (447, 87, 139, 7)),
    Row("park", "step", 1.8, (456, 99, 156, 8)),
)
_TABLE_2 = (
    Row("li", "kucirka", 2.3, (474, 143, 207, 11)),
    Row("li", "step", 4.8, (491, 150, 206, 12)),
    Row("park", "kucirka", 1.75, (459, 143, 194, 11)),
    Row("park", "step", 2.65, (499, 153, 197, 12)),
)
# Each source's days between tests, and its rows.
_SOURCES = {"Figure 7": (3, _FIGURE_7), "Table 1": (7, _TABLE_1), "Table 2": (3, _TABLE_2)}
_R0_LIMIT_BY_DELAY = {2: 1.9, 3: 1.65}
_FALSE_POSITIVE_BEDS = 90
# Each outcome's absolute and relative tolerance.
_OUTCOMES = {
    "total_infections": (0, 0.01),
    "mean_beds": (1.5, 0),
    "peak_beds": (1.5, 0),
    "positives_per_day": (0.6, 0),
}

_CURVE_CALIBRATION = "calibration: the 30-day cut and the gamma's last digits were chosen to match the paper"
_CALIBRATION = f"{_CURVE_CALIBRATION}, as was the handling of initial infections and false positives"
_KNOWN_GAPS = {
    "Figure 4, kucirka: r_screened": "The paper's own Table 1 implies 1.00",
    "Table 1, park, step, R0 1.8: total_infections": "The rest of the row agrees, so it may be a misprint",
}


def reproduce(slow: bool, seed: int) -> Reproduction:
    """Return the whole paper. Nothing in it is slow or random."""
    tables = {source: _table(interval, rows) for source, (interval, rows) in _SOURCES.items()}
    return Reproduction(
        list(_comparisons(tables)),
        _figures(),
        {source.lower().replace(" ", "-"): table for source, table in tables.items()},
    )


def _plan(**settings: Any) -> Plan:
    return Plan(RenewalSettings(**settings))


def _table(interval: float, rows: tuple[Row, ...]) -> pd.DataFrame:
    records = []
    for row in rows:
        inputs = {"generation": row.generation, "sensitivity_curve": row.sensitivity_curve, "r0": row.r0}
        plan = _plan(interval_days=interval, **inputs)
        records.append({**inputs, "r0_limit": plan.r0_limit().value, **plan.outcomes()})
    return pd.DataFrame(records)


def _comparisons(tables: dict[str, pd.DataFrame]) -> Iterator[Comparison]:
    for curve, published in _R_SCREENED.items():
        ours = _plan(sensitivity_curve=curve).r_screened
        yield _compare(f"Figure 4, {curve}: r_screened", published, ours, 0.01, basis=_CURVE_CALIBRATION)
    for source, (_, rows) in _SOURCES.items():
        for row, found in zip(rows, tables[source].to_dict("records"), strict=True):
            place = f"{source}, {row.generation}, {row.sensitivity_curve}"
            for (name, tolerances), value in zip(_OUTCOMES.items(), row.published, strict=False):
                yield _compare(f"{place}, R0 {row.r0:g}: {name}", value, found[name], *tolerances)
            if rows is not _FIGURE_7:
                yield _compare(f"{place}: r0_limit", row.r0, found["r0_limit"])
    for delay, published in _R0_LIMIT_BY_DELAY.items():
        limit = _plan(interval_days=3, delay_days=delay).r0_limit().value
        yield _compare(f"Tests every 3 days, li, kucirka, {delay} days' delay: r0_limit", published, limit)
    plateau = np.mean([days.loc[15:, "false_positive_beds"] for days in _figure_7_days().values()])
    basis = f"{_CALIBRATION}, and the average is taken from day 15 (the whole term's is about a tenth lower)"
    yield _compare("Figure 7: false positives in isolation", _FALSE_POSITIVE_BEDS, float(plateau), 3, basis=basis)


def _compare(
    quantity: str,
    published: float,
    ours: float,
    absolute: float = 0,
    relative: float = 0,
    basis: str = _CALIBRATION,
) -> Comparison:
    agrees = bool(abs(ours - published) <= absolute + relative * published)
    tolerance = f"Tolerance {relative:.0%}" if relative else f"Tolerance {absolute:g}"
    gap = "" if agrees or quantity not in _KNOWN_GAPS else f" {_KNOWN_GAPS[quantity]}."
    return Comparison(quantity, published, ours, agrees, f"{tolerance}; {basis}.{gap}")


def _figure_7_days() -> dict[str, pd.DataFrame]:
    return {f"R0 = {row.r0:g}": daily(_plan(interval_days=3, r0=row.r0)) for row in _FIGURE_7}


def _figures() -> dict[str, "Figure"]:
    from campusscreen.companions.renewal.figures import AGE, DAY, isolation_sketch, lines

    plans = {curve: _plan(sensitivity_curve=curve) for curve in _R_SCREENED}
    ages = {curve: by_age(plan) for curve, plan in plans.items()}
    plans["no screening"] = _plan().unscreened
    transmission = {
        f"{name}: R = {plan.r_screened:.2f}": by_age(plan)["transmission_screened"] for name, plan in plans.items()
    }
    generations = {name.capitalize(): by_age(_plan(generation=name, r0=1))["transmission"] for name in GAMMAS}
    totals = {name: days["total_infections"] for name, days in _figure_7_days().items()}

    def across_tests(column: str, title: str) -> "Figure":
        return lines({curve: table[column] for curve, table in ages.items()}, title, AGE)

    return {
        "figure-1": isolation_sketch(ages["perfect"]["transmission"], isolation_age=10),
        "figure-2": across_tests("sensitivity", "Test sensitivity"),
        "figure-3": across_tests("at_large", "Chance of being at large, with weekly tests"),
        "figure-4": lines(transmission, "Infections caused per day, with weekly tests", AGE),
        "figure-6": lines(generations, "Density of the generation time", AGE),
        "figure-7": lines(totals, "Infections so far, with tests every 3 days", DAY),
    }
