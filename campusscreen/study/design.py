"""What a study means to the simulator."""

import itertools
import math
import statistics
from datetime import date
from typing import TYPE_CHECKING

import numpy as np

from campusscreen.errors import InputError
from campusscreen.reading.settings import WEEKDAYS
from campusscreen.study.policy import Policy, apply_policy
from simulator.hybrid.model import Measures, Programme, Stages, Structure

if TYPE_CHECKING:
    from campusscreen.study.study import Study

# Below this many campus infections in a typical week, the diffusion strays from whole people.
FEW_INFECTIONS = 60
_SHARP_RISE = 2.5


def structure(study: "Study") -> Structure:
    screening, cohorts = study.screening, len(study.screening.cohort_days)
    shares = screening.cohort_shares or (1,) * cohorts
    return Structure(
        campus=study.campus.population,
        community=study.community.population - study.campus.population * study.community.includes_campus,
        stages=Stages(**dict(study.disease.stages)),
        steps_per_day=study.model.steps_per_day,
        cohort_days=tuple((WEEKDAYS.index(day) - study.start.weekday()) % 7 for day in screening.cohort_days),
        cohort_shares=tuple(share / sum(shares) for share in shares),
        never_tested_share=screening.never_tested_share,
        import_days=tuple((day - study.start).days for day in study.import_dates),
        floor_rounding=screening.rounding == "floor",
        positives_include_symptomatic=screening.includes_symptomatic,
        community_includes_campus=study.community.includes_campus,
    )


def weekly_tests(study: "Study") -> list[float | None]:
    """Return the tests of each week, whether the data count them or give the participation."""
    offered = study.campus.population * (study.screening.rounds_per_week or 1)
    pairs = zip(study.counts.tests, study.counts.participation, strict=True)
    return [tests if share is None else share * offered for tests, share in pairs]


def measures_for(study: "Study", tests: float) -> Measures:
    """Return the study's screening in a week with this many tests."""
    screening, people = study.screening, study.campus.population
    needed = tests / (people * (1 - screening.never_tested_share))
    rounds = screening.rounds_per_week or max(math.ceil(needed - 1e-9), 1)
    return Measures(tests / (people * rounds), rounds, screening.delay_days, isolation_days=screening.isolation_days)


def actual_programme(study: "Study") -> Programme:
    """Return the programme that ran. A week whose tests are missing lies between its neighbours."""
    known = {week: tests for week, tests in enumerate(weekly_tests(study)) if tests is not None}
    if not known:
        raise InputError(
            f"{study.source}: the data give no tests and no participation, so the screening is unknown. "
            "Add a tests column (0 for a week without screening), or name it under [data]."
        )
    filled = np.interp(range(study.weeks), list(known), list(known.values()))
    return Programme.from_weeks(measures_for(study, tests) for tests in filled.tolist())


def programme_under(study: "Study", policy: Policy, place: str) -> Programme:
    """Return the study's weeks under a policy."""
    if study.origin.until:
        # Weekly values may run on into the weeks that were not yet known.
        longer = {name: value[: study.weeks] for name, value in policy if isinstance(value, tuple)}
        policy = policy.model_copy(update=longer)
    return apply_policy(policy, study.programme, study.start, study.structure.import_days, place)


def fitted_counts(study: "Study") -> dict[str, tuple[int | None, ...]]:
    """Return the counts that a fit must match. Positives say nothing without their tests."""
    data, counts = study.settings.data, study.counts
    telling = [
        tests is not None and (tests > 0 or study.screening.includes_symptomatic) for tests in weekly_tests(study)
    ]
    return {
        "positives": tuple(
            count if tells and day not in data.unfitted_positives else None
            for day, count, tells in zip(study.week_starts, counts.positives, telling, strict=True)
        ),
        "community_cases": tuple(
            None if day in data.unfitted_community else count
            for day, count in zip(study.week_starts, counts.community_cases, strict=True)
        ),
    }


def outbreak_weeks(study: "Study") -> list[date]:
    """Return the weeks in which the share of positive tests leaps, beyond chance and with no import to explain it."""
    weeks = list(zip(study.week_starts, study.fitted_counts["positives"], study.tests, strict=True))
    return [
        day
        for (day_before, before, tests_before), (day, count, tests) in itertools.pairwise(weeks)
        if before is not None and count and tests_before and tests
        if (count - 2 * count**0.5) / tests > _SHARP_RISE * (before + 2 * before**0.5 + 2) / tests_before
        if not any(0 <= (arrival - day_before).days < 14 for arrival in study.import_dates)
    ]


def choose_engine(study: "Study") -> str:
    """Return the study's engine: unless it names one, whole people on a campus with few infections."""
    if study.model.engine != "auto":
        return study.model.engine
    people = study.campus.population
    # Testing everyone for a week would find about half of that week's infections.
    weekly = [
        2 * positives * max(people / tests, 1)
        for positives, tests in zip(study.counts.positives, weekly_tests(study), strict=True)
        if positives is not None and tests
    ]
    typical = statistics.median(weekly) if weekly else 0.005 * people
    return "mixed" if typical < FEW_INFECTIONS else "diffusion"
