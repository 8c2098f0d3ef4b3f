"""The header of a table of series, and its cells as dates and numbers."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from itertools import chain, islice
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from campusscreen.errors import InputError
from campusscreen.reading import limits, numerals
from campusscreen.reading.dates import DateColumn
from campusscreen.reading.grid import Grid, Row, frame_grid
from campusscreen.reading.labels import Period, looks_like_date
from campusscreen.reading.names import is_totals_label, name_key, understand
from campusscreen.reading.series import Cell, Series, Strand
from campusscreen.reading.settings import Layout
from campusscreen.reading.source import Notes, Source, quote
from campusscreen.reading.table import Table, open_grids
from campusscreen.reading.values import Gap, Values

COLUMNS = ("start", "days", "group", "series", "value")
_TELLING_COLUMNS = {"start", "series", "value"}
_MAX_DAYS = 366
_ALWAYS = Period(date.min, date.max)


class Line(NamedTuple):
    """A row of the file, with the cells of the five columns."""

    row: Row
    start: str
    days: str
    group: str
    series: str
    value: str


def is_series_table(path_or_frame: Any) -> bool:
    """Tell whether a file or DataFrame has the columns start, series and value. What cannot be read has not."""
    try:
        if isinstance(path_or_frame, str | PathLike):
            grids = list(open_grids(Path(path_or_frame), Source("series", Layout()), COLUMNS).values())
        else:
            grids = [frame_grid(path_or_frame)]
        return any(_named_columns(row) >= _TELLING_COLUMNS for grid in grids for row in _head(iter(grid.rows)))
    except Exception:  # the caller goes on to read it, and that reader says what is wrong
        return False


def _head(rows: Iterator[Row]) -> Iterator[Row]:
    return islice((row for row in rows if any(map(str.strip, row.cells))), limits.MAX_ROWS_ABOVE_HEADER + 1)


def _named_columns(row: Row) -> set[str]:
    return set(map(name_key, row.cells[: limits.MAX_COLUMNS])).intersection(COLUMNS)


def from_header(grid: Grid) -> Grid:
    """Return the grid from its header on. The names are fixed, so the header is never a guess."""
    rows = iter(grid.rows)
    head = list(_head(rows))
    if not head:
        raise InputError(f"{grid.name}: this is empty. It needs the names {','.join(COLUMNS)}, then rows of values.")
    header = max(head, key=lambda row: len(_named_columns(row)))
    keys = list(map(name_key, header.cells))
    if absent := [quote(name) for name in COLUMNS if name not in keys]:
        raise InputError(
            f"{grid.name}, row {header.number}: found no column {' or '.join(absent)}. "
            f"A table of series needs the names {','.join(COLUMNS)} above its values."
        )
    for name in COLUMNS:
        if keys.count(name) > 1:
            raise InputError(
                f"{grid.name}, row {header.number}: {keys.count(name)} columns are called {quote(name)}. Keep one."
            )
    return replace(grid, rows=chain(head[head.index(header) :], rows))


class _Numbers(Values):
    """Counts are read as in a weekly table. This adds levels, which may have decimals."""

    def level(self, cell: Cell) -> Decimal | Gap:
        self._check_width(cell)
        if numerals.is_missing(cell.text):
            if "".join(filter(str.isalpha, cell.text)).lower() == "nd":
                self._note(cell, 'any "ND" is read as unknown. If it means "not detected", write 0')
            return Gap.EMPTY
        if numerals.is_suppressed(cell.text) and self._layout.suppressed_counts == "missing":
            return Gap.SUPPRESSED
        number = numerals.parse_number(cell.text, self._level_mark(cell))
        if number is None or not math.isfinite(number):
            raise self._error(cell, "a finite number", "Correct it, or leave the cell empty if it is not known")
        return number

    def _level_mark(self, cell: Cell) -> str:
        """Unlike a count, a level of 1.234 makes sense either way, so only the file can settle it."""
        mark = numerals.doubtful_mark(cell.text)
        if self._layout.decimal_mark or mark is None:
            return self._layout.decimal_mark or "."
        if (key := f"level {mark}") not in self._decimal_marks:
            proven = set(filter(None, map(numerals.certain_decimal_mark, self._texts)))
            if not proven and mark == "." and self._series.table.delimiter == ",":
                proven = {"."}
            if len(proven) != 1:
                other = numerals.other_mark(mark)
                setting = self._source.setting(f'decimal_mark = "{other}"')
                raise InputError(
                    f"{self._series.place(cell)}: {quote(cell.text)} may be {numerals.parse_number(cell.text, other)} "
                    f"or a number with three decimals. For the first, set {setting}; for the second, "
                    f'decimal_mark = "{mark}".'
                )
            self._decimal_marks[key] = proven.pop()
        return self._decimal_marks[key]


class Sheet:
    """The table's cells as dates and numbers. How they are written is settled once, from all its rows."""

    def __init__(self, table: Table, source: Source, notes: Notes) -> None:
        self.name, self.source, self._table = table.name, source, table
        keys = list(map(name_key, table.header.cells))
        self._columns = {name: keys.index(name) for name in COLUMNS}
        for row in table.rows:
            _check_separated(table, row)
        lines = (Line(row, *map(row.cell, self._columns.values())) for row in table.rows)
        self.lines = [line for line in lines if not _is_aside(line)]

        places: dict[str, str] = {}
        for line in self.lines:
            if line.start not in places and not numerals.is_missing(line.value):
                places[line.start] = self.place(line, "start")
        self._periods = DateColumn(places, understand("start"), source, table.serial_shift).periods(None, notes)
        strand = Strand("value", {_ALWAYS: [self._value_cell(line) for line in self.lines]})
        self._numbers = _Numbers(Series(source, table, [strand], understand("start"), frozenset()), _ALWAYS, notes)

    def place(self, line: Line, column: str) -> str:
        return self._table.place(line.row, self._columns[column])

    def error(self, line: Line, column: str, expected: str, mend: str) -> InputError:
        text = getattr(line, column)
        found = f"found {quote(text)}" if text else "but the cell is empty"
        return InputError(f"{self.place(line, column)}: expected {expected}, {found}. {mend}.")

    def value(self, line: Line, *, whole: bool) -> Decimal | None:
        cell = self._value_cell(line)
        if line.value == numerals.UNCALCULATED:
            raise InputError(f"{self.place(line, 'value')}: this formula was never calculated. {numerals.CALCULATE}.")
        number = self._numbers.of([cell], _ALWAYS) if whole else self._numbers.level(cell)
        if isinstance(number, Gap):
            return None
        if number < 0:
            raise self.error(line, "value", "0 or more", "Correct it, or leave the cell empty if it is not known")
        return abs(number)  # never -0

    def period(self, line: Line) -> Period:
        layout = self.source.layout
        if (named := self._periods.get(line.start)) is None:
            order = layout.date_order
            stated = f", or correct {self.source.setting(f'date_order = {quote(order)}')}" if order else ""
            raise self.error(line, "start", "a date", f"Write it like the others or as 2020-09-14{stated}")
        days = numerals.parse_number(line.days, layout.decimal_mark or ".")
        if days is None or not 1 <= days <= _MAX_DAYS or days != int(days):
            expected = f"a whole number from 1 to {_MAX_DAYS}"
            raise self.error(line, "days", expected, "Give the number of days that the row covers, such as 7")
        if named.days not in (1, days):
            expected = f"the {named.days} days of {quote(line.start)}"
            raise self.error(line, "days", expected, "Correct it, or give only the first day as the start")
        return Period(named.first, named.first + timedelta(days=int(days) - 1))

    def _value_cell(self, line: Line) -> Cell:
        return Cell(line.row, self._columns["value"])


def _check_separated(table: Table, row: Row) -> None:
    """Refuse a row pasted in with another separator, which would otherwise pass for a note."""
    pieces = re.split(r"[,;\t|]", row.cell(0), maxsplit=limits.MAX_COLUMNS)
    if len(pieces) >= len(COLUMNS) and not any(map(str.strip, row.cells[2:])) and any(map(looks_like_date, pieces)):
        raise InputError(
            f"{table.name}, row {row.number}: the whole row is in one cell. Separate its cells as in row "
            f"{table.header.number}, or begin it with # if it is a note."
        )


def _is_aside(line: Line) -> bool:
    """Tell a note, a totals row or a repeated header from a row of data."""
    if tuple(map(name_key, line[1:])) == COLUMNS:
        return True
    label = line.start or ("" if line.series else next(filter(None, map(str.strip, line.row.cells))))
    return is_totals_label(label) or (sum(map(bool, line[1:])) < 3 and not line.value)
