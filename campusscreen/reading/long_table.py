"""The long table `start,days,group,series,value`, whose rows name their own series."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import timedelta
from difflib import get_close_matches
from typing import NamedTuple

from campusscreen.counts import ALL, COMMUNITY, LONG_COLUMNS, SeriesFormat
from campusscreen.errors import InputError, suggest
from campusscreen.reading.dates import DateColumn
from campusscreen.reading.grid import Row
from campusscreen.reading.labels import Period, looks_like_date
from campusscreen.reading.names import begins_like_a_total, fold, name_key, understand
from campusscreen.reading.numerals import is_missing, limit_in, parse_whole
from campusscreen.reading.series import Cell, Series, Strand
from campusscreen.reading.settings import DataSettings
from campusscreen.reading.source import Notes, Source, one_or_list, quote, quoted_listing
from campusscreen.reading.table import Table
from campusscreen.wording import listing

_MAX_DAYS = 366
_RESHAPING_KEYS = "sum_over date week_ending running_totals totals_start_at_zero absent_days empty_cells negative_weeks"


class _Line(NamedTuple):
    row: Row
    start: str
    days: str
    group: str
    series: str
    value: str


def is_long(table: Table) -> bool:
    return {"start", "series", "value"} <= set(map(name_key, table.header.cells))


class LongTable:
    """`targets` has the study's group for each folded name."""

    def __init__(self, table: Table, source: Source, settings: DataSettings, targets: Mapping[str, str]) -> None:
        if unused := [key for key in source.layout.stated_layout() if key in _RESHAPING_KEYS.split()]:
            raise InputError(
                f"{table.name}: each row of a table of series gives its own days and value. "
                f"Remove {listing(unused)} from [data] in the study file."
            )
        if table.matching("^censored$"):  # as `Study.series` has it
            source = replace(source, layout=source.layout.model_copy(update={"below_limit": {"censored": ("true",)}}))
        self._table, self._source, self._settings, self._targets = table, source, settings, targets
        self._columns = {name: table.find(name, f"it to {','.join(LONG_COLUMNS)}") for name in LONG_COLUMNS}

    def series(self, formats: Mapping[str, SeriesFormat], notes: Notes) -> Iterator[Series]:
        """Yield each series of each of the study's groups, with a strand for each of the file's groups in it."""
        lines, names = self._lines(notes), {fold(name): name for name in formats}
        filled = [line for line in lines if not is_missing(line.value) or limit_in(line.value) is not None]
        places = {line.start: self._table.place(line.row, self._columns["start"]) for line in reversed(filled)}
        dates = DateColumn(dict(reversed(places.items())), understand("start"), self._source, self._table.serial_shift)
        periods, with_values = dates.periods(None, notes), {line.row.number for line in filled}
        cells: dict[tuple[str, str, str], dict[Period, list[Cell]]] = {}
        # A dated row is checked even without a value, which may have slid left into another column.
        for line in (line for line in lines if line.row.number in with_values or looks_like_date(line.start)):
            group, name = self._group(line, lines), names.get(fold(line.series))
            if name is None:
                ignoring = self._source.setting(f"ignore = {one_or_list([*self._settings.ignore, line.series])}")
                raise self._error(line, "series", f"{suggest(line.series, formats)} To leave it out, set {ignoring}")
            if not (formats[name].in_community if group == COMMUNITY else formats[name].on_campus):
                other = f'the group "{COMMUNITY}"' if group != COMMUNITY else "a group of the campus"
                raise self._error(line, "group", f"{quote(name)} is not a series of {quote(group)}. Give it {other}")
            own = cells.setdefault((group, name, fold(line.group)), {})
            if line.row.number in with_values:
                own.setdefault(self._period(line, periods), []).append(Cell(line.row, self._columns["value"]))
        counted: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
        for group, name, part in (key for key in cells if formats[key[1]].whole and key[2] != ALL):
            counted[group][part].add(name)
        for group, name in dict.fromkeys(key[:2] for key in cells):
            # A part that shares another series with those that report this one holds other people, so a sum needs it.
            shared = {other for held in counted[group].values() if name in held for other in held}
            strands = {part: dict[Period, list[Cell]]() for part, held in counted[group].items() if held & shared}
            strands |= {key[2]: own for key, own in cells.items() if key[:2] == (group, name)}
            source = replace(self._source, name=name, group=group, form=formats[name])
            used = frozenset(self._table.other_columns)
            yield Series(source, self._table, [Strand(*pair) for pair in strands.items()], dates.name, used)

    def _lines(self, notes: Notes) -> list[_Line]:
        """Return the rows but for notes, totals, repeated headers and those that are ignored."""
        lines = [_Line(row, *map(row.cell, self._columns.values())) for row in self._table.rows]
        for line in lines:
            pieces = [] if line.value else re.split(r"[,;\t|]", line.row.cell(0), maxsplit=2 * len(LONG_COLUMNS))
            if len(pieces) >= len(LONG_COLUMNS) and any(map(looks_like_date, pieces)):
                raise self._error(line, "value", "Is the whole row in one cell? Separate it like the others")
        names = {fold(name) for line in lines for name in (line.group, line.series)}
        for key in ("rename", "ignore"):
            if unused := [name for name in getattr(self._settings, key) if fold(name) not in names]:
                notes.add(f"{self._table.name}: no row has {quoted_listing(unused)}, named by [data] {key}.")
        ignored = set(map(fold, self._settings.ignore))
        return [
            line
            for line in lines
            if (line.value or sum(map(bool, line[1:])) > 2) and tuple(map(name_key, line[1:])) != LONG_COLUMNS
            if not begins_like_a_total(line.start or ("" if line.series else "".join(line.row.cells).strip()))
            if ignored.isdisjoint((fold(line.group), fold(line.series)))
        ]

    def _group(self, line: _Line, lines: list[_Line]) -> str:
        if group := self._targets.get(fold(line.group)):
            return group
        if not line.group:
            raise self._error(line, "group", f'Write "{ALL}" for the whole campus')
        unknown = list({fold(one.group): one.group for one in lines if fold(one.group) not in self._targets}.values())
        known = list(dict.fromkeys(self._targets.values()))
        pairs = self._settings.rename | {line.group: [*get_close_matches(line.group, known), ALL][0]}
        renaming = ", ".join(f"{quote(old)} = {quote(new)}" for old, new in pairs.items())
        ignoring = ", ".join(map(quote, [*self._settings.ignore, *unknown[:30]]))
        mend = (
            f"The study has no group {quoted_listing(unknown, most=30)}, only {quoted_listing(known, most=30)}. Add "
            f"each with its number of people to [campus] groups; or count it in one of those with [data] rename = "
            f"{{ {renaming} }}; or leave its rows out with [data] ignore = [{ignoring}]"
        )
        raise self._error(line, "group", mend)

    def _period(self, line: _Line, periods: Mapping[str, Period]) -> Period:
        named, days = periods.get(line.start), parse_whole(line.days)
        if named is None:
            raise self._error(line, "start", "Write a date like the others or as 2020-09-14, or correct date_order")
        if days is None or not 1 <= days <= _MAX_DAYS or named.days not in (1, days):
            expected = f"the {named.days} days of its start" if named.days > 1 else f"its days, from 1 to {_MAX_DAYS}"
            raise self._error(line, "days", f"Give {expected}")
        return Period(named.first, named.first + timedelta(days=days - 1))

    def _error(self, line: _Line, column: str, mend: str) -> InputError:
        found = f"{quote(text)} cannot be used" if (text := getattr(line, column)) else "the cell is empty"
        return InputError(f"{self._table.place(line.row, self._columns[column])}: {found}. {mend}.")
