"""The renewal model's figures."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from campusscreen import style
from campusscreen.companions.renewal.settings import RenewalSettings

AGE = "Days since infection"
DAY = "Day of term"
_X_LABELS = {"interval_days": "Days between tests", "delay_days": "Days from test to isolation"}


def sweep(table: pd.DataFrame, name: str, settings: RenewalSettings) -> Figure:
    figure, (infections, beds, limit) = style.new_figure(1, 3, panel=(4.1, 3.4), sharex=True)
    screened = table.drop("none").sort_values(name)
    panels = (
        (infections, "total_infections", "Expected infections", settings.infection_cap),
        (beds, "peak_beds", "Isolation beds at the peak", settings.max_beds),
        (limit, "r0_limit", "Largest R0 held, on average", None),
    )
    marks = {"planned": ("o", style.INK), f"longest {name.removesuffix('_days')}": ("D", style.ORANGE)}
    for axis, column, title, cap in panels:
        axis.plot(screened[name], screened[column], marker=".", color=style.BLUE)
        for size, (row, (marker, colour)) in zip((10, 6), marks.items(), strict=True):
            if row in table.index:
                point = table.at[row, name], table.at[row, column]
                axis.plot(*point, marker, color=colour, markersize=size, label=row.capitalize())
        _level(axis, cap, "Cap")
        style.label(axis, title, _X_LABELS[name])
    _level(limit, settings.r0, "Assumed R0")
    for axis in figure.axes:
        _from_zero(axis)
    style.legend(infections)
    style.legend(limit)
    return figure


def scenario(daily: pd.DataFrame, settings: RenewalSettings) -> Figure:
    figure, (infections, beds) = style.new_figure(1, 2)
    infections.plot(daily["total_infections"], label="Planned")
    _level(infections, settings.infection_cap, "Cap")
    style.label(infections, "Expected infections so far", DAY)
    beds.stackplot(
        daily.index,
        daily["false_positive_beds"],
        daily["true_positive_beds"],
        labels=["False positives", "True positives"],
        colors=[style.SKY, style.BLUE],
    )
    _level(beds, settings.max_beds, "Beds on hand")
    style.label(beds, "People in isolation", DAY)
    for axis in figure.axes:
        _from_zero(axis)
        style.legend(axis)
    return figure


def r0_limit(curve: pd.DataFrame, limit: float, settings: RenewalSettings) -> Figure:
    figure, (infections, beds) = style.new_figure(1, 2)
    for axis, column, title, cap in (
        (infections, "total_infections", "Expected infections", settings.infection_cap),
        (beds, "peak_beds", "Isolation beds at the peak", settings.max_beds),
    ):
        axis.plot(curve[column])
        _level(axis, cap, "Cap")
        if not math.isnan(limit):
            axis.axvline(limit, color=style.ORANGE, label=f"Limit for the mean: {limit:g}")
        style.label(axis, title, "R0")
        _from_zero(axis)
    style.legend(infections)
    return figure


def risk(totals: np.ndarray, peak_beds: np.ndarray, settings: RenewalSettings) -> Figure:
    figure, (infections, beds) = style.new_figure(1, 2)
    style.band(infections, np.arange(totals.shape[1]), totals, style.BLUE, "Median and 95% of terms")
    _level(infections, settings.infection_cap, "Cap")
    style.label(infections, "Infections so far", DAY)
    style.legend(infections)
    beds.plot(np.sort(peak_beds), 100 * np.arange(1, len(peak_beds) + 1) / len(peak_beds), drawstyle="steps-post")
    if settings.max_beds is not None:
        beds.axvline(settings.max_beds, color=style.RED, linestyle="--", linewidth=1, label="Beds on hand")
        style.legend(beds)
    style.label(beds, "Terms in which the beds suffice", "Isolation beds", "%")
    for axis in figure.axes:
        _from_zero(axis)
    return figure


def profile(ages: pd.DataFrame) -> Figure:
    figure, (chances, transmission) = style.new_figure(1, 2)
    chances.plot(ages["sensitivity"], label="A test is positive")
    chances.plot(ages["at_large"], label="Still at large")
    style.label(chances, "Chances over an infection", AGE)
    transmission.plot(ages["transmission"], color=style.GREY, label="No screening")
    transmission.fill_between(ages.index, ages["transmission_screened"], color=style.BLUE, label="Planned")
    style.label(transmission, "Infections caused per day", AGE)
    for axis in figure.axes:
        _from_zero(axis)
        style.legend(axis)
    return figure


def lines(curves: dict[str, pd.Series], title: str, x: str) -> Figure:
    figure, axis = style.new_figure()
    for name, curve in curves.items():
        axis.plot(curve, label=name)
    style.label(axis, title, x)
    _from_zero(axis)
    style.legend(axis)
    return figure


def isolation_sketch(transmission: pd.Series, isolation_age: float) -> Figure:
    figure = lines({"Without isolation": transmission}, "Infections caused per day", AGE)
    axis, later = figure.axes[0], transmission.loc[isolation_age:]
    axis.fill_between(later.index, later, alpha=0.3, label=f"Prevented by isolation on day {isolation_age:g}")
    style.legend(axis)
    return figure


def _level(axis: Axes, height: float | None, name: str) -> None:
    if height is not None:
        axis.axhline(height, color=style.RED, linestyle="--", linewidth=1, label=name)


def _from_zero(axis: Axes) -> None:
    axis.set_ylim(0, 1.08 * axis.dataLim.ymax if axis.dataLim.ymax > 0 else 1)
    style.count_axis(axis)
