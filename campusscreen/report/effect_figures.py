"""Figures of what screening prevented."""

from collections.abc import Mapping, Sequence
from datetime import date
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from campusscreen import style
from campusscreen.analyses.assumptions.alternatives import FORM, in_words
from campusscreen.wording import long_date

_TITLES = {
    "campus_infections": "Campus infections in all",
    "averted": "Campus infections averted in all",
    "community_averted": "Community infections averted in all",
    "beds": "Isolation beds at each week's peak",
}
_MOST_BANDS = 5


@style.own_settings()
def draw_running(weekly: pd.DataFrame, outcome: str, capacity: float | None = None) -> Figure:
    """Draw an outcome by week for each scenario, with the projected weeks and the follow-up shaded."""
    names, (width, height) = list(weekly.index.unique("scenario")), style.PANEL_INCHES
    figure, axis = style.new_figure(panel=(width, height + 0.1 * len(names)))
    looks = zip(cycle(style.COLOURS), (line for line in ("-", "--", ":", "-.") for _ in style.COLOURS))
    for name, (colour, line) in zip(names, [(style.GREY, "-"), *looks], strict=False):
        rows = weekly.loc[name]
        if name == "none" and outcome.endswith("averted"):
            continue
        if len(names) <= _MOST_BANDS:
            axis.fill_between(
                rows.index,
                rows[f"{outcome}_low"],
                rows[f"{outcome}_high"],
                color=colour,
                alpha=0.16,
                linewidth=0,
            )
        axis.plot(rows.index, rows[outcome], line, color=colour, linewidth=1.8, label=style.plain(name, 26))
    happened, counted = rows.index[~rows["projected"]], rows.index[~rows["follow_up"]]
    if 0 < len(happened) < len(counted):
        look: Any = {"facecolor": "none", "edgecolor": style.GRID, "hatch": "///", "linewidth": 0, "zorder": 0}
        axis.axvspan(happened[-1], counted[-1], label="Projected", **look)
        axis.axvline(happened[-1], color=style.GREY, linewidth=1)
    if rows["follow_up"].any():
        look = {"color": style.GRID, "alpha": 0.5, "linewidth": 0, "zorder": 0}
        axis.axvspan(counted[-1], rows.index[-1], label="Projected, with no screening", **look)
    if capacity is not None:
        axis.axhline(capacity, color=style.RED, linestyle="--", linewidth=1.2, label="Capacity")
    style.label(axis, _TITLES[outcome], "Week ending" if outcome == "beds" else "By this date")
    style.date_axis(axis, list(rows.index.date))
    style.count_axis(axis)
    # Below the axes, since the bands can fill them.
    style.legend(figure, loc="outside lower center", ncols=2)
    return figure


@style.own_settings()
def draw_outbreaks(sizes: Mapping[str, np.ndarray], threshold: float) -> Figure:
    """Draw, for each scenario, the chance of at least so many infections."""
    figure, axis = style.new_figure()
    counts = np.geomspace(1, max(*(own.max() for own in sizes.values()), 2 * threshold, 10), 200)
    for (name, own), colour in zip(sizes.items(), cycle(style.COLOURS)):
        words = "As things stand" if name == "actual" else style.plain(name, 26)
        axis.plot(counts, (own[:, None] >= counts).mean(axis=0), color=colour, linewidth=1.8, label=words)
    axis.axvline(threshold, color=style.GREY, linestyle=":", label="An outbreak")
    axis.set(xscale="log", ylim=(0, 1.02))
    axis.yaxis.set_major_formatter("{x:.0%}")
    style.label(axis, "How large it could get", "Campus infections", "Chance of at least this many")
    style.count_axis(axis, "x")
    style.legend(axis)
    return figure


@style.own_settings()
def draw_assumptions(table: pd.DataFrame, end: date) -> Figure:
    """Draw infections averted under each assumption, the study's own first."""
    figure, axis = style.new_figure(panel=(5.4, 1.2 + 0.27 * len(table)))
    places = -np.arange(len(table))
    trusted = table["trustworthy"].to_numpy()
    axis.axvline(table["averted"].iloc[0], color=style.GREY, linewidth=1)
    axis.hlines(places, table["averted_low"], table["averted_high"], color=style.SKY, linewidth=3)
    axis.plot(table["averted"][trusted], places[trusted], "o", color=style.BLUE)
    if not trusted.all():
        axis.plot(
            table["averted"][~trusted],
            places[~trusted],
            "o",
            color=style.RED,
            mfc="white",
            label="Not to be trusted",
        )
        style.legend(figure, loc="outside lower right")
    names = [
        in_words(name, value) if name == FORM else f"{name.replace('_', ' ')} {value}".strip()
        for name, value in table.index
    ]
    axis.set_yticks(places, [style.plain(name, 44) for name in names])
    axis.set_xlim(left=min(0, axis.get_xlim()[0]))
    axis.locator_params(axis="x", nbins=4)
    style.label(axis, "Other assumptions", f"Averted by {long_date(end)}")
    style.count_axis(axis, "x")
    return figure


@style.own_settings()
def draw_movement(summaries: Sequence[Mapping[str, Any]]) -> Figure:
    """Draw each successive fit's estimates, at the date to which its data ran."""
    figure, axis = style.new_figure()
    places = np.arange(len(summaries))
    series = (
        ("campus_infections", "Campus infections", style.GREY, -0.08),
        ("averted", "Averted", style.BLUE, 0.08),
    )
    for name, words, colour, shift in series:
        low, middle, high = ([summary[name + part] for summary in summaries] for part in ("_low", "", "_high"))
        axis.vlines(places + shift, low, high, color=colour, alpha=0.5, linewidth=3)
        axis.plot(places + shift, middle, "o-", color=colour, linewidth=1, label=words)
    every = -(-len(summaries) // 5)
    axis.set_xticks(
        places[::every], [f"{date.fromisoformat(summary['by_date']):%d %b}" for summary in summaries[::every]]
    )
    axis.set_xlim(-0.5, len(summaries) - 0.5)
    axis.set_ylim(bottom=min(0, axis.get_ylim()[0]))
    style.label(axis, "How the estimates moved", "Fitted to data up to")
    style.count_axis(axis)
    style.legend(axis)
    return figure
