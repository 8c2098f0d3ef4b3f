"""The model's figures."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from campusscreen import style
from campusscreen.companions.continuous.situation import Situation
from campusscreen.wording import about
from simulator.continuous.model import Course, Epidemic, so_far
from simulator.continuous.threshold import r0_limit

if TYPE_CHECKING:
    import pandas as pd

_Curve = Callable[[Course], np.ndarray]
_CURVES: dict[str, _Curve] = {
    "Campus infections so far": lambda course: so_far(course["campus_infections"]),
    "Screening positives so far": lambda course: so_far(course.positives),
    "Infected and still mixing": lambda course: course.infected,
    "In isolation": lambda course: course.beds,
    "Uninfected": lambda course: course["uninfected"],
    "Recovered": lambda course: course["recovered"],
    "Infectious in the city": lambda course: course["community_infectious"],
}
_ASSUMPTION_TITLES = {
    "size_ratio": "City's size, in campuses",
    "coupling": "Coupling to the city",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
}


def scenario(situation: Situation, courses: Mapping[str, Course]) -> Figure:
    titles = (
        "Campus infections so far",
        "Infected and still mixing",
        "In isolation",
        "Infectious in the city",
    )
    return over_time(situation, courses, titles)


def alternatives(situation: Situation, courses: Mapping[str, Course]) -> Figure:
    titles = ("Screening positives so far", "Infected and still mixing", "Uninfected", "Recovered")
    return over_time(situation, courses, titles)


def over_time(situation: Situation, courses: Mapping[str, Course], titles: Sequence[str]) -> Figure:
    """Draw a panel for each title, two to a row, with the programme's days of testing shaded."""
    figure, _ = style.new_figure(len(titles) // 2, 2)
    dates = [situation.settings.date_of(day) for day in range(situation.settings.days + 1)]
    x = np.array(dates, dtype="datetime64[D]")
    tested = np.append(situation.screening.tests_per_person > 0, False)
    for axis, title in zip(figure.axes, titles, strict=True):
        for name, colour in _colours(courses).items():
            axis.plot(x, _CURVES[title](courses[name]), color=colour, linewidth=1.8, label=name)
        axis.fill_between(
            *(x, 0, 1),
            where=tested | np.roll(tested, 1),
            transform=axis.get_xaxis_transform(),
            color=style.GREY,
            alpha=0.12,
            linewidth=0,
            label="days with tests" if tested.any() else None,
        )
        axis.set_ylim(bottom=0)
        style.date_axis(axis, dates)
        if title == "Infectious in the city":
            style.label(axis, title, y="share of the city")
            axis.yaxis.set_major_formatter(PercentFormatter(1))
        else:
            style.label(axis, title, y="people")
            style.count_axis(axis)
    figure.legend(*axis.get_legend_handles_labels(), loc="outside upper center", ncols=7, frameon=False, fontsize=9)
    return figure


def found_against_symptoms(courses: Mapping[str, Course], day: int) -> Figure:
    """Draw the infectious people isolated by a test against those isolated by symptoms, up to `day`."""
    figure, axis = style.new_figure(panel=(7, 4.4))
    for name, colour in _colours(courses).items():
        exits, found = (so_far(courses[name][flow][:day]) for flow in ("symptom_exits", "true_positives"))
        axis.plot(exits, found, color=colour, linewidth=1.8, label=name, marker="o", markevery=[-1])
    axis.axline((0, 0), slope=1, color=style.INK, linestyle=":", linewidth=1, label="equal numbers")
    style.label(axis, "How infectious people are found", "by symptoms, so far", "by screening, so far")
    style.count_axis(axis)
    style.count_axis(axis, "x")
    style.legend(axis, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def grid(table: "pd.DataFrame") -> Figure:
    titles = {
        "averted": "Infections averted",
        "tests_per_averted": "Tests for each infection averted",
        "peak_beds": "Most people in isolation at once",
        "days_isolated_in_error": "Days isolated in error",
    }
    figure, _ = style.new_figure(2, 2)
    frequencies = list(table.sort_values("participation").groupby("rounds_per_week"))
    for axis, (column, title) in zip(figure.axes, titles.items(), strict=True):
        for index, (rounds, rows) in enumerate(frequencies):
            line = ("-", "--", ":", "-.")[index // len(style.COLOURS) % 4]
            axis.plot(rows["participation"], rows[column], "o" + line, markersize=4, label=f"{rounds:g} a week")
        style.label(axis, title, "participation")
        axis.xaxis.set_major_formatter(PercentFormatter(1))
        _from_zero(axis, table[column].min())
    style.legend(figure.axes[0], ncols=1 + len(frequencies) // 10)
    return figure


def threshold(epidemic: Epidemic, participation: float, rounds: float, sensitivity: float, cut: float) -> Figure:
    figure, axis = style.new_figure(panel=(7, 4.2))
    shares = np.linspace(0, 1, 2)
    for each in sorted({1, 2, 3, round(rounds, 2)}):
        limits = r0_limit(epidemic, shares * each / 7 * sensitivity, cut)
        axis.plot(shares, limits, linewidth=1.8, label=f"{each:g} a week")
    limit = r0_limit(epidemic, participation * rounds / 7 * sensitivity, cut)
    axis.plot(participation, limit, "o", color=style.INK, label="the programme")
    axis.hlines(epidemic.r0, 0, 1, color=style.GREY, linestyle=":", linewidth=1.2, label="r0 of each window")
    style.label(axis, "The highest r0 that screening holds", "participation", "r0")
    axis.xaxis.set_major_formatter(PercentFormatter(1))
    axis.set_ylim(bottom=0)
    style.legend(axis, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def assumptions(table: "pd.DataFrame", names: Sequence[str]) -> Figure:
    figure, _ = style.new_figure(len(names) // 2, 2, sharey=True)
    for axis, name in zip(figure.axes, names, strict=True):
        rows = table[table["assumption"] == name]
        bars = axis.bar([f"{value:g}" for value in rows["value"]], rows["averted"], width=0.6)
        axis.bar_label(bars, [about(value) for value in rows["averted"]], label_type="center", color="white")
        axis.axhline(table["averted"].iloc[0], color=style.INK, linestyle=":", linewidth=1.2, label="as set")
        style.label(axis, _ASSUMPTION_TITLES[name], y="infections averted")
        style.count_axis(axis)
        axis.margins(y=0.15)
    style.legend(figure.axes[0], loc="upper left")
    return figure


def fit(counts: "pd.DataFrame") -> Figure:
    figure, axes = style.new_figure(1, 2)
    for axis, (series, rows) in zip(axes, counts.groupby("series", sort=False), strict=True):
        weeks = list(rows["week_start"])
        axis.fill_between(weeks, rows["fitted_low"], rows["fitted_high"], alpha=0.18, linewidth=0)
        axis.plot(weeks, rows["fitted"], color=style.BLUE, linewidth=1.8, label="fitted curve, with 95% band")
        for used, fill, name in ((True, style.INK, "counted"), (False, "white", "counted, not fitted")):
            if (shown := rows["observed"].where(rows["used"] == used)).notna().any():
                axis.plot(weeks, shown, "o", color=style.INK, markerfacecolor=fill, markersize=5, label=name)
        style.label(axis, "Campus positives" if series == "positives" else "Community cases", "week of", "a week")
        style.date_axis(axis, weeks)
        _from_zero(axis, 0)
        style.legend(axis)
    return figure


def reproduction_numbers(table: "pd.DataFrame") -> Figure:
    """Draw the published reproduction numbers and their intervals beside the refitted ones."""
    figure, axes = style.new_figure(1, 2, sharey=True)
    for axis, (side, of_side) in zip(axes, table.groupby("side", sort=False), strict=True):
        for index, (name, rows) in enumerate(of_side.groupby("scenario")):
            x, published = rows["window"] + 0.2 * (index - 1), rows["published"]
            reach = (published - rows["published_low"], rows["published_high"] - published)
            axis.errorbar(x, published, reach, fmt="_", markersize=12, label=f"scenario {name}, published")
        refitted = of_side["window"] + 0.2 * (of_side["scenario"].factorize()[0] - 1)
        axis.plot(refitted, of_side["refitted"], "o", color=style.INK, markersize=3, label="refitted", zorder=3)
        axis.set_xticks(of_side["window"].unique())
        style.label(axis, side.capitalize(), "window", "reproduction number")
    style.legend(axes[0], loc="upper right")
    return figure


def _colours(courses: Mapping[str, Course]) -> dict[str, str]:
    screened = sorted((name for name in courses if name != "none"), key=lambda name: name != "programme")
    colours = dict(zip(screened, style.COLOURS, strict=False))
    return {name: colours.get(name, style.GREY) for name in courses}


def _from_zero(axis: Axes, least: float) -> None:
    if least >= 0:
        axis.set_ylim(0, 1.05 * axis.get_ylim()[1])
    style.count_axis(axis)
