"""Checks that involve more than one table of a study, or its data."""

import math

import numpy as np

from campusscreen import limits
from campusscreen.diseases.preset import middle
from campusscreen.errors import InputError
from campusscreen.model.covariates import standardised
from campusscreen.model.parameters import ONLY_WITH_A_PRIOR, limit_of
from campusscreen.model.series import formats_of, series_of
from campusscreen.model.turnout import most_tests, weekly_tests
from campusscreen.reading import UNFITTED_KEYS
from campusscreen.study.sections import ALL, COMMUNITY, refuse_other_groups
from campusscreen.study.stated import StatedStudy

_TIDY_STEPS_PER_DAY = (1, 2, 4, 5, 8, 10, 16, 20, 25, 40, 50, 100, 200, 250, 500, 1000)


def check(study: StatedStudy) -> None:
    """Raise an `InputError` for the first thing that cannot be."""
    _check_medians(study)
    _check_step(study)
    _check_present(study)
    _check_populations(study)
    _check_tests(study)
    _check_unfitted(study)
    _check_alternatives(study)
    standardised(study)  # which checks each covariate's dates and spread
    if study.settings.prophylaxis and not study.settings.tracing:
        raise InputError(
            f"{study.source}, [prophylaxis]: it goes to traced contacts, and there is no [tracing]. Add that table, "
            "with quarantine_days = 0 if nobody is excluded."
        )


def _check_medians(study: StatedStudy) -> None:
    """The rest of each prior is checked as it is built, by which time its median has shaped the model."""
    for name, entry in ONLY_WITH_A_PRIOR.items():
        if name in study.prior and not 0 < middle(prior := study.prior[name]) <= (most := limit_of(study, name, entry)):
            raise InputError(
                f"{study.source}, [prior] {name}: expected values from 0 to {most:g}, "
                f"found {prior.low:g} to {prior.high:g}."
            )


def _check_present(study: StatedStudy) -> None:
    for entry in (one for one in study.settings.calendar if one.present is not None):
        place = f"{study.source}, [[calendar]] from {entry.start}, present"
        refuse_other_groups(entry.present, study.campus.groups, place, "number")
        if max(study.shares_present(entry).values(), default=0) > 1:
            raise InputError(f"{place}: that is more people than [campus] has. Count there everyone who ever comes.")
    if len(study.import_dates) > limits.MAX_IMPORT_DATES:
        raise InputError(
            f"{study.source}, [[calendar]]: people or infections come back on {len(study.import_dates)} days, and the "
            f"limit is {limits.MAX_IMPORT_DATES}. Join some of them."
        )
    if study.campus.index_cases and not study.present_on(0)[0]:
        raise InputError(f"{study.source}, [[calendar]] present: the first cases' group is wholly away. Start later.")


def _check_step(study: StatedStudy) -> None:
    step, place = study.model.step_days, f"{study.source}, [model] step_days"
    # A prior that reaches lower is refused when it is built.
    values = study.infection.typical | {name: value for name, value in study.disease if name.endswith("_days")}
    stage_days: dict[str, float] = {}
    for one in study.infection.periods:
        stage_days[one.parameter] = min(
            one.days.value(values).item() / one.stages, stage_days.get(one.parameter, math.inf)
        )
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


def _check_populations(study: StatedStudy) -> None:
    campus, town = study.campus.population, study.community
    if town and town.includes_campus and town.population <= campus:
        raise InputError(
            f"{study.source}, [community] population: {town.population:,} people cannot include a campus of "
            f"{campus:,}. "
            "Correct a population, or set includes_campus = false."
        )
    people = {**study.groups, ALL: campus, COMMUNITY: town.population if town else math.inf}
    series = series_of(study.infection.preset, study.source)
    for name in {row.series for row in study.rows} - formats_of(study.infection.preset).keys():
        raise InputError(
            f"{study.source}: {study.infection.preset.name} has no series {name}. Add it to [data] ignore."
        )
    for row in study.rows:
        if row.series in series and series[row.series].format.whole and row.value > people[row.group]:
            when = f"the week of {row.start}" if row.days == 7 else f"the row of {row.start}"
            side = {ALL: "a campus", COMMUNITY: "a community"}.get(row.group, f'the group "{row.group}"')
            what = "cases" if row.series in ("positives", "community_cases") else series[row.series].words
            raise InputError(
                f"{study.source}: {when} has {row.value:,.0f} {what} in {side} of {people[row.group]:,} people. "
                "Correct the population, or the count."
            )
    first, size = next(iter(study.groups.items()))
    if (study.campus.initial_cases or 0) > size:
        raise InputError(
            f"{study.source}, [campus] initial_cases: they start in the first group, and {first} is too small."
        )


def _check_tests(study: StatedStudy) -> None:
    stated, sizes = study.screening.rounds_per_week, list(study.groups.values())
    # Those who never take part may all belong to one group.
    everyone = study.campus.population * (1 - study.screening.never_tested_share)
    for entry in study.settings.calendar:
        place = f"{study.source}, [[calendar]] from {entry.start}"
        most = most_tests(study) * np.average(study.present_on((entry.start - study.start).days), weights=sizes)
        if (entry.tests or 0) > most:
            raise InputError(
                f"{place}: {entry.tests:,.0f} tests a week are more than the {most:,.0f} that can be "
                "taken. Correct them, or the settings under [screening]."
            )
        if (entry.imports or 0) > study.campus.population:
            raise InputError(f"{place}: there are more imports than people on campus. Lower them.")
    present = dict(zip(study.groups, study.present_for_tests.T, strict=True))
    present[ALL] = np.average(study.present_for_tests, axis=1, weights=sizes)
    for group, people in {ALL: everyone, **study.campus.groups}.items():
        tests, willing = weekly_tests(study, group), people * present[group]
        for week in np.flatnonzero(tests.round() > willing * (stated or limits.MAX_ROUNDS_PER_WEEK) + 0.5):
            limit = f"rounds_per_week = {stated:g}" if stated else f"the limit of {limits.MAX_ROUNDS_PER_WEEK} a person"
            raise InputError(
                f"{study.source}: the week of {study.week_starts[week]} has {tests[week]:,.0f} tests for the "
                f"{willing[week]:,.0f} {'people' if group == ALL else group} who take part, more than {limit} "
                f"allows. Correct the {'people present' if present[group][week] < 1 else 'campus population'}, "
                "or the settings under [screening]."
            )


def _check_alternatives(study: StatedStudy) -> None:
    """Refuse two settings that say the same thing, since one would be ignored."""
    priors, campus = {key.partition("[")[0] for key in study.prior}, study.campus
    clashes = {
        "r0 and a prior on beta_campus": (study.disease.r0 is not None or "r0" in priors) and "beta_campus" in priors,
        "initial_cases and a prior on initial_campus": campus.initial_cases is not None and "initial_campus" in priors,
        "index_onset and a prior on initial_campus": campus.index_onset and "initial_campus" in priors,
        "outside_rate and [community]": campus.outside_rate is not None and study.community is not None,
    }
    for settings in (settings for settings, clash in clashes.items() if clash):
        raise InputError(f"{study.source}: {settings} say the same thing in two ways. Keep one of them.")


def _check_unfitted(study: StatedStudy) -> None:
    for key in UNFITTED_KEYS:
        for day in getattr(study.settings.data, key):
            if (day - study.start).days % 7:
                raise InputError(
                    f"{study.source}, [data] {key}: {day} is not the first day of a week. "
                    f"Weeks start on {study.start:%A}s, from {study.start}."
                )
