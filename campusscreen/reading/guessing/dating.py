"""Which column holds the dates."""

import re

from campusscreen.errors import InputError
from campusscreen.reading.labels import looks_like_date, parse_label, week_number
from campusscreen.reading.locate import Location
from campusscreen.reading.names import understand
from campusscreen.reading.numerals import is_suppressed
from campusscreen.reading.source import Notes, Source, one_or_list, quote
from campusscreen.reading.table import Table

_JUST_A_DATE = 3
_COMPARED_ROWS = 400


def dated_columns(table: Table) -> list[int]:
    names = {column: understand(table.title(column)) for column in table.other_columns}
    named = [column for column, name in names.items() if name.has("date", "week", "end") and name.subject is None]
    numbered = [c for c in named if any(week_number(cell) is not None for cell in table.sample(c))]
    return (
        [column for column in names if _holds_dates(table, column, is_named=column in named)]
        or [column for column in numbered if names[column].has("week")]
        or [column for column in named if names[column].is_plain or names[column].has("mmwr", "epi")]
    )


def year_columns(table: Table, column: int) -> list[int]:
    """Return the columns that give the year of a column of week numbers."""
    if not any(map(week_number, table.sample(column))):
        return []
    named = [other for other in table.other_columns if understand(table.title(other)).has("year")]
    return [other for other in named if any(re.fullmatch(r"(19|20)\d\d(\.0)?", cell) for cell in table.sample(other))]


def dates_for(place: Location, notes: Notes) -> tuple[str, ...]:
    """Return the names of the columns that date a series."""
    column = _date_column(place.table, place.source, place.parts[0].columns[0], notes)
    return tuple(map(place.table.key, (*year_columns(place.table, column)[:1], column)))


def _date_column(table: Table, source: Source, counted: int, notes: Notes) -> int:
    """Return the column that dates the counts in the column `counted`."""
    place, found = f"{table.name}, row {table.header.number}", dated_columns(table)
    if not found:
        raise InputError(
            f"{place}: none of the columns {table.titles(table.other_columns)} holds dates such as 2020-09-14. "
            f"Add one, or name it: set {source.setting('date')}."
        )
    cells = {column: [row.cell(column) for row in table.rows] for column in found}
    # Daily rows often carry their week as well; the finer column is then the date.
    variety = {column: len(set(cells[column])) for column in found}
    fine = [column for column in found if variety[column] > max(variety.values()) / 2]
    readings = {column: _readings(table, column) for column in fine}
    best = min(fine, key=lambda column: (_rank(table, column), len(readings[column])))
    # Tables pasted side by side each have their own dates, under one name, on their left.
    twins = [c for c in found if _letters(table, c) == _letters(table, best) and (c == best or c - 1 not in found)]
    rivals = [c for c in fine if c not in twins and readings[c].isdisjoint(readings[best])]
    if tied := [column for column in rivals if _rank(table, column) == _rank(table, best)]:
        raise InputError(
            f"{place}: the columns {table.titles([best, *tied])} all hold dates. "
            f"Choose one: set {source.setting(f'date = {one_or_list([table.key(best)])}')}."
        )
    if rivals and _rank(table, best) == _JUST_A_DATE:
        notes.add(
            f"{table.name}: {quote(table.title(best))} is read as the dates, and not {table.titles(rivals)}. "
            f"To choose, set {source.setting(f'date = {quote(table.key(best))}')}, or name another there."
        )
    best = max((column for column in twins if column < counted), default=best)
    # Of the spellings of the same dates, take one that can be read in only one way.
    alike = [column for column in fine if readings[column] < readings[best] and table.sample(column)]
    return next((c for c in alike if _rank(table, c) == _rank(table, best) or _rank(table, best) >= _JUST_A_DATE), best)


def _readings(table: Table, column: int) -> set[tuple[object, ...]]:
    """Return the days that a column may begin with, in each order of day and month that reads most of them."""
    cells = [row.cell(column) for row in table.rows[:_COMPARED_ROWS]]
    labels = [[parse_label(cell, order) for cell in cells] for order in ("day-first", "month-first")]
    best = [own for own in labels if own.count(None) == min(other.count(None) for other in labels)]
    days = {tuple(f"{x.period.first:%m%d}" if x else cell for x, cell in zip(own, cells, strict=True)) for own in best}
    return days | {(column, "any year") for one in best[0] if one and not one.has_year}


def _holds_dates(table: Table, column: int, *, is_named: bool) -> bool:
    cells = [cell for cell in table.sample(column) if not is_suppressed(cell)]
    # Under a name such as "date", 44088 and 20200914 are dates too; elsewhere they are counts.
    dates = sum(looks_like_date(cell) or bool(is_named and parse_label(cell, "day-first")) for cell in cells)
    return dates > len(cells) / 2


def _letters(table: Table, column: int) -> str:
    """Return a name without the suffix that a join gives to a repeated one, as in date.1 and date_y."""
    return "".join(filter(str.isalpha, table.title(column).lower().removesuffix("_x").removesuffix("_y")))


def _rank(table: Table, column: int) -> int:
    name = understand(table.title(column))
    if name.is_plain and name.has("week"):
        return 2 if name.has("end") else 0 if name.has("start") else 1
    if name.is_plain and name.meanings == {"date"}:
        return _JUST_A_DATE
    return 4 if name.is_plain and name.has("start") else 5
