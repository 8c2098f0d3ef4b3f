"""The dormitory model's figures. Curves and routes are those of the outbreak runs, as in the paper."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator, PercentFormatter

from campusscreen import style
from campusscreen.companions.dormitory.scenario import (
    STAGES,
    Scenario,
    reference_course,
    reference_share_infected,
)
from campusscreen.companions.dormitory.variations import POLICY_VALUES
from campusscreen.wording import join

_POLICY_TITLES = {
    "mask_share": ("Students in masks", "{:.0%}"),
    "cleanings_per_day": ("Cleanings a day", "{:g}"),
    "visit_share": ("Students who visit each day", "{:.1%}"),
    "elevator_limit": ("Riders in an elevator", "{:g}"),
    "room_size": ("Students in a room", "{:g}"),
    "population_scale": ("Population", "{:.0%}"),
}
_COLOURS = (style.INK, *style.COLOURS, style.GREY, "#8c510a")
_MOST_BINS = 30


def portrait(scenario: Scenario) -> Figure:
    figure, axes = style.new_figure(2, 2)
    _draw_totals(axes[0, 0], scenario)
    _draw_routes(axes[0, 1], scenario)
    _draw_course(axes[1, 0], scenario, ("susceptible", "removed"))
    _draw_course(axes[1, 1], scenario, ("exposed", "infectious"))
    return _captioned(figure, [scenario])


def comparison(scenarios: Mapping[str, Scenario]) -> Figure:
    figure, axes = style.new_figure(2, 2, panel=(5.6, 3.5))
    name, baseline = next(iter(scenarios.items()))
    _draw_probabilities(axes[0, 0], scenarios)
    _draw_curves(axes[0, 1], scenarios, "The mean outbreak", loc="upper left", bbox_to_anchor=(1, 1))
    _draw_routes(axes[1, 0], baseline, f" ({name})")
    _draw_totals(axes[1, 1], baseline, f" ({name})")
    return _captioned(figure, scenarios.values())


def course(scenario: Scenario) -> Figure:
    figure, axes = style.new_figure(1, 2)
    _draw_course(axes[0], scenario, ("susceptible", "removed"))
    _draw_course(axes[1], scenario, ("exposed", "infectious"))
    return _captioned(figure, [scenario])


def totals(scenarios: Mapping[str, Scenario]) -> Figure:
    figure, axes = style.new_figure(1, len(scenarios), panel=(5.6, 3.3), squeeze=False)
    for axis, (name, scenario) in zip(axes[0], scenarios.items(), strict=True):
        _draw_totals(axis, scenario, f" ({name})")
    return _captioned(figure, scenarios.values())


def routes(scenario: Scenario) -> Figure:
    figure, axis = style.new_figure(panel=(5.6, 3.3))
    _draw_routes(axis, scenario)
    return _captioned(figure, [scenario])


def policy_panels(scenarios: Mapping[tuple[str, float], Scenario]) -> Figure:
    figure, axes = style.new_figure(3, 2, sharey=True)
    for axis, policy in zip(axes.flat, POLICY_VALUES, strict=True):
        title, form = _POLICY_TITLES[policy]
        chosen = {form.format(value): one for (name, value), one in scenarios.items() if name == policy}
        _draw_curves(axis, chosen, title)
    return _captioned(figure, scenarios.values())


def refit(scenarios: Mapping[float, Scenario], table: pd.DataFrame) -> Figure:
    figure, (misfit, curves) = style.new_figure(1, 2)
    misfit.semilogx(table.index, table["distance"], "o-")
    misfit.set_xticks(table.index[::2], [f"{value:.2g}" for value in table.index[::2]])
    misfit.xaxis.set_minor_locator(NullLocator())
    misfit.yaxis.set_major_formatter(PercentFormatter(1))
    style.label(misfit, "Distance from the well-mixed epidemic", "Transmissibility", "Root mean square")
    settings = next(iter(scenarios.values())).settings
    target = reference_share_infected(settings)
    curves.plot(np.arange(settings.days) + 1, target, "--", color=style.RED, label=f"well mixed, R0 {settings.r0:g}")
    closest = {f"{value:.2g}": scenarios[value] for value in table.index[table["closest"]]}
    _draw_curves(curves, closest, "The closest mean outbreak")
    return _captioned(figure, scenarios.values())


def _captioned(figure: Figure, scenarios: Iterable[Scenario]) -> Figure:
    used = list(dict.fromkeys(one.settings.reading for one in scenarios))
    caveat = " Matched rules are a calibration to the paper." if "matched" in used else ""
    figure.supxlabel(f"Movement rules: {join(used)}.{caveat}", x=0.01, ha="left", fontsize=8.5, color=style.GREY)
    return figure


def _count(scenario: Scenario) -> str:
    return f"{scenario.outbreaks:,} of {scenario.settings.run_count:,}"


def _say_unavailable(axis: Axes) -> None:
    text = "Not available: no outbreak spread"
    axis.text(0.5, 0.3, text, ha="center", color=style.GREY, backgroundcolor="white", transform=axis.transAxes)


def _lay_out_bars(axis: Axes, names: Iterable[str]) -> None:
    labels = list(names)
    axis.set_yticks(range(len(labels)), labels)
    axis.set_ylim(len(labels) - 0.4, -0.6)
    axis.grid(axis="y", visible=False)
    axis.set_xlim(0, 1)
    axis.xaxis.set_major_formatter(PercentFormatter(1))


def _write_beside(axis: Axes, share: float, end: float, row: int) -> None:
    text = f"{share:.1%}" if share < 0.1 else f"{share:.0%}"
    axis.annotate(text, (end, row), (4, 0), textcoords="offset points", va="center", color=style.INK, fontsize=9)


def _draw_probabilities(axis: Axes, scenarios: Mapping[str, Scenario]) -> None:
    for row, (scenario, colour) in enumerate(zip(scenarios.values(), _COLOURS, strict=False)):
        axis.plot(scenario.interval, [row, row], color=colour, linewidth=2)
        axis.plot(scenario.probability, row, "o", color=colour, clip_on=False)
        _write_beside(axis, scenario.probability, scenario.interval[1], row)
    _lay_out_bars(axis, scenarios)
    threshold = next(iter(scenarios.values())).settings.threshold
    style.label(axis, "How likely is an outbreak?", f"Chance of {threshold:,} cases or more, with its 95% interval")


def _draw_routes(axis: Axes, scenario: Scenario, suffix: str = "") -> None:
    shares = scenario.route_shares
    if not scenario.settings.imports_per_day:
        del shares["import"]
    if np.isnan(shares["roommate"]):
        _say_unavailable(axis)
    else:
        axis.barh(range(len(shares)), list(shares.values()), height=0.65)
        for row, share in enumerate(shares.values()):
            _write_beside(axis, share, share, row)
    _lay_out_bars(axis, (route.replace("_", " ") for route in shares))
    style.label(axis, f"Where infections happen{suffix}", f"Share of infections in {scenario.outbreaks:,} outbreaks")


def _draw_totals(axis: Axes, scenario: Scenario, suffix: str = "") -> None:
    cases, is_outbreak = scenario.runs.totals, scenario.runs.is_outbreak
    width = cases.max() // _MOST_BINS + 1
    names = [f"under {scenario.settings.threshold:,} cases", f"outbreak: {_count(scenario)} runs"]
    edges = np.arange(0, cases.max() + width + 1, width) - 0.5
    parts: Any = [cases[~is_outbreak], cases[is_outbreak]]
    axis.hist(parts, edges.tolist(), stacked=True, color=[style.BLUE, style.RED], label=names)
    axis.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    style.count_axis(axis, "x")
    style.legend(axis)
    style.label(axis, f"Infections in each run{suffix}", f"Students infected in {scenario.settings.days} days", "Runs")


def _draw_curves(axis: Axes, scenarios: Mapping[str, Scenario], title: str, **placing: Any) -> None:
    for (name, scenario), colour in zip(scenarios.items(), _COLOURS, strict=False):
        days = np.arange(scenario.settings.days) + 1
        axis.plot(days, scenario.share_infected, color=colour, label=f"{name}: {_count(scenario)}")
    if not any(scenario.outbreaks for scenario in scenarios.values()):
        _say_unavailable(axis)
    axis.set_ylim(0, 1.02)
    axis.yaxis.set_major_formatter(PercentFormatter(1))
    style.legend(axis, title="Outbreaks", title_fontsize=9, alignment="left", fontsize=8.5, **placing)
    style.label(axis, title, "Day", "Infected so far")


def _draw_course(axis: Axes, scenario: Scenario, stages: tuple[str, str]) -> None:
    mean, reference = scenario.course, reference_course(scenario.settings)
    for stage in stages:
        colour = (style.BLUE, style.ORANGE, style.RED, style.GREEN)[STAGES.index(stage)]
        axis.plot(mean.index, mean[stage], color=colour, linewidth=1.3, label=stage)
        axis.plot(reference.index, reference[stage], "--", color=colour, linewidth=1)
    axis.plot([], [], "--", color=style.GREY, linewidth=1, label="well mixed")
    if not scenario.outbreaks:
        _say_unavailable(axis)
    style.count_axis(axis)
    style.legend(axis)
    style.label(axis, f"The mean of {scenario.outbreaks:,} outbreaks", "Day", "Students")
