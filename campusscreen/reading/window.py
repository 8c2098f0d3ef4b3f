"""The strict reader: from stated columns to the weekly table for a study's window."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from campusscreen.counts import SeriesRow, WeeklyCounts
from campusscreen.errors import InputError
from campusscreen.limits import MAX_WEEKS
from campusscreen.reading import checks, gaps
from campusscreen.reading.alignment import check_alignment, first_weekday, week_start
from campusscreen.reading.labels import Period, week_from
from campusscreen.reading.limits import FIRST_YEAR, LAST_YEAR
from campusscreen.reading.locate import Location, check_distinct
from campusscreen.reading.series import extract
from campusscreen.reading.settings import SCREENING_SERIES, SERIES
from campusscreen.reading.source import Notes
from campusscreen.reading.values import Gap, Value, add_up
from campusscreen.reading.weeks import WeeklySeries

_WEEK = timedelta(weeks=1)
_DELIBERATE_GAPS = (Gap.EMPTY, Gap.UNKNOWN, Gap.SUPPRESSED, Gap.NEGATIVE)
_Table = Mapping[WeeklySeries, Mapping[date, Value]]


class _NoCompleteWeek(InputError):
    pass


@dataclass(frozen=True)
class Request:
    """What a study asks of its data. `groups` has each group of `[data]` as `[campus]` spells it."""

    study: str
    start: date | None
    weeks: int | None
    until: date | None
    first_weekday: str | None
    with_symptomatic: bool
    groups: Mapping[str, str]

    def __post_init__(self) -> None:
        study, start, until = self.study, self.start, self.until
        if self.weeks is not None and not 1 <= self.weeks <= MAX_WEEKS:
            raise InputError(f"{study}, weeks: expected 1 to {MAX_WEEKS}, found {self.weeks}. Change weeks.")
        if start and not FIRST_YEAR <= start.year <= LAST_YEAR:
            raise InputError(f"{study}, start: expected a year from {FIRST_YEAR} to {LAST_YEAR}, found {start}.")
        if start and until and until < week_from(start).last:
            raise InputError(
                f"{study}: no week is complete by {until}, as the first runs from {start} to "
                f"{week_from(start).last}. Give a later date for until."
            )

    @property
    def days(self) -> Period:
        """The days that the window may hold, as far as is known before any file is read."""
        end = self.start + timedelta(weeks=self.weeks, days=-1) if self.start and self.weeks else date.max
        return Period(self.start or date.min, min(end, self.until or date.max))


def read_weeks(locations: Sequence[Location], request: Request, notes: Notes) -> WeeklyCounts:
    check_distinct(locations)
    start, asked, until = request.start, request.days, request.until or date.max
    found = [WeeklySeries(extract(location, start, asked, notes), asked, until, notes) for location in locations]
    for series in found:
        checks.check_holds_counts(series, asked)
    campus = [series for series in found if series.source.name != "community_cases"]
    leading = [series for series in campus if series.source.name in SCREENING_SERIES] or campus or found
    rising = list(checks.running_total_doubts(found))
    for doubt in rising:
        notes.add(doubt)
    try:
        weekday = first_weekday(request.first_weekday, start, leading, request.study)
        firsts = _week_starts(leading, weekday, start, request.weeks, until, notes)
        window = Period(firsts[0], week_from(firsts[-1]).last)
        for series in found:
            check_alignment(series, window, notes, must_match=series in leading)
        table = {series: {first: series.week(first) for first in firsts} for series in found}
        _check_not_all_missing(leading, [value for series in leading for value in table[series].values()])
    except _NoCompleteWeek as error:
        # Mending the gaps alone would add the running totals up.
        raise InputError(" Besides, in ".join([*rising[:1], str(error)])) from None
    for series in found:
        for doubt in checks.doubts(series, window, with_symptomatic=request.with_symptomatic):
            notes.add(doubt)
    if not request.with_symptomatic:
        _check_positives(table)
    gaps.warn_of_missing(table, notes)

    def column(name: str, kind: type) -> tuple[Any, ...]:
        totals = _sum(_of_campus(found, name), table)
        return tuple(kind(value) if isinstance(value := totals.get(first), Decimal) else None for first in firsts)

    def before(name: str) -> int | None:
        known = [count for s in _of_campus(found, name) if (count := s.count_before(window.first)) is not None]
        return sum(known) if known else None

    return WeeklyCounts(
        start=window.first,
        tests=column("tests", int),
        participation=column("participation", float),
        positives=column("positives", int),
        community_cases=column("community_cases", int),
        warnings=notes.all(),
        campus_cases_before=before("cases" if _of_campus(found, "cases") else "positives"),
        community_cases_before=before("community_cases"),
        rows=tuple(_long_rows(table, request)),
    )


def _of_campus(found: Iterable[WeeklySeries], name: str) -> list[WeeklySeries]:
    """Return what adds up to the campus's total: the counts of all, if there are any, or else the groups'."""
    named = [series for series in found if series.source.name == name]
    return [series for series in named if series.source.group is None] or named


def _sum(addends: Sequence[WeeklySeries], table: _Table) -> dict[date, Value]:
    return {first: add_up([table[series][first] for series in addends]) for one in addends[:1] for first in table[one]}


def _long_rows(table: _Table, request: Request) -> Iterator[SeriesRow]:
    """Yield every known value, if there is more to fit than the weekly columns hold."""
    sources = [series.source for series in table]
    has_more = any(s.group or s.name not in (*SCREENING_SERIES, "community_cases") for s in sources)
    shares = [source for source in sources if source.name == "participation"]
    if shares and (has_more or any(source.part != "data" for source in sources)):
        raise InputError(
            f"{request.study}, [{shares[0].part}] participation: a share cannot go with groups, further tables, "
            "cases or a clinic's counts. Give the number of tests instead."
        )
    for name in SERIES if has_more else ():
        named = [series for series in table if series.source.name == name]
        whole = "community" if name == "community_cases" else "all"
        groups = {request.groups[s.source.group]: [s] for s in named if s.source.group} or {whole: named}
        for group, addends in groups.items():
            known = ((first, value) for first, value in _sum(addends, table).items() if isinstance(value, Decimal))
            yield from (SeriesRow(first, 7, group, name, float(value)) for first, value in known)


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
    if gap is Gap.UNKNOWN and series.timing.is_daily:
        mend = " Write 0 for a day on which nothing was counted."
    return _NoCompleteWeek(f"{name}: no week has {series.source.name}: {gaps.explain(gap, series)} {extent}.{mend}")


def _check_positives(table: _Table) -> None:
    for series in (series for series in table if series.source.name == "positives"):
        alike = [other for other in table if other.source.group == series.source.group]
        found, tested, shares = (
            _sum(_of_campus(alike, name), table) for name in ("positives", "tests", "participation")
        )
        for first, positives in found.items():
            tests = Decimal(0) if shares.get(first) == 0 else tested.get(first)
            if isinstance(positives, Decimal) and isinstance(tests, Decimal) and positives > tests:
                raise InputError(
                    f"{series.place(week_from(first))}: the week of {first} has {positives} "
                    f"positives but {tests} tests. Are two columns swapped? If the positives include people "
                    "tested for symptoms, set includes_symptomatic = true under [screening] in the study file. "
                    "To leave the week out, set start and weeks."
                )
