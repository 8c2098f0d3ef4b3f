"""The programme that ran, and the one that is to come."""

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from campusscreen import limits
from campusscreen.diseases import schema
from campusscreen.diseases.courses import Course
from campusscreen.errors import InputError
from campusscreen.model.last_week import has_partial_tests
from campusscreen.model.rules import under_the_rules
from campusscreen.model.turnout import lacks_days, weekly_tests
from campusscreen.model.vaccines import Coverage, coverage_of
from campusscreen.study import sections
from campusscreen.study.stated import StatedStudy
from campusscreen.wording import join
from simulator.hybrid.programme import Measures, Programme, Prophylaxis, Tracing
from simulator.hybrid.quantities import larger, parameter


def actual_programme(study: StatedStudy, course: Course) -> Programme:
    weeks = zip(_tests_by_week(study).tolist(), study.present_for_tests.tolist(), strict=True)
    usual = Programme.from_weeks(_measures_for(study, tests, present) for tests, present in weeks)
    return under_the_rules(study, course, [_on_day(study, *each) for each in enumerate(usual.days)], 0)


def coming_programme(
    study: StatedStudy, course: Course, weeks: range, tests: Sequence[float] | None = None
) -> Programme:
    """Return weeks after the data: like the latest whole one, but for the calendar and any stated tests."""
    latest, first = _latest_measures(study), 7 * weeks.start
    days = [_on_day(study, day, latest) for day in range(first, 7 * weeks.stop)]
    for day, total in enumerate(np.repeat(tests or [], 7)):
        days[day] = _with_tests(study, total, first + day)._replace(contacts_kept=days[day].contacts_kept)
    return under_the_rules(study, course, days, first)


def new_term_programme(study: StatedStudy, course: Course, weeks: int) -> Programme:
    """Return the latest tests and rules, for a term with everyone present and the covariates of the fitted one."""
    days = under_the_rules(study, course, [_latest_measures(study)] * (7 * weeks), 0).days
    (last,) = under_the_rules(study, course, [_latest_measures(study)], 7 * study.weeks - 1).days
    return Programme(tuple(last._replace(present=(), covariates=day.covariates) for day in days))


def _latest_measures(study: StatedStudy) -> Measures:
    return _measures_for(
        study, latest_tests(study).tolist(), study.present_for_tests[latest_usual_week(study)].tolist()
    )


def latest_tests(study: StatedStudy) -> np.ndarray:
    """Return each group's tests in the latest usual week."""
    return _tests_by_week(study)[latest_usual_week(study)]


def latest_usual_week(study: StatedStudy) -> int:
    """Return the latest week that is wholly reported, and that had no passing number of tests."""
    last = study.observed_weeks - 1
    last -= has_partial_tests(study) or (last > 0 and lacks_days(study, last))
    usual = (week for week in range(last, -1, -1) if not any(one.stop for one in study.tests_stated_in(week)))
    return next(usual, last)


def _tests_by_week(study: StatedStudy) -> np.ndarray:
    return np.column_stack([weekly_tests(study, group) for group in study.groups])


def _on_day(study: StatedStudy, day: int, usual: Measures) -> Measures:
    entries = study.entries_on(day)
    stated = [(one.tests, one.stop) for one in entries if one.tests is not None]
    cuts, measures = [one.contact_cut for one in entries if one.contact_cut is not None], usual
    if stated:
        tests, stop = stated[-1]
        otherwise = stated[-2][0] if len(stated) > 1 else _tests_before(study, day)
        # The data know better how many tests their own weeks had.
        measures = usual if day < 7 * study.observed_weeks else _with_tests(study, tests, day)
        measures = measures._replace(is_break=bool(tests == 0 or (stop and tests < otherwise)))
    return measures._replace(contacts_kept=1 - cuts[-1]) if cuts else measures


def _tests_before(study: StatedStudy, day: int) -> float:
    """Return the tests of the last week before this day that the calendar has no number for."""
    weeks = reversed(range(min(day // 7, study.observed_weeks - has_partial_tests(study))))
    return next((_tests_by_week(study)[week].sum() for week in weeks if not study.tests_stated_in(week)), 0)


def _with_tests(study: StatedStudy, total: float, day: int) -> Measures:
    """Share the tests among the groups as in the latest week, in ratio to their people who are present."""
    latest, then, now = latest_tests(study), study.present_for_tests[latest_usual_week(study)], study.present_on(day)
    shares = (latest / then if latest.any() and then.all() else np.array(list(study.groups.values()))) * now
    return _measures_for(study, (total * shares / (shares.sum() or 1)).tolist(), now)


def _measures_for(study: StatedStudy, tests: Sequence[float], present: Sequence[float]) -> Measures:
    """Return the study's screening in a week with these tests, and these shares present, in each group."""
    screening, by_group = study.screening, []
    there = [max(people * share, 1) for people, share in zip(study.groups.values(), present, strict=True)]
    for own, people in zip(tests, there, strict=True):
        needed = own / (people * (1 - screening.never_tested_share))
        rounds = screening.rounds_per_week or min(max(math.ceil(needed - 1e-9), 1), limits.MAX_ROUNDS_PER_WEEK)
        by_group.append((own / (people * rounds), rounds))
    rounds = max(rounds for _, rounds in by_group)
    return Measures(
        participation=sum(tests) / (sum(there) * rounds),
        rounds=rounds,
        delay_days=screening.delay_days,
        isolation_days=screening.stay_days,
        by_group=tuple(by_group) if len(by_group) > 1 else (),
        counted=True,
        in_turn=screening.rounds_per_week is None,
        tracing=tracing_rule(
            study.tracing,
            [coverage_of(study, group) for group in study.groups],
            prophylaxis_of(study, f"{study.source}, [prophylaxis]"),
            study.prior,
        ),
        uncertain=tuple(name for name in ("delay_days", "isolation_days") if name in study.prior),
    )


def tracing_rule(
    stated: sections.Tracing | None,
    vaccination: Sequence[Coverage],
    dose: Prophylaxis | None,
    with_priors: Collection[str],
) -> Tracing | None:
    """Return the rule under which groups with this coverage are traced."""
    if stated is None or not (stated.quarantine_days or dose):
        return None
    uncertain = tuple(name for name in ("quarantine_days", "tracing_delay_days") if name in with_priors)
    rule = Tracing(stated.quarantine_days, stated.delay_days, prophylaxis=dose, uncertain=uncertain)
    if not stated.exempt_vaccinated:
        return rule
    liable = tuple(((1 - one.share) / larger(1e-9, 1 - one.protection), 1 - one.share) for one in vaccination)
    return rule._replace(liable=liable, leaky=any(one.doses for one in vaccination))


def prophylaxis_of(study: StatedStudy, place: str, changes: schema.Prophylaxis | None = None) -> Prophylaxis | None:
    """Return the study's dose for traced contacts, with a scenario's changes."""
    tables = [one for one in (study.settings.prophylaxis, changes) if one]
    figures: dict[str, Any] = {"uptake": 1, "immunises": 0}
    for table in filter(None, (study.infection.preset.file.defaults.prophylaxis, *tables)):
        figures |= table.model_dump(exclude_none=True)
    for name in Prophylaxis._fields:
        if f"prophylaxis_{name}" in study.prior and getattr(changes, name, None) is None:
            figures[name] = parameter(f"prophylaxis_{name}")
    if not (tables and figures["uptake"]):
        return None
    if missing := [name for name in Prophylaxis._fields if name not in figures]:
        raise InputError(f"{place}: {study.infection.preset.name} has no usual one. Add {join(missing)}.")
    return Prophylaxis(**figures)
