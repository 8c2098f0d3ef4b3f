"""Sort a study's rows into tracks, and decide which of them are fitted."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from campusscreen.counts import SeriesRow
from campusscreen.errors import InputError
from campusscreen.model.catching_up import uneven_weeks, with_weeks_joined
from campusscreen.model.last_week import partial_tracks, unfit_last_week
from campusscreen.model.observations import Track
from campusscreen.model.reports import Settled, as_reported, count_each_case_once, settle
from campusscreen.model.rows_of_runs import Meaning, Rows
from campusscreen.model.series import CASE_SERIES, SERIES, Series, series_of
from campusscreen.model.structure import town_population
from campusscreen.model.turnout import daily_tests, weekly_tests
from campusscreen.model.vaccines import coverage_of
from campusscreen.study.sections import ALL, COMMUNITY
from campusscreen.study.stated import StatedStudy
from campusscreen.wording import join, list_weeks

# A track with more rows than this is judged by the week.
MOST_SINGLE_ROWS = 28


class Observations(NamedTuple):
    tracks: tuple[Track, ...]
    meaning: Meaning
    warnings: tuple[str, ...]
    settled: Settled


def observe(study: StatedStudy, settled: Settled | None = None) -> Observations:
    """Return the tracks, with the campus's positives and the community's cases first. A saved fit has `settled`."""
    found: dict[tuple[str, str], list[SeriesRow]] = defaultdict(list)
    joined = settled.joined if settled else tuple(uneven_weeks(study))
    for row in with_weeks_joined(study, joined):
        found[row.series, row.group].append(row)
    warnings = [*_drop_impossible_clinic_tests(found), *_drop_unmodelled(study, found)]
    tracks = [
        _track(study, series, group, found)
        for series in series_of(study.infection.preset).values()
        for group in (ALL, *study.campus.groups, COMMUNITY)
        if found.get((series.name, group))
    ]
    warnings += _unfit_overlaps(study, tracks)
    settled = settled or settle(study, tracks)._replace(partial=partial_tracks(study, tracks), joined=joined)
    warnings += [*unfit_last_week(study, tracks, settled.partial), *count_each_case_once(study, tracks, settled)]
    tracks = list(as_reported(study, tracks, settled))
    screened = any(row.series == "tests" for row in study.rows)
    if screened and not any(track.key == "positives" for track in tracks):
        totals = np.array(study.counts.positives, float)
        tracks.append(replace(weekly_track(study, "positives", ALL, range(study.weeks)), observed=totals))
    tracks.sort(key=lambda track: (track.key != "positives", track.key != "community_cases"))
    phases = {phase.name: phase for phase in study.infection.course}
    isolating = [phase.branch.to for phase in phases.values() if phase.branch and phase.branch.isolates]
    meaning = Meaning(
        includes_symptomatic=study.screening.includes_symptomatic,
        includes_campus=study.community is not None and study.community.includes_campus,
        isolates_untested=bool(isolating) and all(phases[name].only_isolated for name in isolating),
        partial_isolation=any(track.series.name in CASE_SERIES and track.fitted.any() for track in tracks),
        is_binomial=study.model.reporting == "poisson",
        tests_the_absent=study.infection.preset.file.simplifications.tests_the_absent,
    )
    return Observations(tuple(tracks), meaning, tuple(warnings), settled)


def in_coming_weeks(study: StatedStudy, track: Track, weeks: range) -> Track:
    """Return a track's rows for other weeks, as they will stand when every report is in."""
    coming, own = weekly_track(study, track.series.name, track.rows.group, weeks), track.rows
    kept = {name: getattr(own, name) for name in ("unit", "onsets", "lacks_onsets", "wild_share")}
    return replace(coming, rows=replace(coming.rows, lateness=own.lateness if own.lags else None, **kept))


def weekly_track(study: StatedStudy, name: str, group: str, weeks: range) -> Track:
    """Return a row for each of these weeks, with nothing observed."""
    rows = _rows(study, group, 7 * np.array(weeks), np.full(len(weeks), 7))
    return Track(
        series_of(study.infection.preset)[name],
        rows,
        np.full(len(weeks), np.nan),
        np.zeros(len(weeks), bool),
    )


def _rows(study: StatedStudy, group: str, first: np.ndarray, days: np.ndarray) -> Rows:
    own = {name: size for name, size in study.groups.items() if group in (ALL, name)}
    protected = sum(coverage_of(study, name).immune * size for name, size in own.items()) / max(sum(own.values()), 1)
    people = town_population(study) if group == COMMUNITY else sum(own.values())
    rows = Rows(group=group, people=people, first=first, days=days, protected_share=protected)
    if group == COMMUNITY or all(entry.present is None for entry in study.settings.calendar):
        return rows
    weights = [own.get(name, 0) for name in study.groups]
    by_day = np.average([study.present_on(day) for day in range(rows.last.max(initial=0) + 1)], axis=1, weights=weights)
    return replace(
        rows, attendance=np.array([by_day[day : day + span].mean() for day, span in zip(first, days, strict=True)])
    )


def _track(study: StatedStudy, series: Series, group: str, found: dict[tuple[str, str], list[SeriesRow]]) -> Track:
    spans = {((row.start - study.start).days, row.days): row.value for row in found[series.name, group]}
    if not study.counts.rows:
        spans = {(7 * week, 7): spans.get((7 * week, 7), np.nan) for week in range(study.weeks)}
    observed, rows = np.array(list(spans.values()), float), _rows(study, group, *np.array(list(spans)).T)
    unfitted = {
        "positives": study.settings.data.unfitted_positives,
        "community_cases": study.settings.data.unfitted_community,
    }
    left_out = [(day - study.start).days // 7 for day in unfitted.get(series.name, ())]
    fitted = ~np.isnan(observed) & ~np.isin(rows.first // 7, left_out)
    if series.format.present and len(observed) > MOST_SINGLE_ROWS:
        # Those present on one day are mostly there on the next, so a day a week says nearly all.
        fitted &= np.append(np.diff(rows.last // 7) > 0, True)
    if not series.format.whole:
        censored = np.array([row.censored for row in found[series.name, group]])
        limits, observed = observed * censored, observed * ~censored
        rows = replace(
            rows, unit=float(observed.mean() or limits.mean()) or 1, limits=limits if censored.any() else None
        )
    elif series.format.out_of == "tests":
        rows, telling = _with_screening(study, rows, observed)
        fitted &= telling
    elif series.format.out_of:
        tests = {((row.start - study.start).days, row.days): row.value for row in found[series.format.out_of, group]}
        rows = replace(rows, out_of=np.array([tests.get(span, np.nan) for span in spans]))
        _check_out_of(study, series, rows, observed)
    return Track(series, rows, observed, fitted)


def _with_screening(study: StatedStudy, rows: Rows, positives: np.ndarray) -> tuple[Rows, np.ndarray]:
    """Return the rows with their tests, and which of them can be fitted. Positives say nothing without tests."""
    by_week, days = weekly_tests(study, rows.group), np.arange(7 * study.weeks)
    covers, tests = (rows.first[:, None] <= days) & (days <= rows.last[:, None]), daily_tests(study, rows.group)
    out_of = np.where(covers, tests, 0).sum(axis=1).round(6)
    shares = None
    if (rows.first % 7).any() or (rows.days != 7).any():
        taken = covers * np.where(np.isnan(tests), by_week.repeat(7) / 7, tests)
        shares = (taken.reshape(len(covers), -1, 7).sum(axis=2) / np.maximum(by_week, 1e-9)).astype(np.float32)
    rows = replace(rows, out_of=out_of, test_shares=shares, weekly_tests=by_week)
    if study.screening.includes_symptomatic:
        return rows, ~np.isnan(out_of)
    if study.counts.rows:
        # A day's positives may be of an earlier day's tests.
        _check_out_of(
            study,
            SERIES["positives"],
            replace(rows, out_of=np.where(rows.days < 7, np.inf, np.nan_to_num(out_of, nan=np.inf))),
            positives,
        )
    return rows, (out_of > 0) & ((positives <= out_of) | (rows.days >= 7))


def _check_out_of(study: StatedStudy, series: Series, rows: Rows, observed: np.ndarray) -> None:
    assert rows.out_of is not None
    for row in np.flatnonzero(~(observed <= rows.out_of + 0.5)):
        place = (
            f"{study.source}: the {series.name} of {rows.group} from {study.start + timedelta(int(rows.first[row]))}"
        )
        if np.isnan(rows.out_of[row]):
            raise InputError(f"{place} come with no {series.format.out_of} for the same days. Add that row.")
        clinic = " If they include people tested for symptoms, set includes_symptomatic = true under [screening]."
        raise InputError(
            f"{place} are {observed[row]:,.0f}, out of only {rows.out_of[row]:,.0f} {series.format.out_of}. "
            f"Are the two swapped?{clinic if series.name == 'positives' else ''}"
        )


def _drop_impossible_clinic_tests(found: dict[tuple[str, str], list[SeriesRow]]) -> Iterator[str]:
    for (series, group), rows in list(found.items()):
        positives = {row[:2]: row.value for row in found.get(("clinic_positives", group), ())}
        if series == "clinic_tests" and (wrong := [row for row in rows if positives.get(row[:2], 0) > row.value]):
            found[series, group] = [row for row in rows if row not in wrong]
            yield (
                f"There are more clinic positives than clinic tests for {group} in "
                f"{list_weeks([row.start for row in wrong])}, so those tests count as unknown."
            )


def _drop_unmodelled(study: StatedStudy, found: dict[tuple[str, str], list[SeriesRow]]) -> Iterator[str]:
    in_town = [key for key in found if key[1] == COMMUNITY and study.community is None]
    if in_town:
        yield (
            f"The community's {join(dict.fromkeys(series for series, _ in in_town))} are left out, because the study "
            "has no community. Give its population under [community], or with --community, to use them."
        )
    quarantines = [key for key in found if key[0] == "quarantined" and study.settings.tracing is None]
    if any(row.value for key in quarantines for row in found[key]):
        yield "The people in quarantine are left out, because the study has no [tracing]. Add that table to use them."
    for key in (*in_town, *quarantines):
        found.pop(key, None)


def _unfit_overlaps(study: StatedStudy, tracks: Sequence[Track]) -> Iterator[str]:
    """Count nobody twice. Where the whole campus and groups both have a row, the groups win if all of them have one."""
    for whole in (track for track in tracks if track.rows.group == ALL and track.series.format.whole):
        parts = [track for track in tracks if track.series is whole.series and track.rows.group in study.campus.groups]
        covered = [_days_covered(study, part) for part in parts]
        by_all = (
            np.all(covered, axis=0) & (len(parts) == len(study.groups)) if parts else np.zeros(7 * study.weeks, bool)
        )
        before = sum(track.fitted.sum() for track in (whole, *parts))
        _unfit_on(whole, by_all)
        for part in parts:
            _unfit_on(part, _days_covered(study, whole))
        if sum(track.fitted.sum() for track in (whole, *parts)) < before:
            kept = "by group" if by_all.any() else "of the whole campus"
            yield (
                f"The {whole.series.name} are given both for the whole campus and by group. "
                f"Where they overlap, only those {kept} are fitted, so that nobody counts twice."
            )


def _days_covered(study: StatedStudy, track: Track) -> np.ndarray:
    days, rows = np.arange(7 * study.weeks), track.rows.take(track.fitted)
    return ((rows.first[:, None] <= days) & (days <= rows.last[:, None])).sum(axis=0) > 0


def _unfit_on(track: Track, days: np.ndarray) -> None:
    track.fitted[
        [days[first : last + 1].any() for first, last in zip(track.rows.first, track.rows.last, strict=True)]
    ] = False
