"""From checked settings to runs of the model, and from runs to their totals."""

import math
from dataclasses import fields

import numpy as np

from campusscreen.companions.continuous.settings import PROGRAMME, Settings
from campusscreen.errors import InputError
from simulator.continuous.model import Course, Epidemic, Screening, run

_TOO_FAST = "more people are infected in one day than there are. Lower r0, r0_community or the rates between."
_CAUSES = {
    "infectious": (
        "testing is too heavy for this model, whose results lag by a day. Lower participation or "
        "rounds_per_week, or use the hybrid model (campusscreen simulate or compare) for daily testing."
    ),
    "uninfected": (
        "more people are infected or isolated in error in one day than there are. "
        "Lower r0, the coupling or the testing, or raise specificity."
    ),
    "community_susceptible": _TOO_FAST,
}
_TOO_SHORT = "people stay infectious for less than a day. Raise recovery_days or lower symptomatic_share."


def epidemic_of(settings: Settings) -> Epidemic:
    values = {field.name: getattr(settings, field.name) for field in fields(Epidemic)}
    for name in ("r0", "r0_community"):
        values[name] *= settings.windows // len(values[name])
    return Epidemic(**{**values, "change_days": settings.window_starts[1:]})


def screening_of(settings: Settings) -> Screening:
    daily = {name: settings.by_day(name) for name in PROGRAMME}
    for name in ("participation", "contact_cut"):
        daily[name] *= settings.in_force
    return Screening(**daily, isolation_days=settings.isolation_days)


def breakdown_of(epidemic: Epidemic, course: Course) -> str | None:
    """Say when and why a run stops making sense, if it does."""
    if (found := course.breakdown()) is None:
        return None
    day, state = found
    cause = _TOO_SHORT if epidemic.leaving_rate > 1 else _CAUSES.get(state, _TOO_FAST)
    return f'the count of "{state}" turns negative on day {day}: {cause}'


def checked_run(epidemic: Epidemic, screening: Screening, source: str) -> Course:
    course = run(epidemic, screening)
    if problem := breakdown_of(epidemic, course):
        raise InputError(f"{source}: {problem}")
    return course


def outcomes(course: Course, unscreened: Course, day: int) -> dict[str, float]:
    """Return the totals and peaks up to the start of `day`, and the state then."""

    def total(name: str) -> float:
        return float(course[name][:day].sum())

    averted = float(unscreened["campus_infections"][:day].sum()) - total("campus_infections")
    positives = total("true_positives") + total("false_positives")
    return {
        "campus_infections": total("campus_infections"),
        "averted": averted,
        "peak_beds": float(course.beds[: day + 1].max()),
        "tests": total("tests"),
        "tests_per_averted": total("tests") / averted if averted > 1e-6 else math.nan,
        "positives": positives,
        "false_positives": total("false_positives"),
        "positivity": positives / total("tests") if total("tests") else math.nan,
        "days_isolated_in_error": total("isolated_in_error"),
        "symptom_exits": total("symptom_exits"),
        "imported_infections": total("imported_infections"),
        "peak_infected": float(course.infected[: day + 1].max()),
        "uninfected": float(course["uninfected"][day]),
    }


def alternatives_to(screening: Screening) -> dict[str, Screening]:
    """Return the programme and the paper's four ways to do more, each of which changes only what it names."""
    tested = screening.tests_per_person > 0
    everyone = screening._replace(participation=tested.astype(float))
    doubled = 2 * screening.rounds_per_week
    # The days before the first test become copies of that day, but for their cut in contacts.
    source = np.maximum(np.arange(screening.days), tested.argmax())
    earlier = {name: getattr(screening, name)[source] for name in PROGRAMME if name != "contact_cut"}
    return {
        "programme": screening,
        "everyone": everyone,
        "from day 0": screening._replace(**earlier),
        "twice as often": screening._replace(rounds_per_week=doubled),
        "everyone, twice as often": everyone._replace(rounds_per_week=doubled),
    }
