"""The questions that the dormitory model answers."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from campusscreen.companions.dormitory import variations
from campusscreen.companions.dormitory.advice import warnings_for
from campusscreen.companions.dormitory.scenario import (
    Scenario,
    reference_course,
    reference_share_infected,
    run_variations,
    tabulate,
)
from campusscreen.companions.dormitory.settings import Settings
from campusscreen.companions.pattern import Context, ModelResult
from campusscreen.errors import InputError
from simulator.dormitory.model import ROUTES


def measures(settings: Settings, context: Context) -> ModelResult:
    """The chance of an outbreak, its routes, and what masks, cleaning, visits and screening change."""
    return _compared(settings, variations.measures(settings), context, "scenario")


def outbreak(settings: Settings, context: Context) -> ModelResult:
    """Your settings alone: every run, every building, and the mean outbreak beside a well-mixed epidemic."""
    scenario = Scenario.run(settings, context.seed)
    runs = scenario.runs
    each_run = {
        "outbreak": runs.is_outbreak,
        "campus_infections": runs.totals,
        **dict(zip(ROUTES, runs.routes.T, strict=True)),
        "peak_beds": runs.peak_beds,
        "tests": runs.tests,
        "active_at_end": runs.active[:, -1],
    }
    names = [hall.name or f"building {number}" for number, hall in enumerate(settings.halls, 1)]
    students = np.array([hall.students for hall in settings.halls])
    each_building = {
        "students": students,
        "campus_infections": runs.by_building.mean(axis=0),
        "final_share": scenario.in_outbreaks(runs.by_building) / students,
    }
    details = {
        "runs": pd.DataFrame(each_run, pd.RangeIndex(1, settings.run_count + 1, name="run")),
        "buildings": pd.DataFrame(each_building, pd.Index(names, name="building")),
        "course": scenario.course.join(reference_course(settings).add_prefix("reference_")),
    }
    scenarios = {variations.AS_SET: scenario}
    table = tabulate(scenarios, "scenario").filter(regex="^(?!averted)")
    return ModelResult(table, lambda: _figures().portrait(scenario), details, warnings_for(settings, scenarios))


def policies(settings: Settings, context: Context) -> ModelResult:
    """The paper's six policies, each over its range with the others as set."""
    scenarios = run_variations(settings, variations.one_policy_at_a_time(settings), context.seed)
    table = tabulate(scenarios, "policy", "value")
    return ModelResult(table, lambda: _figures().policy_panels(scenarios), {}, warnings_for(settings, scenarios))


def optimal(settings: Settings, context: Context) -> ModelResult:
    """Your settings against the paper's best mix: masks for all, 4 cleanings, no visits, 4 to a car."""
    both = {variations.AS_SET: {}, variations.OPTIMAL_NAME: variations.OPTIMAL}
    return _compared(settings, both, context, "scenario")


def screening(settings: Settings, context: Context) -> ModelResult:
    """Screening from weekly to daily against none, with its tests and beds."""
    return _compared(settings, variations.schedules(settings), context, "screening")


def readings(settings: Settings, context: Context) -> ModelResult:
    """How far the answer depends on the movement rules that the paper leaves open."""
    return _compared(settings, variations.readings(settings), context, "reading")


def refit(settings: Settings, context: Context) -> ModelResult:
    """The transmissibility at which your campus best follows a well-mixed epidemic with your r0."""
    if not settings.transmissibility or not settings.arriving_cases:
        raise InputError(
            f"{context.source}: refit needs an initial case, and a transmissibility above 0 to start from."
        )
    scenarios = run_variations(settings, variations.transmissibilities(settings), context.seed)
    target = reference_share_infected(settings)
    table = tabulate(scenarios, "transmissibility")
    table.insert(0, "distance", [np.sqrt(np.mean((one.share_infected - target) ** 2)) for one in scenarios.values()])
    table.insert(0, "closest", table["distance"] == table["distance"].min())
    table = table.sort_index()
    # The baseline states its transmissibility, so it draws no advice to refit.
    remarks = warnings_for(scenarios[settings.transmissibility].settings, scenarios)
    if not table["closest"].iloc[1:-1].any():
        remarks += ("No value inside the range fits best. Start again from a higher or lower transmissibility.",)
    return ModelResult(table, lambda: _figures().refit(scenarios, table), {}, remarks)


def _compared(
    settings: Settings, changes: Mapping[str, variations.Changes], context: Context, index: str
) -> ModelResult:
    scenarios = run_variations(settings, changes, context.seed)
    curves = pd.DataFrame({name: one.share_infected for name, one in scenarios.items()})
    curves.index = pd.RangeIndex(1, len(curves) + 1, name="day")
    return ModelResult(
        tabulate(scenarios, index),
        lambda: _figures().comparison(scenarios),
        {"curves": curves},
        warnings_for(settings, scenarios),
    )


def _figures() -> Any:
    """Load matplotlib only when a figure is wanted."""
    return import_module("campusscreen.companions.dormitory.figures")


ANALYSES = {
    analysis.__name__: analysis for analysis in (measures, outbreak, policies, optimal, screening, readings, refit)
}
