"""Values that keep their own dates: samples, people present, surveys, and the rows of a long table."""

from decimal import Decimal
from itertools import pairwise

from campusscreen.counts import ALL, COMMUNITY, SeriesRow
from campusscreen.errors import InputError
from campusscreen.reading.labels import Period
from campusscreen.reading.numerals import CALCULATE
from campusscreen.reading.series import Cell, Series
from campusscreen.reading.settings import TOWN_SERIES
from campusscreen.reading.source import Notes, quote, quoted_listing
from campusscreen.reading.timing import span_of_snapshot
from campusscreen.reading.values import Below, Gap, Value, Values, mean_level
from campusscreen.wording import listing


def rows_as_dated(series: Series, asked: Period, notes: Notes) -> list[SeriesRow]:
    """Add up a date's counts if every strand has one, and average whichever levels it has."""
    source, values = series.source, Values(series, asked, notes)
    group = source.group or (COMMUNITY if source.name in TOWN_SERIES else ALL)
    parts = [strand.group or strand.title for strand in series.strands if strand.title != ALL]
    known, lacking = dict[Period, Decimal](), dict[Period, set[str]]()
    for period in (one for one in series.periods() if one.first <= asked.last and asked.first <= one.last):
        read = [(s, s.cells[period], values.of(s.cells[period], period)) for s in series.strands if period in s.cells]
        found = [(s.group or s.title, cells[0], v) for s, cells, v in read if _is_known(series, cells[0], v)]
        named, numbers = {one[0] for one in found}, [one[2] for one in found if isinstance(one[2], Decimal)]
        if source.form.whole and ALL in named and len(found) > 1:  # which holds everyone already
            raise _clash(series, found[0][1], found[1][1], period)
        if source.form.whole and ALL not in named and 0 < len(found) < len(parts):
            lacking[period] = {*parts} - named or named
        elif found:
            known[period] = sum(numbers, Decimal(0)) if source.form.whole else mean_level(numbers)
    for one, later in pairwise(sorted([*known, *lacking], key=lambda period: period.last)):
        if one.last >= (later.first if source.form.is_flow else later.last):
            raise _clash(series, series.first_cell(one), series.first_cell(later), later)
    if lacking:
        notes.add(
            f"{series.table.name}: {quote(source.series)} of {quote(group)} is unknown from "
            f"{listing([period.first for period in lacking])}. It is the sum of {quoted_listing(sorted(parts))}, "
            f"and a value is missing for {quoted_listing(sorted(set().union(*lacking.values())))}."
        )
    lowest = min((level for level in known.values() if level and not isinstance(level, Below)), default=0)
    rows = []
    for period, value in known.items():
        span, below = span_of_snapshot(series, period), isinstance(value, Below)
        rows.append(SeriesRow(span.first, span.days, group, source.series, float(value or lowest * below), below))
    return rows


def _is_known(series: Series, cell: Cell, value: Value) -> bool:
    if value is Gap.FORMULA:
        raise InputError(f"{series.place(cell)}: this formula was never calculated. {CALCULATE}.")
    if isinstance(value, Decimal) and value < 0:
        raise InputError(f"{series.place(cell)}: expected 0 or more, found {value}. Correct it, or leave it empty.")
    return isinstance(value, Decimal)


def _clash(series: Series, one: Cell, other: Cell, period: Period) -> InputError:
    first, second = sorted((one.row.number, other.row.number))
    return InputError(
        f"{series.table.name}, rows {first} and {second}: both give {quote(series.source.series)} of one group for "
        f"{period.first}. Correct a date, or keep one. If [data] rename joins them, list one under ignore instead."
    )
