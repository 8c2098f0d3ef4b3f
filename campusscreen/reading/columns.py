"""Which column holds the dates, and which holds each series."""

from collections.abc import Collection, Sequence

from campusscreen.errors import InputError
from campusscreen.reading.labels import looks_like_date, parse_label, week_number
from campusscreen.reading.names import Name, understand
from campusscreen.reading.numerals import is_suppressed
from campusscreen.reading.source import Source, quote
from campusscreen.reading.table import Table

_NOT_COMMUNITY = ("tests", "participation", "percent", "rate", "campus", "date", "week")


def date_columns(table: Table, source: Source) -> list[int]:
    """Return the column of dates, or the several that the study says make up a date."""
    if source.layout.date:
        return [table.find(name, source.setting("date")) for name in source.layout.date]
    names = {column: understand(table.title(column)) for column in table.other_columns}
    named = [column for column, name in names.items() if name.has("date", "week") and name.subject is None]
    found = (
        [column for column in names if _holds_dates(table, column, is_named=column in named)]
        or [column for column in named if names[column].has("week") and _holds_week_numbers(table, column)]
        or [column for column in named if names[column].is_plain]
    )
    if not found:
        raise InputError(
            f"{table.name}, row {table.header.number}: none of the columns {table.titles(names)} holds "
            f"dates such as 2020-09-14. Add one, or name it: set {source.setting('date')}."
        )
    return [found[0] if len(found) == 1 else _main_date_column(table, found, source)]


def _holds_dates(table: Table, column: int, *, is_named: bool) -> bool:
    cells = [cell for cell in table.sample(column) if not is_suppressed(cell)]
    # Under a name such as "date", 44088 and 20200914 are dates too; elsewhere they are counts.
    dates = sum(looks_like_date(cell) or bool(is_named and parse_label(cell, "day-first")) for cell in cells)
    return dates > len(cells) / 2


def _holds_week_numbers(table: Table, column: int) -> bool:
    return any(week_number(cell) is not None for cell in table.sample(column))


def _main_date_column(table: Table, columns: Sequence[int], source: Source) -> int:
    def rank(column: int) -> int:
        name = understand(table.title(column))
        if name.is_plain and name.has("week"):
            return 2 if name.has("end") else 0 if name.has("start") else 1
        if name.is_plain and name.meanings == {"date"}:
            return 3
        return 4 if name.is_plain and name.has("start") else 5

    # Daily rows often carry their week as well; the finer column is then the date.
    variety = {column: len({row.cell(column) for row in table.rows}) for column in columns}
    fine = [column for column in columns if variety[column] > max(variety.values()) / 2]
    best = [column for column in fine if rank(column) == min(map(rank, fine))]
    if len(best) > 1:
        raise InputError(
            f"{table.name}, row {table.header.number}: the columns {table.titles(best)} all hold dates. "
            f"Choose one: set {source.setting(f'date = {quote(table.title(best[0]))}')}."
        )
    return best[0]


def best_names(titles: Sequence[str], subjects: Sequence[str], running_totals: bool | None) -> list[int]:
    """Return the positions of the usual names that fit best. `subjects` are in order of preference."""

    def rank(name: Name) -> tuple[bool, int, bool]:
        preference = subjects.index(name.subject or "")
        if running_totals:
            return not name.has("cumulative"), preference, not name.has("total")
        return name.has("cumulative"), preference, not name.has("new")

    names = {position: understand(title) for position, title in enumerate(titles)}
    ranks = {
        position: rank(name)
        for position, name in names.items()
        if name.is_plain and name.subject in subjects and not (running_totals and name.has("new"))
    }
    best = min(ranks.values(), default=None)
    return [position for position in ranks if ranks[position] == best]


def subjects_of(source: Source) -> tuple[str, ...]:
    """Return what a name must say for its column to be taken as this series, best first."""
    if source.name == "community_cases" and source.has_own_file:
        return "community_cases", "cases", "positives"
    return ("positives", "cases") if source.name == "positives" else (source.name,)


def recognise(table: Table, source: Source, taken: Collection[int]) -> int | None:
    """Return the column with a usual name for a series, or None. Two equally good ones are an error."""
    free = [column for column in table.other_columns if column not in taken and may_count(table, column)]
    titles = [table.title(column) for column in free]
    found = [free[best] for best in best_names(titles, subjects_of(source), source.layout.running_totals)]
    if len(found) > 1:
        names = [table.title(column) for column in found]
        choice = names[0] if names[0] != names[1] else f"column {found[0] + 1}"
        raise InputError(
            f"{table.name}, row {table.header.number}: {table.titles(found)} could each be the "
            f"{source.name}. Choose one, or a list of columns to add up: set {source.column_setting(choice)}."
        )
    if not found and source.has_own_file:  # a file of dates and one series needs no usual name
        filled = [column for column in free if table.sample(column)]
        return filled[0] if len(filled) == 1 and not understand(table.title(filled[0])).subject else None
    return found[0] if found else None


def spare_cases_column(table: Table, taken: Collection[int]) -> int | None:
    """Return a column called just "cases" that stands beside the campus's positives."""
    names = {column: understand(table.title(column)) for column in table.other_columns if column not in taken}
    found = [
        column
        for column, name in names.items()
        if name.is_plain and name.subject == "cases" and not name.has("campus", "total", "cumulative")
    ]
    return found[0] if len(found) == 1 else None


def unexplained_counts(table: Table, taken: Collection[int]) -> list[int]:
    """Return the unread columns of numbers whose names do not rule out community cases."""
    return [
        column
        for column in table.other_columns
        if column not in taken
        and table.header.cell(column)
        and not understand(table.title(column)).has(*_NOT_COMMUNITY)
        and table.holds_numbers(column)
    ]


def no_such_series(table: Table, source: Source) -> InputError:
    what = "tests or participation" if source.name == "tests" else source.name
    return InputError(
        f"{table.name}, row {table.header.number}: none of the columns {table.titles(table.other_columns)} "
        f"has a usual name for {what}. Rename the right one to {quote(source.name)}, or name it (or a list "
        f"of columns to add up): set {source.column_setting('its name')}."
    )


def may_count(table: Table, column: int) -> bool:
    """Rule out a column of words, such as the names of places under "Community"."""
    cells = table.sample(column)
    return not cells or any(is_suppressed(cell) or any(map(str.isdigit, cell)) for cell in cells)
