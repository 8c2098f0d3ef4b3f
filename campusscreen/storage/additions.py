"""Add later results to a fit's folder, and to its report."""

import os
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import pandas as pd

from campusscreen.errors import InputError
from campusscreen.fits.fit import Fit
from campusscreen.fits.verdict import SERIES_NAMES
from campusscreen.report.count_figures import draw_forecast
from campusscreen.report.explorer import explorer_data
from campusscreen.report.page import fill_slot, render
from campusscreen.storage.folder import Files, Folder
from campusscreen.storage.results import REPORT, as_pictures, figure_files
from campusscreen.storage.saved_fit import HOME, counts_text, saved_identity, study_text
from campusscreen.storage.tables import to_csv

if TYPE_CHECKING:
    from campusscreen.assumptions.refitting import Sensitivity
    from campusscreen.planning.result import Plan

Where = str | os.PathLike[str]


def save_forecast(fit: Fit, forecast: pd.DataFrame, warnings: list[str], folder: Where) -> None:
    pictures = as_pictures(
        {f"forecast-{name.replace('_', '-')}": draw_forecast(fit, forecast, name) for name in fit.series}
    )
    section = render("forecast", forecast=forecast, warnings=warnings, pictures=pictures, names=SERIES_NAMES)
    add_to_fit(
        fit,
        folder,
        "forecast",
        {"forecast.csv": to_csv(forecast), **figure_files(pictures)},
        {"forecast": section},
    )


def save_plan(plan: "Plan", folder: Where) -> None:
    from campusscreen.planning.result import NAMES_IN_WORDS

    pictures = as_pictures(plan.figures())
    section = render("plan", plan=plan, pictures=pictures, explorer=explorer_data(plan), names=NAMES_IN_WORDS)
    # Enough digits that the flags can be checked from the file.
    tables = {"plan.csv": to_csv(plan.table, "%.10g"), "plan-outlook.csv": to_csv(plan.outlook)}
    add_to_fit(plan.fit, folder, "plan", {**tables, **figure_files(pictures)}, {"plan": section})


def save_opinions(fit: Fit, opinions: pd.DataFrame, reasons: Mapping[str, str], folder: Where) -> None:
    section = render("opinion", opinions=opinions, reasons=reasons)
    add_to_fit(fit, folder, "opinion", {"second-opinion.csv": to_csv(opinions)}, {"opinion": section})


def save_sensitivity(result: "Sensitivity", folder: Where) -> None:
    place, pictures = Folder(folder), as_pictures({"assumptions": result.figure})
    files: Files = {"sensitivity.csv": to_csv(result.table), "sensitivity.png": pictures["assumptions"]}
    slots = {
        slot: render(slot, assumptions=result.table, refitted=True, pictures=pictures)
        for slot in ("effect-verdict", "effect-chart")
    }

    def holds_this_study() -> bool:
        saved = {"study.toml": study_text(result.study), "weekly.csv": counts_text(result.study.counts)}
        paths = {place.path / HOME / name: text for name, text in saved.items()}
        return all(path.is_file() and path.read_bytes() == text.encode() for path, text in paths.items())

    _add(place, "sensitivity", files, lambda: slots if holds_this_study() else {})


def add_to_fit(fit: Fit, folder: Where, group: str, files: Files, slots: Mapping[str, str]) -> None:
    place = Folder(folder)

    def slots_if_still_there() -> Mapping[str, str]:
        if saved_identity(place.path) != fit.identity:
            raise InputError(
                f"{folder} does not hold the fit that this {group} comes from; another run may have replaced it. "
                "Save the fit there, or start again from the folder's own."
            )
        return slots

    _add(place, group, files, slots_if_still_there)


def _add(place: Folder, group: str, files: Files, choose_slots: Callable[[], Mapping[str, str]]) -> None:
    def with_report() -> Mapping[str, Files]:
        slots, report = choose_slots(), place.path / REPORT
        if not slots or REPORT not in place.groups().get("report", []) or not report.is_file():
            return {group: files}
        page = report.read_text(encoding="utf-8", errors="replace")
        for slot, content in slots.items():
            page = fill_slot(page, slot, content) or page
        return {group: files, "report": {REPORT: page}}

    place.update(with_report)
