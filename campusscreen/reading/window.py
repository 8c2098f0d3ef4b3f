"""The weekly table for a study's window."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

from campusscreen.counts import WeeklyCounts
from campusscreen.errors import InputError
from campusscreen.limits import MAX_WEEKS
from campusscreen.reading import gaps
from campusscreen.reading.alignment import check_alignment, first_weekday, week_start
from campusscreen.reading.labels import Period, week_from
from campusscreen.reading.limits import FIRST_YEAR, LAST_YEAR
from campusscreen.reading.locate import locate
from campusscreen.reading.series import extract
from campusscreen.reading.settings import DataSettings
from campusscreen.reading.source import Notes
from campusscreen.reading.values import Gap, Value
from campusscreen.reading.weeks import WeeklySeries

_WEEK = timedelta(weeks=1)
_DELIBERATE_GAPS = (Gap.EMPTY, Gap.SUPPRESSED, Gap.NEGATIVE)


def read_counts(
    settings: DataSettings,
    *,
    folder: Path,
    source: str,
    start: date | None = None,
    weeks: int | None = None,
    until: date | None = None,
    frame: Any = None,
    positives_may_exceed_tests: bool = False,
) -> WeeklyCounts:
    """Read a study's data into weeks, or raise an `InputError` that names the place and the mend.

    Args:
        settings: The study's `[data]` table.
        folder: What its paths are relative to.
        source: The study's name in messages.
        start: The first day. By default, that of the first week with campus data.
        weeks: How many weeks. By default, up to the last with campus data.
        until: Read the data as they stood on this day: only the weeks complete by then.
        frame: A pandas DataFrame to read in place of `settings.file`.
        positives_may_exceed_tests: True when positives include people who were not screened.
    """
    notes = Notes()
    asked = _asked_days(start, weeks, until, source)
    found = {
        name: WeeklySeries(extract(location, start, asked, notes), asked, until or date.max, notes)
        for name, location in locate(settings, folder, source, frame, notes).items()
    }
    leading = [series for name, series in found.items() if name != "community_cases"] or [*found.values()]
    weekday = first_weekday(settings, start, leading, source)
    firsts = _week_starts(leading, weekday, start, weeks, until or date.max, notes)
    window = Period(firsts[0], week_from(firsts[-1]).last)
    for series in found.values():
        check_alignment(series, window, notes, must_match=series in leading)
    table = {name: {first: series.week(first) for first in firsts} for name, series in found.items()}
    _check_not_all_missing(leading, [value for series in leading for value in table[series.source.name].values()])
    if not positives_may_exceed_tests:
        _check_positives(found, table)
    gaps.warn_of_missing(found, table, notes)

    def column(name: str, kind: type) -> tuple[Any, ...]:
        values = table[name].values() if name in table else [Gap.NO_ROWS] * len(firsts)
        return tuple(None if isinstance(value, Gap) else kind(value) for value in values)

    def before(name: str) -> int | None:
        return found[name].count_before(window.first) if name in found else None

    return WeeklyCounts(
        start=window.first,
        tests=column("tests", int),
        participation=column("participation", float),
        positives=column("positives", int),
        community_cases=column("community_cases", int),
        warnings=notes.all(),
        campus_cases_before=before("positives"),
        community_cases_before=before("community_cases"),
    )


def _asked_days(start: date | None, weeks: int | None, until: date | None, study: str) -> Period:
    """Return the days that the window may hold, as far as is known before any file is read."""
    if weeks is not None and not 1 <= weeks <= MAX_WEEKS:
        raise InputError(f"{study}, weeks: expected 1 to {MAX_WEEKS}, found {weeks}. Change weeks.")
    if start is None:
        return Period(date.min, until or date.max)
    if not FIRST_YEAR <= start.year <= LAST_YEAR:
        raise InputError(f"{study}, start: expected a year from {FIRST_YEAR} to {LAST_YEAR}, found {start}.")
    if until is not None and until < week_from(start).last:
        raise InputError(
            f"{study}: no week is complete by {until}, as the first runs from {start} to "
            f"{week_from(start).last}. Give a later date for until."
        )
    end = start + timedelta(weeks=weeks, days=-1) if weeks else date.max
    return Period(start, min(end, until or date.max))


def _week_starts(
    leading: Sequence[WeeklySeries],
    weekday: int,
    start: date | None,
    weeks: int | None,
    until: date,
    notes: Notes,
) -> list[date]:
    days = {series.timing.anchor(period) for series in leading for period in series.periods}
    with_rows = sorted({week_start(day, weekday) for day in days})
    with_rows = [first for first in with_rows if (start or first) <= first and week_from(first).last <= until]
    left_out: dict[date, Gap] = {}
    start = start or _first_with_data(leading, with_rows, left_out)
    weeks = weeks or _weeks_covered(leading, start, with_rows, left_out)
    gaps.warn_of_left_out(leading[0], left_out, notes)
    firsts = (start + week * _WEEK for week in range(weeks))
    return [first for first in firsts if week_from(first).last <= until]


def _weeks_covered(
    leading: Sequence[WeeklySeries], start: date, with_rows: Sequence[date], left_out: dict[date, Gap]
) -> int:
    beyond_limit = start + MAX_WEEKS * _WEEK
    try:
        last = _first_with_data(leading, reversed(with_rows), left_out)
    except InputError:
        if not with_rows or with_rows[-1] < beyond_limit:
            raise
        last = with_rows[-1]  # a fault that far out is not the one to mend
    weeks = (last - start) // _WEEK + 1
    if weeks > MAX_WEEKS:
        raise InputError(
            f"{leading[0].place(week_from(last))}: the data run for {weeks:,} weeks, from {start} to the "
            f"week of {last}, and the limit is {MAX_WEEKS}. Choose a term with start and weeks at the top of "
            "the study file, or correct a mistyped year."
        )
    return weeks


def _first_with_data(leading: Sequence[WeeklySeries], firsts: Iterable[date], left_out: dict[date, Gap]) -> date:
    """Return the first of these weeks that has campus data, and record those passed over."""
    for first in firsts:
        values = [series.week(first) for series in leading]
        causes = [value for value in values if isinstance(value, Gap)]
        # When one series begins or stops mid-week, the week is partial whatever the other holds.
        cut_short = [cause for cause in causes if cause in (Gap.PARTIAL, Gap.NO_BASELINE)]
        if len(causes) < len(values) and not cut_short:
            return first
        left_out[first] = (cut_short or causes)[0]
    raise _no_complete_week(leading[0], left_out.values())


def _check_not_all_missing(leading: Sequence[WeeklySeries], values: Sequence[Value]) -> None:
    causes = [value for value in values if isinstance(value, Gap) and value not in _DELIBERATE_GAPS]
    if len(causes) == len(values):
        raise _no_complete_week(leading[0], causes)


def _no_complete_week(series: WeeklySeries, causes: Iterable[Gap]) -> InputError:
    counted = Counter(gap for gap in causes if gap is not Gap.NO_ROWS)
    name, periods = series.table.name, series.periods
    if not periods:
        return InputError(f"{name}: no row is dated early enough. Check the dates, and any date for until.")
    extent = f"The rows run from {periods[0].first} to {periods[-1].last}"
    if not counted:
        return InputError(f"{name}: no whole week asked for has data. {extent}; check start, weeks and until.")
    gap = Gap.ABSENT_DAYS if Gap.ABSENT_DAYS in counted else counted.most_common(1)[0][0]
    mend = " Add rows, or set start to the first day of a whole week." if gap is Gap.PARTIAL else ""
    return InputError(f"{name}: no week has {series.source.name}: {gaps.explain(gap, series)} {extent}.{mend}")


def _check_positives(found: Mapping[str, WeeklySeries], table: Mapping[str, Mapping[date, Value]]) -> None:
    for first, positives in table.get("positives", {}).items():
        nobody_took_part = table.get("participation", {}).get(first) == 0
        tests = Decimal(0) if nobody_took_part else table.get("tests", {}).get(first)
        if isinstance(positives, Decimal) and isinstance(tests, Decimal) and positives > tests:
            raise InputError(
                f"{found['positives'].place(week_from(first))}: the week of {first} has {positives} "
                f"positives but {tests} tests. Are two columns swapped? If the positives include people "
                "tested for symptoms, set includes_symptomatic = true under [screening] in the study file. "
                "To leave the week out, set start and weeks."
            )
