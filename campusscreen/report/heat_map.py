"""The heat map of a sweep."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, Normalize
from matplotlib.figure import Figure

from campusscreen import arguments, style
from campusscreen.errors import InputError
from campusscreen.study.policy import Policy
from campusscreen.wording import about, significant

_MOST_PANELS, _MOST_LABELLED = 12, 8


@style.own_settings()
def plot_sweep(
    table: pd.DataFrame, x: str | None = None, y: str | None = None, outcome: str = "averted", ax: Any = None
) -> Figure:
    """Draw an outcome of a sweep as a heat map, with a panel for each value of any further settings.

    Args:
        table: From `sweep`, or some of its rows.
        x: The setting across. By default the first that varies.
        y: The setting upward. By default the next.
        outcome: Any of the table's numbers, such as `"peak_beds_high"`.
        ax: A matplotlib Axes for each panel. By default there is a new figure.
    """
    arguments.instance("table", table, pd.DataFrame, "sweep")
    settings = [name for name in table if str(name).partition(".")[0] in Policy.model_fields]
    if "isolation_days_low" in table:  # it is the outcome of that name
        settings = [name for name in settings if name != "isolation_days"]
    if not settings or table.empty:
        raise InputError("table: it has no settings, or no rows. Give the result of sweep.")
    arguments.one_of("outcome", outcome, [name for name in table.select_dtypes("number") if name not in settings])
    cells = table[settings].map(_spelt)
    free = [name for name in settings if cells[name].nunique() > 1 and name not in (x, y)]
    x = arguments.one_of("x", x or (free.pop(0) if free else settings[0]), settings)
    y = arguments.one_of("y", y, [name for name in settings if name != x]) if y else free.pop(0) if free else ""
    cells[""], cells[outcome] = "", table[outcome].replace([np.inf, -np.inf], np.nan)
    if cells.duplicated(settings).any() or cells[outcome].isna().all():
        raise InputError(f"table: expected a row for each combination, and a finite {outcome} in some of them.")
    parts = list(cells.groupby(free or [""], sort=False))
    if len(parts) > _MOST_PANELS:
        raise InputError(
            f"table: its further settings make {len(parts)} panels, of {_MOST_PANELS} at most. Take some rows."
        )
    low, high = cells[outcome].min(), cells[outcome].max()
    look = (
        {"norm": CenteredNorm(0, max(-low, high)), "cmap": "RdBu"}
        if low < 0 < high
        else {"norm": Normalize(low, high), "cmap": "viridis"}
    )
    for (values, rows), axis in zip(parts, axes := style.panels(ax, len(parts), (4.2, 3.4)), strict=True):
        grid = rows.pivot(index=y, columns=x, values=outcome).reindex(
            index=cells[y].unique(), columns=cells[x].unique()
        )
        image = _draw_grid(axis, grid, look)
        style.label(axis, ", ".join(f"{name} {value}" for name, value in zip(free, values, strict=False)), x, y)
    bar = axes[0].figure.colorbar(image, ax=axes, label=style.plain(outcome))
    style.count_axis(bar.ax)
    return style.figure_of(axes[0])


def _draw_grid(axis: Axes, grid: pd.DataFrame, look: dict[str, Any]) -> Any:
    image = axis.imshow(grid, origin="lower", aspect="auto", **look)
    for side, labels in ((axis.xaxis, grid.columns), (axis.yaxis, grid.index)):
        every = -(-len(labels) // _MOST_LABELLED)
        side.set_ticks(range(0, len(labels), every), [style.plain(label, 16) for label in labels[::every]])
    axis.grid(False)
    for (row, column), value in np.ndenumerate(grid.to_numpy()) if max(grid.shape) <= _MOST_LABELLED else ():
        is_dark = np.dot(image.to_rgba(value)[:3], (0.3, 0.59, 0.11)) < 0.5
        words = "" if np.isnan(value) else about(value) if abs(value) >= 10 else significant(value, 2)
        axis.text(column, row, words, ha="center", va="center", fontsize=8, color="white" if is_dark else style.INK)
    return image


def _spelt(value: object) -> str:
    if pd.isna(value) is True:
        return "as it was"
    return f"{value:.10g}" if isinstance(value, float) else str(value)
