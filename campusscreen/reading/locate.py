"""From settings to the table, and the columns or rows in it, of every series that there is."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

from campusscreen.errors import InputError
from campusscreen.reading import columns
from campusscreen.reading.grid import Row, frame_grid
from campusscreen.reading.names import name_key
from campusscreen.reading.numerals import is_missing
from campusscreen.reading.settings import SERIES, DataSettings
from campusscreen.reading.source import Notes, Source, quote, source_of
from campusscreen.reading.table import Table, open_grid, read_table


@dataclass(frozen=True)
class Part:
    """One column of a table or, when dates run across, the rows with one label."""

    title: str
    rows: list[Row]
    columns: tuple[int, ...]


@dataclass(frozen=True)
class Location:
    """Where a series is. It is the sum of its parts."""

    source: Source
    table: Table
    parts: list[Part]


def locate(settings: DataSettings, folder: Path, study: str, frame: Any, notes: Notes) -> dict[str, Location]:
    """Return where each series is. Tests, or else participation, always come with positives."""
    has_main_table = frame is not None or settings.file is not None
    sources = [source_of(name, settings, has_main_table=has_main_table) for name in SERIES]
    sources = [source for source in sources if _is_sought(source, settings, has_main_table)]
    if not sources or not all(source.layout.file or _is_in(frame, source) for source in sources):
        raise InputError(f'{study}, [data] file: this is required, and is missing. Add file = "weekly.csv".')
    tables = _open_tables(sources, folder, frame)

    found: dict[str, Location] = {}
    # What the study names goes first, so that recognition never takes a column from it.
    for source in sorted(sources, key=lambda source: source.columns is None):
        table = tables[source.name]
        parts = _rows_of(table, source) if table.date_columns else _columns_of(table, source, found)
        if parts:
            found[source.name] = Location(source, table, parts)
        elif source.is_stated:
            raise _not_found(table, source)
    _check_campus_pair(found, {source.name: source for source in sources}, tables, study)
    _check_distinct(found)
    community = next((source for source in sources if source.name == "community_cases"), None)
    if community and community.name not in found and not tables[community.name].date_columns:
        _look_again_for_community(tables[community.name], community, found, notes)
    return _without_empty_columns(found, notes)


def _is_in(frame: Any, source: Source) -> bool:
    return frame is not None and not source.has_own_file


def _is_sought(source: Source, settings: DataSettings, has_main_table: bool) -> bool:
    if source.is_stated:
        return source.columns != ()
    rival = {"tests": settings.participation, "participation": settings.tests}.get(source.name)
    return has_main_table and (rival is None or rival.column == ())


def _open_tables(sources: list[Source], folder: Path, frame: Any) -> dict[str, Table]:
    wanted = [
        name
        for source in sources
        for names in (source.columns, source.layout.date, source.layout.where, source.layout.sum_over)
        for name in names or ()
    ]
    opened: dict[str, Table] = {}
    tables = {}
    for source in sources:
        layout = source.layout
        key = repr((_is_in(frame, source), layout.file, layout.sheet, layout.where))
        if key not in opened:
            path = _path(folder, layout.file or "")
            grid = frame_grid(frame) if _is_in(frame, source) else open_grid(path, source, wanted)
            opened[key] = read_table(grid, source, wanted)
        tables[source.name] = opened[key]
    return tables


def _path(folder: Path, file: str) -> Path:
    # A study written on Windows must open elsewhere too.
    return folder / (PureWindowsPath(file).as_posix() if "\\" in file else file)


def _is_sum_of_tests(place: Location) -> bool:
    """Tests may be positives plus negatives, so the columns of such a sum stay free for other series."""
    return place.source.name == "tests" and len(place.parts) > 1


def _used(place: Location, table: Table) -> set[int]:
    return {column for part in place.parts for column in part.columns} if place.table is table else set()


def _taken(table: Table, source: Source, found: dict[str, Location]) -> set[int]:
    used = {c for place in found.values() if not _is_sum_of_tests(place) for c in _used(place, table)}
    filters = {table.find(name, source.setting("where")) for name in source.layout.where or ()}
    return used | filters | set(columns.date_columns(table, source))


def _columns_of(table: Table, source: Source, found: dict[str, Location]) -> list[Part]:
    if source.columns:
        setting = source.setting(source.name if source.section == "[data]" else "column")
        chosen = [table.find(name, setting) for name in source.columns]
    else:
        recognised = columns.recognise(table, source, _taken(table, source, found))
        chosen = [] if recognised is None else [recognised]
    return [Part(table.title(column), table.rows, (column,)) for column in chosen]


def _rows_of(table: Table, source: Source) -> list[Part]:
    """With dates across the header, a series is a row, named by one of its other cells."""
    labels = list(dict.fromkeys(row.cell(column) for row in table.rows for column in table.other_columns))
    usual = columns.best_names(labels, columns.subjects_of(source), source.layout.running_totals)
    if source.columns is not None:
        titles = list(source.columns)
    elif len(usual) == 1:
        titles = [labels[usual[0]]]
    elif source.is_stated:
        return [Part("", table.rows, table.date_columns)]
    else:
        return []
    parts = []
    for title in titles:
        spellings = {label for label in labels if name_key(label) == name_key(title)}
        rows = [row for row in table.rows if any(row.cell(c) in spellings for c in table.other_columns)]
        if not rows:
            raise _not_found(table, source)
        parts.append(Part(title, rows, table.date_columns))
    return parts


def _not_found(table: Table, source: Source) -> InputError:
    if not table.date_columns:
        return columns.no_such_series(table, source)
    return InputError(
        f"{table.name}, row {table.header.number}: the dates run across the columns, and no one row is "
        f"labelled {quote(', '.join(source.columns or [source.name]))}. Name the row by its label: set "
        f"{source.column_setting('its label')}. If the whole file is one series, such as community cases, "
        "name it as file under [data.community_cases] instead."
    )


def _check_campus_pair(
    found: dict[str, Location], sources: dict[str, Source], tables: dict[str, Table], study: str
) -> None:
    has_tests, has_positives = "tests" in found or "participation" in found, "positives" in found
    if (has_tests and has_positives) or (found and not has_tests and not has_positives):
        return
    absent = "positives" if has_tests else "tests"
    if absent in sources:
        raise _not_found(tables[absent], sources[absent])
    raise InputError(
        f"{study}, [data] {absent}: tests and positives go together, and {absent} is missing. "
        f"Name its column, or its file under [data.{absent}]."
    )


def _check_distinct(found: dict[str, Location]) -> None:
    owners: dict[tuple[int, int, tuple[int, ...]], str] = {}
    for name, place in found.items():
        for part in [] if _is_sum_of_tests(place) else place.parts:
            cells = (id(place.table), part.rows[0].number, part.columns)
            if cells in owners:
                raise InputError(
                    f"{place.table.name}: {quote(part.title or 'one row')} is read as {owners[cells]} and "
                    f"again as {name}. Give each its own: correct {place.source.setting(name)}."
                )
            owners[cells] = name


def _look_again_for_community(table: Table, source: Source, found: dict[str, Location], notes: Notes) -> None:
    taken = _taken(table, source, found).union(*(_used(place, table) for place in found.values()))
    spare = columns.spare_cases_column(table, taken)
    unread = columns.unexplained_counts(table, taken)
    if spare is not None:
        found[source.name] = Location(source, table, [Part(table.title(spare), table.rows, (spare,))])
        notes.add(
            f"{table.name}: the column {quote(table.title(spare))} is read as the surrounding community's "
            f"cases. If it is not, set {source.setting('community_cases = false')}."
        )
    elif unread:
        notes.add(
            f"{table.name}: no column has a usual name for community cases, so there are none. If they are "
            f"among {table.titles(unread)}, set {source.column_setting('its name')}; "
            "if not, set it to false."
        )


def _without_empty_columns(found: dict[str, Location], notes: Notes) -> dict[str, Location]:
    filled = {name: place for name, place in found.items() if not _is_empty(place.parts)}
    if "tests" in filled and "participation" in filled:
        unused = filled.pop("participation")
        notes.add(
            f"{unused.table.name}: there are both tests and participation, and the tests are used. "
            f"To use the other, set {unused.source.column_setting(unused.parts[0].title)}."
        )
    # An empty column of community cases is no series at all, but empty campus columns deserve a warning.
    if filled.keys() != {"community_cases"}:
        measure = "participation" if "participation" in filled or "tests" not in found else "tests"
        filled |= {name: found[name] for name in (measure, "positives") if name in found}
    return {name: place for name in SERIES if (place := (filled or found).get(name))}


def _is_empty(parts: Iterable[Part]) -> bool:
    return all(is_missing(row.cell(column)) for part in parts for row in part.rows for column in part.columns)
