"""The corner plot of a posterior."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from campusscreen import style

_BINS = 36
_LETTERS, _TICK_INCHES, _LINE_INCHES = 18, 0.9, 0.16
_SHADES = LinearSegmentedColormap.from_list("density", ["white", style.SKY, style.BLUE, style.INK])


@style.own_settings()
def draw_corner(draws: pd.DataFrame, marked: pd.Series | None = None, given: Any = None) -> Figure:
    """Draw each column alone and against each other, on any `given` axes. `marked` is a point to compare with."""
    size, labels = draws.shape[1], {name: style.wrapped(name, _LETTERS) for name in draws}
    axes = _new_axes(size, list(labels.values())) if given is None else _lower_triangle(given, size)
    ranges = {name: _range(draws[name], None if marked is None else marked[name]) for name in draws}
    for row, upward in enumerate(draws):
        for column, across in enumerate(draws.columns[: row + 1]):
            axis = axes[row, column]
            if row == column:
                axis.stairs(
                    *np.histogram(draws[across], _BINS, ranges[across]),
                    fill=True,
                    color=style.BLUE,
                    alpha=0.8,
                )
            else:
                counts = np.histogram2d(draws[upward], draws[across], _BINS, [ranges[upward], ranges[across]])[0]
                extent = (*ranges[across], *ranges[upward])
                axis.imshow(
                    counts**0.7,
                    _SHADES,
                    origin="lower",
                    aspect="auto",
                    extent=extent,
                    interpolation="bilinear",
                )
            if marked is not None and row == column:
                axis.axvline(marked[across], color=style.RED)
            elif marked is not None:
                axis.plot(marked[across], marked[upward], "x", color=style.RED)
            axis.set_xlim(ranges[across])
            axis.spines[["top", "right"]].set_visible(False)
            axis.spines[["left", "bottom"]].set_color(style.GREY)
            axis.tick_params(labelsize=8, color=style.GREY)
            for side, name, shown in (
                (axis.xaxis, across, row == size - 1),
                (axis.yaxis, upward, column == 0 and row > 0),
            ):
                if shown:
                    side.set_major_locator(MaxNLocator(3, prune="both", min_n_ticks=3))
                    side.set_major_formatter("{x:.4g}")
                    side.set_tick_params(labelrotation=45 if side is axis.xaxis else 0)
                    side.set_label_text(labels[name], fontsize=9, color=style.INK)
                else:
                    side.set_ticks([])
    figure = style.figure_of(axes[0, 0])
    if given is None:
        figure.align_labels()
    return figure


def _new_axes(size: int, labels: list[str]) -> dict[tuple[int, int], Axes]:
    margin = _TICK_INCHES + _LINE_INCHES * max(label.count("\n") + 1 for label in labels)
    width, height = 1.5 * size + margin, 1.5 * size + margin
    figure = style.Figure(figsize=(width, height), facecolor="white")
    edges = {"left": margin / width, "bottom": margin / height, "right": 1 - 0.1 / width, "top": 1 - 0.1 / height}
    grid = figure.add_gridspec(size, size, wspace=0.08, hspace=0.08, **edges)
    return {(row, column): figure.add_subplot(grid[row, column]) for row in range(size) for column in range(row + 1)}


def _lower_triangle(given: Any, size: int) -> dict[tuple[int, int], Axes]:
    axes = {divmod(place, size): axis for place, axis in enumerate(style.panels(given, size * size))}
    for (row, column), axis in axes.items():
        axis.set_visible(column <= row)
    return axes


def _range(values: pd.Series, marked: float | None) -> tuple[float, float]:
    low, high = values.quantile([0.001, 0.995])
    if marked is not None:
        low, high = min(low, marked - 0.03 * (high - low)), max(high, marked + 0.03 * (high - low))
    return low, max(high, low + 1e-12)
