"""One look for every figure. Pyplot is never touched, and the caller's settings neither count nor change."""

import io
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, date
from functools import cache
from typing import Any

import numpy as np
from anyascii import anyascii
from matplotlib import dates as mdates
from matplotlib import figure as mfigure
from matplotlib import style as mstyle
from matplotlib.axes import Axes
from matplotlib.font_manager import fontManager, get_font
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter

from campusscreen.errors import InputError

INK, GREY, GRID = "#1d2733", "#7a8591", "#e4e8ec"
# Okabe and Ito's colours, which stay apart under colour blindness.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = COLOURS = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#cc79a7",
    "#56b4e9",
)
_USUAL_FONT = "DejaVu Sans"
PANEL_INCHES = (5.0, 3.3)


class Figure(mfigure.Figure):
    """A figure that a notebook shows, even if pyplot was never imported."""

    def draw(self, renderer: Any) -> None:
        for text in self.findobj(Text):
            own = text.get_fontfamily()
            if further := sorted({*filter(None, map(_font_for, text.get_text()))} - {_USUAL_FONT, *own}):
                text.set_fontfamily([*own, *further])
        super().draw(renderer)

    def _repr_png_(self) -> bytes:
        return to_bytes(self, dpi=100)


@contextmanager
def own_settings() -> Iterator[None]:
    """Draw under matplotlib's defaults. Every way in to the drawing of figures goes through this."""
    with mstyle.context(["default", {"svg.hashsalt": "campusscreen", "svg.fonttype": "path"}]):
        yield


def new_figure(
    rows: int = 1, columns: int = 1, *, panel: tuple[float, float] = PANEL_INCHES, **options: Any
) -> tuple[Figure, Any]:
    """Return a figure and its axes, as `subplots` does. `panel` is the size of one, in inches."""
    figure = Figure(figsize=(panel[0] * columns, panel[1] * rows), layout="constrained", facecolor="white")
    axes = figure.subplots(rows, columns, **options)
    for axis in figure.axes:
        axis.spines[["top", "right"]].set_visible(False)
        axis.spines[["left", "bottom"]].set_color(GREY)
        axis.tick_params(color=GREY, labelcolor=INK, labelsize=9.5)
        axis.grid(axis="y", color=GRID, linewidth=0.8)
        axis.set_axisbelow(True)
        axis.set_prop_cycle(color=COLOURS)
    return figure, axes


def panels(given: Any, count: int, panel: tuple[float, float] = PANEL_INCHES, across: int = 3) -> list[Axes]:
    """Return the caller's axes, of which there must be so many, or those of a new figure."""
    if given is None:
        figure, axes = new_figure(-(-count // across), min(count, across), panel=panel, squeeze=False)
        for spare in axes.flat[count:]:
            figure.delaxes(spare)
        return list(axes.flat[:count])
    axes = np.ravel(np.array(given, object)).tolist()
    if not all(isinstance(axis, Axes) for axis in axes):
        raise InputError(f"ax: expected matplotlib Axes, such as subplots gives, found {type(given).__name__}.")
    if len(axes) != count:
        raise InputError(f"ax: expected {count} Axes for this plot, found {len(axes)}. Give that many, or none.")
    return axes


def figure_of(axis: Axes) -> Any:
    return axis.figure.figure  # past any subfigure


def wrapped(name: str, width: int) -> str:
    """Return a parameter's name on short lines, with any group and date on their own."""
    stem, _, rest = name.partition("[")
    lines = [line.replace(" ", "_") for line in textwrap.wrap(stem.replace("_", " "), width)]
    lines = [f"{line}_" for line in lines[:-1]] + lines[-1:]
    for part in rest.removesuffix("]").split(", ") if rest else ():
        lines += textwrap.wrap(part, width, max_lines=2, placeholder="…")
    return "\n".join(map(plain, lines))


def label(axis: Axes, title: str = "", x: str = "", y: str = "") -> None:
    axis.set_title(plain(title), loc="left", fontsize=11, fontweight="bold", color=INK)
    axis.set_xlabel(plain(x), color=INK)
    axis.set_ylabel(plain(y), color=INK)


def legend(owner: Axes | mfigure.Figure, **options: Any) -> None:
    owner.legend(**{"frameon": False, "fontsize": 9, **options})


def plain(text: str, longest: int | None = None) -> str:
    """Return a user's text as matplotlib will show it letter for letter, and not as mathematics.

    Letters that no installed font has are spelt in Latin ones, where they would be empty boxes.
    """
    text = "".join(letter if _font_for(letter) else anyascii(letter) for letter in text)
    if longest and len(text) > longest:
        text = "\n".join(textwrap.wrap(text, longest, max_lines=2, placeholder="…"))
    # A legend drops labels that begin with an underscore.
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


@cache
def _font_for(letter: str) -> str | None:
    """Return the name of a font that has this letter."""
    if letter.isascii():
        return _USUAL_FONT
    fonts = (
        font
        for font in fontManager.ttflist
        if (font.style, font.weight) == ("normal", 400) and "Last Resort" not in font.name
    )
    for font in sorted(fonts, key=lambda font: (font.name != _USUAL_FONT, "Sans" not in font.name, font.name)):
        with suppress(OSError, RuntimeError):  # it may have been removed since it was listed
            if get_font(font.fname).get_char_index(ord(letter)):
                return font.name
    return None


def band(axis: Axes, x: Any, runs: np.ndarray, colour: str, name: str | None = None, level: float = 0.95) -> None:
    """Draw the median of `runs`, whose first axis is the run, on its central interval."""
    low, middle, high = np.quantile(runs, [(1 - level) / 2, 0.5, (1 + level) / 2], axis=0)
    axis.fill_between(x, low, high, color=colour, alpha=0.18, linewidth=0)
    axis.plot(x, middle, color=colour, linewidth=1.8, label=name)


def date_axis(axis: Axes, days: Sequence[date]) -> None:
    """Put at most six ticks on whole weeks from the first day."""
    weeks = (days[-1] - days[0]).days // 7 + 1
    axis.set_xticks(mdates.date2num(days[0]) + 7 * np.arange(0, weeks, -(-weeks // 6)))
    axis.xaxis.set_major_formatter(FuncFormatter(_day_and_month))


def _day_and_month(number: float, position: int) -> str:
    return f"{mdates.num2date(number, UTC):%d %b}".lstrip("0")


def count_axis(axis: Axes, which: str = "y") -> None:
    """Write numbers in full, with thousands separators."""
    getattr(axis, f"{which}axis").set_major_formatter(FuncFormatter(_in_full))


def _in_full(number: float, position: int) -> str:
    return f"{number:,.10g}".replace("-", "−")


def to_bytes(figure: mfigure.Figure, kind: str = "png", dpi: int = 130) -> bytes:
    """Return a figure as a PNG or SVG file. The same figure gives the same bytes."""
    file = io.BytesIO()
    metadata = {"Date": None, "Creator": None, "Format": None, "Type": None} if kind == "svg" else {"Software": None}
    with own_settings():
        figure.savefig(file, format=kind, dpi=dpi, metadata=metadata)
    return file.getvalue()
