"""What the reader of a result should know about its settings."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from campusscreen.companions.dormitory.scenario import Scenario, buildings_of
from campusscreen.companions.dormitory.settings import PAPER_STUDENTS, PAPER_WINDOWS, Settings

_FEW_RUNS = 100


def warnings_for(settings: Settings, scenarios: Mapping[Any, Scenario]) -> tuple[str, ...]:
    """Return the warnings about the user's settings, and about an analysis's scenarios."""
    return (*_about_the_settings(settings), *_about_the_runs(list(scenarios.values())))


def _about_the_settings(settings: Settings) -> Iterator[str]:
    stated = settings.model_fields_set
    if settings.buildings and settings.campus_population not in (None, settings.students):
        yield (
            f"The buildings hold {settings.students:,} students, so the campus population of "
            f"{settings.campus_population:,} is not used."
        )
    layout = settings.students, settings.window_count, settings.halls
    if layout != (PAPER_STUDENTS, PAPER_WINDOWS, Settings().halls) and "transmissibility" not in stated:
        yield (
            "The transmissibility was fitted to the paper's campus and may not suit this one. "
            "The refit analysis finds the value that follows your r0."
        )
    in_first_rooms = settings.arriving_cases * max(building.room_size for building in buildings_of(settings))
    in_first_rooms = min(in_first_rooms, settings.students)
    if in_first_rooms > settings.threshold / 2:
        yield (
            f"The initial cases and their roommates alone come to as many as {in_first_rooms:,}, "
            f"and an outbreak is {settings.threshold:,} cases, so an outbreak need not mean wide spread. "
            "Raise outbreak_cases."
        )
    if not settings.arriving_cases and not settings.imports_per_day:
        yield "Nobody arrives infected and there are no imports, so nobody is ever infected."
    if "participation" in stated and "rounds_per_week" not in stated and settings.participation:
        yield "participation has no effect until rounds_per_week is set: by default there is no screening."
    if settings.arrival_test and not settings.infected_before_days:
        yield (
            "The initial cases were infected as they arrived, so the arrival test cannot find them. "
            "Set infected_before_days."
        )


def _about_the_runs(scenarios: Sequence[Scenario]) -> Iterator[str]:
    baseline, settings = scenarios[0], scenarios[0].settings
    if any(one.runs.tests.any() for one in scenarios) and settings.symptomatic_share == 1:
        yield (
            "Every case here gets symptoms and leaves at once, so screening has less to find than in the "
            "hybrid model. Lower symptomatic_share to add cases without symptoms."
        )
    if not baseline.outbreaks:
        yield (
            f"None of the {settings.run_count:,} baseline runs was an outbreak, so their curves "
            "and the shares of the routes are not available."
        )
    if settings.run_count < _FEW_RUNS:
        yield f"With runs = {settings.run_count} the probabilities are rough. Raise runs to narrow them."
