"""Figures of the weekly counts, and of what lies behind them."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from campusscreen import style
from campusscreen.fits.course import SOURCES, Course
from campusscreen.fits.fit import Fit
from campusscreen.fits.verdict import SERIES_NAMES

_WEEKS_BEFORE_FORECAST = 8


def draw_counts(fit: Fit, series: str) -> Figure:
    figure, axis = style.new_figure()
    draw_bands(axis, fit.predictive, series, style.BLUE, "Model")
    draw_observed(axis, fit, series)
    finish_weekly(axis, SERIES_NAMES[series].capitalize(), "Per week", fit.study.week_starts)
    return figure


def draw_forecast(fit: Fit, forecast: pd.DataFrame, series: str) -> Figure:
    figure, axis = style.new_figure()
    first = max(fit.study.weeks - _WEEKS_BEFORE_FORECAST, 0)
    coming = draw_bands(axis, forecast, series, style.ORANGE, "Forecast")
    draw_observed(axis, fit, series, first)
    finish_weekly(axis, f"Forecast of {SERIES_NAMES[series]}", "Per week", [*fit.study.week_starts[first:], *coming])
    return figure


def draw_sources(course: Course, weeks: Sequence[date]) -> Figure:
    figure, axis = style.new_figure()
    for (name, infections), colour in zip(course.sources.items(), style.COLOURS, strict=False):
        style.band(axis, weeks, infections, colour, SOURCES[name])
    finish_weekly(axis, "Where campus members were infected", "Infections per week", weeks)
    return figure


def draw_reproduction(numbers: Mapping[str, np.ndarray], weeks: Sequence[date], title: str) -> Figure:
    figure, axis = style.new_figure()
    axis.axhline(1, color=style.INK, linewidth=0.8, linestyle=":")
    for (name, values), colour in zip(numbers.items(), style.COLOURS, strict=False):
        style.band(axis, weeks, values, colour, name)
    finish_weekly(axis, title, "People infected by each case", weeks)
    return figure


def draw_bands(axis: Axes, table: pd.DataFrame, series: str, colour: str, name: str) -> list[date]:
    """Draw one series of a table shaped like `predictive.csv`, and return its weeks."""
    rows = table[table["series"] == series]
    weeks = list(rows["week_start"].dt.date)
    for low, high, alpha, words in (("q05", "q95", 0.17, "90% band"), ("q25", "q75", 0.3, "50% band")):
        if len(weeks) == 1:
            axis.vlines(weeks, rows[low], rows[high], color=colour, alpha=alpha, linewidth=12, label=words)
        else:
            axis.fill_between(weeks, rows[low], rows[high], color=colour, alpha=alpha, linewidth=0, label=words)
    axis.plot(weeks, rows["q50"], color=colour, linewidth=1.8, marker="_" if len(weeks) == 1 else "", label=name)
    return weeks


def draw_observed(axis: Axes, fit: Fit, series: str, first: int = 0) -> None:
    study = fit.study
    weeks, counts = (
        np.array(study.week_starts[first:]),
        np.array(getattr(study.counts, series)[first:], dtype=float),
    )
    fitted = np.array([count is not None for count in study.fitted_counts[series][first:]])
    for chosen, fill, words in (
        (fitted, style.INK, "Observed"),
        (~fitted & ~np.isnan(counts), "white", "Not fitted"),
    ):
        if chosen.any():
            axis.plot(
                weeks[chosen],
                counts[chosen],
                "o",
                color=style.INK,
                mfc=fill,
                markersize=5,
                label=words,
                clip_on=False,
            )


def finish_weekly(axis: Axes, title: str, y: str, weeks: Sequence[date], x: str = "Week starting") -> None:
    style.label(axis, title, x, y)
    style.date_axis(axis, weeks)
    style.count_axis(axis)
    # Headroom for the legend.
    axis.set_ylim(0, axis.get_ylim()[1] * 1.15)
    style.legend(axis, ncols=2 if len(axis.get_legend_handles_labels()[0]) > 3 else 1)
