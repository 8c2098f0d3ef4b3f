"""What the analyses compare, as changes to the user's settings. The first of each set is its baseline."""

import math
from typing import Any

from campusscreen.companions.dormitory.settings import MAX_BUILDINGS, MAX_STUDENTS, PRESETS, Settings, housing
from campusscreen.limits import MAX_ROUNDS_PER_WEEK

Changes = dict[str, Any]

AS_SET, OPTIMAL_NAME = "as set", "paper's optimal"
OPTIMAL: Changes = {"mask_share": 1, "cleanings_per_day": 4, "visit_share": 0, "elevator_limit": 4}
POLICY_VALUES: dict[str, tuple[float, ...]] = {
    "mask_share": (0, 0.25, 0.5, 0.75, 1),
    "cleanings_per_day": (0, 1, 2, 3, 4),
    "visit_share": (0, 0.025, 0.05, 0.075, 0.1),
    "elevator_limit": (2, 4, 6, 8),
    "room_size": (1, 2, 3),
    "population_scale": (0.5, 1, 2),
}
_SCHEDULES = {"none": 0, "weekly": 1, "twice a week": 2, "every 3 days": 7 / 3, "daily": 7}


def _screening(settings: Settings, rounds_per_week: float) -> Changes:
    return {"rounds_per_week": rounds_per_week, "participation": settings.participation or 1}


def measures(settings: Settings) -> dict[str, Changes]:
    screening: dict[str, Changes]
    if settings.rounds_per_week * settings.participation:
        oftener = min(2 * settings.rounds_per_week, MAX_ROUNDS_PER_WEEK)
        screening = {
            "no screening": {"rounds_per_week": 0, "arrival_test": False},
            f"{oftener:.3g} rounds a week": {"rounds_per_week": oftener},
        }
    else:
        screening = {"screening twice a week": _screening(settings, 2)}
    return {
        AS_SET: {},
        "masks for all": {"mask_share": 1},
        "4 cleanings a day": {"cleanings_per_day": 4},
        "no visits": {"visit_share": 0},
        **screening,
        OPTIMAL_NAME: OPTIMAL,
    }


def schedules(settings: Settings) -> dict[str, Changes]:
    found = {name: _screening(settings, rounds) for name, rounds in _SCHEDULES.items()}
    found["none"]["arrival_test"] = False
    if settings.rounds_per_week not in _SCHEDULES.values():
        found[AS_SET] = {}
    return found


def one_policy_at_a_time(settings: Settings) -> dict[tuple[str, float], Changes]:
    found: dict[tuple[str, float], Changes] = {(AS_SET, math.nan): {}}
    for policy, values in POLICY_VALUES.items():
        for value in values:
            changes: Changes | None = _resized(settings, value) if policy == "population_scale" else {policy: value}
            if changes is None:
                continue
            if policy == "room_size":
                changes["buildings"] = [hall.model_copy(update={"room_size": None}) for hall in settings.halls]
            found[policy, value] = changes
    return found


def _resized(settings: Settings, scale: float) -> Changes | None:
    """Return more or fewer of the same buildings around the same canteens, if such a campus is allowed."""
    students = round(settings.students * scale)
    if not max(settings.initial_cases, settings.outbreak_cases or 1) <= students <= MAX_STUDENTS:
        return None
    halls = housing(settings.halls, students)
    return {"buildings": halls, "windows": settings.window_count} if len(halls) <= MAX_BUILDINGS else None


def readings(settings: Settings) -> dict[str, Changes]:
    matched, literal = ({**PRESETS[name], "mask_sides": "both"} for name in ("matched", "literal"))
    lead = settings.lead_mode_days
    return {
        "matched": matched,
        "matched, 2 passes": {**matched, "passes": 2},
        "matched, elevator contact 1": {**matched, "elevator_contact": 1},
        "matched, elevator contact 0": {**matched, "elevator_contact": 0},
        "matched, visits reach the room": {**matched, "visit_reach": "room"},
        "matched, fixed lead": {**matched, "lead_least_days": lead, "lead_most_days": lead},
        "literal": literal,
        "literal, 1 pass": {**literal, "passes": 1},
        "literal, transmissibility 0.0025": {**literal, "transmissibility": 0.0025},
    }


def transmissibilities(settings: Settings) -> dict[float, Changes]:
    """Return the settings' own value, then a ladder from a quarter of it to four times."""
    ladder = [min(settings.transmissibility * 2 ** (step / 2), 1) for step in (0, *range(-4, 5))]
    return {value: {"transmissibility": value} for value in ladder}
