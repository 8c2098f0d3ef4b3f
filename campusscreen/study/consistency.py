"""Checks that involve more than one table of a study, or its data."""

import math
from typing import TYPE_CHECKING

from campusscreen import limits
from campusscreen.errors import InputError
from campusscreen.study import design

if TYPE_CHECKING:
    from campusscreen.study.study import Study

_TIDY_STEPS_PER_DAY = (1, 2, 4, 5, 8, 10, 16, 20, 25, 40, 50, 100, 200, 250, 500, 1000)


def check(study: "Study") -> None:
    """Raise an `InputError` for the first thing that cannot be."""
    _check_step(study)
    _check_populations(study)
    _check_tests(study)
    _check_unfitted(study)
    study.full_prior  # noqa: B018 (building it checks it)
    if any(tests is not None for tests in study.tests):
        for name, policy in study.scenarios.items():
            design.programme_under(study, policy, f"{study.source}, [scenarios.{name}]")


def _check_step(study: "Study") -> None:
    step, place = study.model.step_days, f"{study.source}, [model] step_days"
    stage_days = {
        name: getattr(study.disease, name) / stages for name, stages in study.disease.stages_by_period.items()
    }
    shortest = min(stage_days, key=stage_days.__getitem__)
    longest = min(stage_days[shortest], step) * (1 + 1e-9)
    working = next((1 / steps for steps in _TIDY_STEPS_PER_DAY if 1 / steps <= longest), None)
    mend = (
        f"Use step_days = {working:g}." if working else "No step is short enough: use fewer stages or a longer period."
    )
    divides_a_day = math.isclose(step * study.model.steps_per_day, 1, rel_tol=0.005)
    if (1 / study.model.steps_per_day if divides_a_day else step) > stage_days[shortest] * (1 + 1e-9):
        raise InputError(
            f"{place}: {step:g} is too long. A stage of {shortest} lasts {stage_days[shortest]:.3g} days, "
            f"and a longer step would move more people than it holds. {mend}"
        )
    if not divides_a_day:
        raise InputError(f"{place}: a whole number of steps must make a day, and {step:g} does not. {mend}")


def _check_populations(study: "Study") -> None:
    campus, community = study.campus.population, study.community.population
    if study.community.includes_campus and community <= campus:
        raise InputError(
            f"{study.source}, [community] population: {community:,} people cannot include a campus of {campus:,}. "
            "Correct a population, or set includes_campus = false."
        )
    for side, people, counts in (
        ("campus", campus, study.counts.positives),
        ("community", community, study.counts.community_cases),
    ):
        for day, count in zip(study.week_starts, counts, strict=True):
            if count is not None and count > people:
                raise InputError(
                    f"{study.source}: the week of {day} has {count:,} cases in a {side} of {people:,} people. "
                    "Correct the population, or the count."
                )


def _check_tests(study: "Study") -> None:
    stated = study.screening.rounds_per_week
    willing = study.campus.population * (1 - study.screening.never_tested_share)
    for day, tests in zip(study.week_starts, study.tests, strict=True):
        if tests is not None and tests > willing * (stated or limits.MAX_ROUNDS_PER_WEEK) + 0.5:
            most = f"rounds_per_week = {stated:g}" if stated else f"the limit of {limits.MAX_ROUNDS_PER_WEEK} a person"
            raise InputError(
                f"{study.source}: the week of {day} has {tests:,} tests for the {willing:,.0f} people who take part, "
                f"more than {most} allows. Correct the campus population, or the settings under [screening]."
            )


def _check_unfitted(study: "Study") -> None:
    for key in ("unfitted_community", "unfitted_positives"):
        for day in getattr(study.settings.data, key):
            if (day - study.start).days % 7:
                raise InputError(
                    f"{study.source}, [data] {key}: {day} is not the first day of a week. "
                    f"Weeks start on {study.start:%A}s, from {study.start}."
                )
