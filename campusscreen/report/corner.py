"""The corner plot of a posterior."""

import numpy as np
import pandas as pd
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from campusscreen import style

_BINS = 36
_MARGIN_INCHES = 1.1
_SHADES = LinearSegmentedColormap.from_list("density", ["white", style.SKY, style.BLUE, style.INK])


@style.own_settings()
def draw_corner(draws: pd.DataFrame, marked: pd.Series | None = None) -> Figure:
    """Draw each column alone and against each other. `marked` is a point to compare with."""
    size = draws.shape[1]
    width, height = 1.45 * size + _MARGIN_INCHES, 1.4 * size + _MARGIN_INCHES
    figure = style.Figure(figsize=(width, height), facecolor="white")
    margins = {"left": _MARGIN_INCHES / width, "bottom": _MARGIN_INCHES / height, "right": 0.985, "top": 0.985}
    grid = figure.add_gridspec(size, size, wspace=0.08, hspace=0.08, **margins)
    ranges = {name: _range(draws[name], None if marked is None else marked[name]) for name in draws}
    for row, upward in enumerate(draws):
        for column, across in enumerate(draws.columns[: row + 1]):
            axis = figure.add_subplot(grid[row, column])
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
                    side.set_label_text(style.plain(name).replace("[", "\n["), fontsize=9, color=style.INK)
                else:
                    side.set_ticks([])
    return figure


def _range(values: pd.Series, marked: float | None) -> tuple[float, float]:
    low, high = values.quantile([0.001, 0.995])
    if marked is not None:
        low, high = min(low, marked - 0.03 * (high - low)), max(high, marked + 0.03 * (high - low))
    return low, max(high, low + 1e-12)
