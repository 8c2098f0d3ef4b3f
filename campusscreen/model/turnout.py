"""Who took tests, and when."""

import numpy as np

from campusscreen import limits
from campusscreen.study.rows import by_day, campus_by_day
from campusscreen.study.sections import ALL
from campusscreen.study.stated import StatedStudy

_MOST = 0.999


def daily_tests(study: StatedStudy, group: str) -> np.ndarray:
    """Return a group's tests, with NaN where they are unknown. Without its own, it has its share of those left over."""
    window = (study.start, study.weeks)
    campus = campus_by_day(study.rows, "tests", list(study.campus.groups), *window)
    if group == ALL:
        return campus
    own = {name: by_day(study.rows, "tests", name, *window) for name in study.groups}
    present = dict(
        zip(study.groups, (study.present_for_tests.repeat(7, axis=0) * list(study.groups.values())).T, strict=True)
    )
    uncounted = sum(np.isnan(own[name]) * people for name, people in present.items())
    left_over = (campus - np.nansum(list(own.values()), axis=0)).clip(0)
    return np.where(np.isnan(own[group]), left_over * present[group] / np.maximum(uncounted, 1), own[group])


def weekly_tests(study: StatedStudy, group: str) -> np.ndarray:
    """Return a group's tests in every week. Unknown days follow the rest of their week, and unknown weeks lie between
    their neighbours, for each person present. With no tests at all, there was no screening."""
    if group == ALL and study.campus.groups:
        return np.sum([weekly_tests(study, name) for name in study.groups], axis=0)
    days = daily_tests(study, group).reshape(study.weeks, 7)
    if study.fills_by_weekday and (whole := ~np.isnan(days).any(axis=1)).any():
        usual = days[whole].mean(axis=0) + 1e-9
        level = np.nansum(days, axis=1) / np.maximum(~np.isnan(days) @ usual, 1e-9)
        # Days on which hardly anyone is tested say nothing of the rest.
        level = np.where(~np.isnan(days) @ usual > 0.05 * usual.sum(), level, 1)
        days = np.where(np.isnan(days) & ~np.isnan(days).all(axis=1, keepdims=True), level[:, None] * usual, days)
    known = np.flatnonzero(~np.isnan(days).all(axis=1))
    if not len(known):
        return np.zeros(study.weeks)
    present, tests = study.present_for_tests[:, list(study.groups).index(group)], 7 * np.nanmean(days[known], axis=1)
    there = present[known] > 0
    each = np.interp(range(study.weeks), known[there], tests[there] / present[known][there]) if there.any() else 0
    found = each * present
    found[known] = tests
    return found.round(6)


def lacks_days(study: StatedStudy, week: int) -> bool:
    """Return whether a week's tests are known for only some of its days."""
    unknown = np.isnan(daily_tests(study, ALL)[7 * week :][:7])
    return study.fills_by_weekday and bool(unknown.any() and not unknown.all())


def never_tested_shares(study: StatedStudy) -> list[float]:
    """Return each group's share. The campus's is spread as evenly as the groups' own tests allow."""
    share, rounds, people = (
        study.screening.never_tested_share,
        study.screening.rounds_per_week,
        np.array(list(study.groups.values())),
    )
    if not (share and rounds and study.campus.groups) or "never_tested_share" in study.prior:
        return [share] * len(people)
    room = _room(study, rounds)
    levels = np.sort([0, *room])
    reached = [np.average(np.minimum(room, level), weights=people) for level in levels]
    return np.minimum(room, np.interp(share, reached, levels)).tolist()


def room_for_never_tested(study: StatedStudy) -> float:
    """Return the largest share of every group that its tests leave."""
    return float(_room(study, study.screening.rounds_per_week or limits.MAX_ROUNDS_PER_WEEK).min())


def _room(study: StatedStudy, rounds: float) -> np.ndarray:
    tests = np.column_stack([weekly_tests(study, group) for group in study.groups])
    busiest = (tests / np.maximum(study.present_for_tests, 1e-9)).max(axis=0)
    return (1 - busiest / rounds / list(study.groups.values())).clip(0, _MOST)


def most_tests(study: StatedStudy) -> float:
    """Return the most tests that a week can have, with everyone present."""
    rounds = study.screening.rounds_per_week or limits.MAX_ROUNDS_PER_WEEK
    return study.campus.population * (1 - study.screening.never_tested_share) * rounds
