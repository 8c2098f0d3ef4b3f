"""Figures of the counts, and of what lies behind them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from campusscreen import style
from campusscreen.analyses.fits.course import SOURCES, Course
from campusscreen.analyses.fits.nowcast import Nowcast
from campusscreen.analyses.fits.result import FitResult
from campusscreen.analyses.quantiles import QUANTILES, quantile_table
from campusscreen.model.observations import Track
from campusscreen.model.rows_of_runs import Rows
from campusscreen.model.series import SERIES, formats_of

_WEEKS_BEFORE_FORECAST = 8
_MODELLED = {"beds": "isolation beds", "campus_infections": "campus infections", "falling_ill": "people falling ill"}


def figure_name(series: str, group: str, groups: Sequence[str]) -> str:
    """Return a name that is safe for a file, whatever a group is called."""
    if group in groups:
        return f"{series.replace('_', '-')}-group-{list(groups).index(group) + 1}"
    return series.replace("_", "-") + ("-community" if group == "community" and series != "community_cases" else "")


def series_in_words(series: str, group: str) -> str:
    if series in SERIES:
        return SERIES[series].in_words(group)
    words = _MODELLED.get(series, series.replace("_", " "))
    return words if group == "all" else f"{words.removeprefix('campus ')} ({group})"


@style.own_settings()
def draw_counts(fit: FitResult, track: Track, given: Axes | None = None) -> Figure:
    (axis,) = style.panels(given, 1)
    series, group, table = track.series.name, track.rows.group, fit.predictive
    track, rows = _on_one_scale(track, table[(table["series"] == series) & (table["group"] == group)])
    days = draw_bands(axis, rows, style.BLUE, "Model")
    draw_observed(axis, fit.study.start, track)
    _finish(axis, fit, _capitalised(series_in_words(series, group)), series, set(track.rows.days.tolist()), days)
    return style.figure_of(axis)


@style.own_settings()
def draw_nowcast(fit: FitResult, nowcast: Nowcast) -> Figure:
    figure, axis = style.new_figure()
    track, start = nowcast.track, fit.study.start
    recent = track.rows.last > track.rows.last.max() - 7 * (
        _WEEKS_BEFORE_FORECAST if (track.rows.days >= 7).all() else 4
    )
    track = track.take(recent)
    track, rows = _on_one_scale(track, quantile_table(start, [(track, nowcast.counts[:, recent])]))
    days = draw_bands(axis, rows, style.ORANGE, "When all are in")
    draw_observed(axis, start, track, "Reported so far")
    _finish(axis, fit, f"Nowcast of {track.words}", track.series.name, set(track.rows.days.tolist()), days)
    return figure


@style.own_settings()
def draw_forecast(fit: FitResult, rows: pd.DataFrame, capacity: float | None, past: np.ndarray | None) -> Figure:
    """Draw the rows of one series and group, after the latest of its counts or of its estimated `past`."""
    figure, axis = style.new_figure()
    series, group, study = rows["series"].iloc[0], rows["group"].iloc[0], fit.study
    days = draw_bands(axis, rows, style.ORANGE, "Forecast")
    for track in fit.problem.tracks:
        if (track.series.name, track.rows.group) == (series, group):
            weekly = _by_week(track, study.weeks) if track.series.is_summed(track.rows) else track
            recent = weekly.take(weekly.rows.first >= 7 * (study.weeks - _WEEKS_BEFORE_FORECAST))
            label = "Reported so far" if track.rows.may_be_short else "Observed"
            days = [*draw_observed(axis, study.start, recent, label), *days] if len(recent.observed) else days
    if past is not None and past.shape[1]:
        earlier = study.week_starts[-_WEEKS_BEFORE_FORECAST:]
        style.band(axis, earlier, past[:, -len(earlier) :], style.BLUE, "Estimated so far")
        days = [*earlier, *days]
    if capacity is not None:
        axis.axhline(capacity, color=style.RED, linestyle="--", linewidth=1.2, label="Capacity")
    _finish(axis, fit, f"Forecast of {series_in_words(series, group)}", series, {7}, days)
    return figure


@style.own_settings()
def draw_sources(course: Course, weeks: Sequence[date], has_town: bool) -> Figure:
    figure, axis = style.new_figure()
    names = SOURCES if has_town else SOURCES | {"infections_from_community": "Caught off campus"}
    for (name, infections), colour in zip(course.sources.items(), style.COLOURS, strict=False):
        style.band(axis, weeks, infections, colour, names[name])
    finish_weekly(axis, "Where campus members were infected", "Infections per week", weeks)
    return figure


@style.own_settings()
def draw_reproduction(numbers: Mapping[str, np.ndarray], weeks: Sequence[date], title: str) -> Figure:
    figure, axis = style.new_figure()
    axis.axhline(1, color=style.INK, linewidth=0.8, linestyle=":")
    for (name, values), colour in zip(numbers.items(), cycle(style.COLOURS)):
        style.band(axis, weeks, values, colour, name)
    finish_weekly(axis, title, "People infected by each case", weeks)
    return figure


def draw_bands(axis: Axes, rows: pd.DataFrame, colour: str, name: str) -> list[date]:
    """Draw rows of a table shaped like `predictive.csv`, and return their first days."""
    days = list(rows["week_start"].dt.date)
    for low, high, alpha, words in (("q05", "q95", 0.17, "90% band"), ("q25", "q75", 0.3, "50% band")):
        if len(days) == 1:
            axis.vlines(days, rows[low], rows[high], color=colour, alpha=alpha, linewidth=12, label=words)
        else:
            axis.fill_between(days, rows[low], rows[high], color=colour, alpha=alpha, linewidth=0, label=words)
    axis.plot(days, rows["q50"], color=colour, linewidth=1.8, marker="_" if len(days) == 1 else "", label=name)
    return days


def draw_observed(axis: Axes, start: date, track: Track, label: str = "Observed") -> list[date]:
    days = np.array([start + timedelta(day) for day in track.rows.first.tolist()])
    is_total = not track.fitted.any() and track.rows.out_of is None and track.series.name == "positives"
    others = "Sum of the groups" if is_total else "Fitted by onset" if track.rows.lags else "Not fitted"
    censored = np.zeros(len(days), bool) if track.rows.limits is None else track.rows.limits > 0
    if track.rows.limits is not None and censored.any():
        axis.plot(
            days[censored], track.rows.limits[censored], "v", color=style.INK, mfc="white", label="Below this limit"
        )
    for chosen, fill, words in (
        (track.fitted & ~censored, style.INK, label),
        (~track.fitted & ~np.isnan(track.observed), "white", others),
    ):
        if chosen.any():
            size = 5 if len(days) < 30 else 3
            axis.plot(
                days[chosen],
                track.observed[chosen],
                "o",
                color=style.INK,
                mfc=fill,
                markersize=size,
                label=words,
                clip_on=False,
            )
    return list(days)


def finish_weekly(axis: Axes, title: str, y: str, weeks: Sequence[date], x: str = "Week starting") -> None:
    style.label(axis, title, x, y)
    style.date_axis(axis, weeks)
    style.count_axis(axis)
    # Headroom for the legend.
    axis.set_ylim(0, axis.get_ylim()[1] * 1.22)
    style.legend(axis, ncols=2 if len(axis.get_legend_handles_labels()[0]) > 2 else 1, loc="upper left")


def _on_one_scale(track: Track, rows: pd.DataFrame) -> tuple[Track, pd.DataFrame]:
    """Return counts of different lengths as means per day, since a week's total among days would look like a wave."""
    if not track.series.format.is_flow or len(set(track.rows.days)) == 1:
        return track, rows
    rows = rows.assign(**{name: rows[name] / rows["days"] for name in QUANTILES})
    return replace(track, observed=track.observed / track.rows.days), rows


def _by_week(track: Track, length: int) -> Track:
    """Return the totals of the weeks that have every day."""
    rows, totals = track.rows, track.weekly_totals(length, ~np.isnan(track.observed))
    weeks = np.flatnonzero(~np.isnan(totals))
    weekly = Rows(group=rows.group, people=rows.people, first=7 * weeks, days=np.full(len(weeks), 7))
    return Track(track.series, weekly, totals[weeks], np.ones(len(weeks), bool))


def _finish(axis: Axes, fit: FitResult, title: str, series: str, lengths: set[int], days: Sequence[date]) -> None:
    unit = {7: "Per week", 1: "Per day"}.get(min(lengths), "Count") if len(lengths) == 1 else "Mean per day"
    form = formats_of(fit.study.infection.preset).get(series)
    if series.endswith("beds") or (form and form.present):
        unit = "People"
    elif form and not form.whole:
        unit = "Concentration"
    finish_weekly(axis, title, unit, days, "Week starting" if lengths == {7} else "Date")


def _capitalised(words: str) -> str:
    return words[0].upper() + words[1:]
