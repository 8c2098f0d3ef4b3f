"""Rank and coverage plots."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from scipy.stats import binom

from campusscreen import style
from campusscreen.model.headlines import HEADLINES
from inference.ranks import coverage

KINDS = {"held_out": "Held-out simulations", "whole_fit": "Whole fits"}
_BINS = 10


@style.own_settings()
def draw_ranks(ranks: pd.DataFrame) -> Figure:
    """Draw a histogram per quantity, weekly ones pooled, on the range that chance allows 99% of the time."""
    quantities = ranks.columns.str.replace(r"\[.*", "", regex=True)
    panels = [(kind, name) for kind in ranks.index.unique("kind") for name in quantities.unique()]
    columns = min(quantities.nunique(), 6)
    figure, axes = style.new_figure(-(-len(panels) // columns), columns, panel=(2.3, 1.9), squeeze=False)
    for axis, (kind, name) in zip(axes.flat, panels, strict=False):
        own = ranks.loc[kind].loc[:, quantities == name].to_numpy()
        axis.axhspan(*np.array(binom.interval(0.99, len(own), 1 / _BINS)) / len(own) * _BINS, color=style.GRID)
        colour = style.BLUE if kind == "held_out" else style.ORANGE
        axis.hist(own.ravel(), _BINS, range=(0, 1), density=True, color=colour, rwidth=0.85)
        axis.set_title(f"{name}\n{KINDS[kind].lower()}", fontsize=9, color=style.INK)
        axis.set_yticks([])
    for axis in axes.flat[len(panels) :]:
        axis.set_visible(False)
    figure.supxlabel("Rank of the truth among the draws. Flat is right; the grey band is chance.", fontsize=10)
    return figure


@style.own_settings()
def draw_coverage(ranks: pd.DataFrame) -> Figure:
    """Draw how often each quantity's intervals hold the truth, against how often they claim to."""
    kinds, levels = ranks.index.unique("kind"), np.linspace(0, 1, 41)
    is_outcome = ranks.columns.isin(HEADLINES)
    figure, axes = style.new_figure(1, len(kinds), panel=(4.4, 4.0), squeeze=False)
    for axis, kind in zip(axes.flat, kinds, strict=True):
        own = ranks.loc[kind].to_numpy()
        chance = np.array(binom.interval(0.95, len(own), levels)) / len(own)
        axis.fill_between(levels, *chance, color=style.GRID, label="Chance (95%)")
        covered = np.array([coverage(own, level) for level in levels])
        axis.plot(levels, covered[:, ~is_outcome], color=style.BLUE, linewidth=0.8, alpha=0.6)[0].set_label(
            "Parameters"
        )
        axis.plot(levels, covered[:, is_outcome], color=style.RED, linewidth=1.5)[0].set_label("Headline outcomes")
        axis.xaxis.set_major_formatter(PercentFormatter(1))
        axis.yaxis.set_major_formatter(PercentFormatter(1))
        style.label(axis, f"{KINDS[kind]} ({len(own):,})", "Interval", "Holds the truth")
        style.legend(axis, loc="upper left")
    return figure
