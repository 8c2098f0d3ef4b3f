"""A first look at a user's files, to guess what a new study should say about them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from campusscreen.errors import InputError
from campusscreen.reading import columns, limits
from campusscreen.reading.grid import Grid, Row
from campusscreen.reading.labels import LEAP_YEAR, Period
from campusscreen.reading.locate import Location, Part
from campusscreen.reading.names import understand
from campusscreen.reading.repeats import grouping_column
from campusscreen.reading.series import Series, extract
from campusscreen.reading.settings import SERIES, Layout
from campusscreen.reading.source import Notes, Source
from campusscreen.reading.table import Table, open_grids, read_table
from campusscreen.reading.totals import Trend
from campusscreen.reading.values import Values

_ALL_TIME = Period(date.min, date.max)
_NO_TIME = Period(date.max, date.min)  # a window outside which every faulty date lies
_SURVEYED_ROWS = 20_000
_MOST_GROUP_COLUMNS = 5
_RISES_BEYOND_DOUBT = 20


@dataclass
class Survey:
    """One table, and the columns (or rows, when dates run across) guessed for each series taken from it."""

    path: Path
    sheet: str
    table: Table
    series: dict[str, list[str]] = field(default_factory=dict)

    @property
    def titles(self) -> list[str]:
        table = self.table
        if table.date_columns:
            return list(dict.fromkeys(row.cell(c) for row in table.rows for c in table.other_columns))
        return [table.title(column) for column in table.other_columns if columns.may_count(table, column)]

    def usual(self, *subjects: str) -> list[str]:
        titles = self.titles
        return [titles[position] for position in columns.best_names(titles, subjects, None)[:1]]

    def by_group(self, *subjects: str) -> list[str]:
        """Return columns such as "Students tested" and "Staff tested", if they can safely be added up."""
        for subject in subjects:
            found = [title for title in self.titles if understand(title).subject == subject]
            overlap = any(understand(title).has("total", "cumulative") for title in found)
            if found and len(found) <= _MOST_GROUP_COLUMNS and not overlap:
                return found
        return []

    def date_title(self) -> str | None:
        try:
            found = [] if self.table.date_columns else columns.date_columns(self.table, _source("tests"))
        except InputError:
            return None
        return self.table.title(found[0]) if found else None

    def groups(self) -> tuple[str, list[str]] | None:
        """Return the column that tells apart rows of one date, and its values, commonest first."""
        series = next(filter(None, (self._series(name, self.table) for name in self.series)), None)
        if series is None:
            return None
        repeated = max(series.strands[0].cells.values(), key=len)
        column = grouping_column(series, repeated)
        if column is None:
            return None
        cells = (cell for cells in series.strands[0].cells.values() for cell in cells)
        values = Counter(cell.row.cell(column) for cell in cells)
        return self.table.title(column), [value for value, _ in values.most_common()]

    def running_totals(self) -> set[str]:
        """Return the series that are running totals beyond reasonable doubt."""
        table = self.table
        if groups := self.groups():
            column = [table.title(column) for column in range(len(table.header.cells))].index(groups[0])
            table = replace(table, rows=[row for row in table.rows if row.cell(column) == groups[1][0]])
        trends = {
            name: Trend.of(series.strands[0], Values(series, _ALL_TIME, Notes()))
            for name in self.series
            if name != "participation" and (series := self._series(name, table))
        }
        # Counts can rise for weeks on end, so a short climb convinces only under a name like "Total tests".
        says_total = understand(" ".join(self.series.get("tests", []))).has("total", "cumulative")
        tests_run = says_total and "tests" in trends and trends["tests"].looks_like_running_total("tests")
        rises = 1 if tests_run else _RISES_BEYOND_DOUBT
        return {
            name
            for name, titles in self.series.items()
            if understand(" ".join(titles)).has("cumulative") or (name in trends and trends[name].rises(rises))
        }

    def _series(self, name: str, table: Table) -> Series | None:
        source, titles = _source(name), self.series[name]
        try:
            if table.date_columns:
                rows = [row for row in table.rows if not titles or titles[0] in map(str.strip, row.cells)]
                part = Part("", rows, table.date_columns)
            elif titles:
                part = Part("", table.rows, (table.find(titles[0], name),))
            else:
                return None
            series = extract(Location(source, table, [part]), None, _NO_TIME, Notes())
        except InputError:
            return None  # the trial reading of the finished study reports it
        return series if series.strands else None


def survey_files(paths: Sequence[Path]) -> list[Survey]:
    """Return every table in the files, the campus's first, each with the series that it seems to hold."""
    surveys = []
    for path in paths:
        grids = open_grids(path, _source("tests"), ())
        for sheet, grid in grids.items():
            table = read_table(replace(grid, rows=_first_rows(grid)), _source("tests"), ())
            surveys.append(Survey(path, sheet if len(grids) > 1 else "", table))
    surveys.sort(key=_resemblance_to_a_campus, reverse=True)
    _share_out(surveys)
    return surveys


def _source(name: str) -> Source:
    return Source(name, Layout(year=LEAP_YEAR))  # any year serves to put the rows in order


def _first_rows(grid: Grid) -> Iterator[Row]:
    cells = 0
    for count, row in enumerate(grid.rows):
        cells += len(row.cells)
        if count > _SURVEYED_ROWS or cells > limits.MAX_KEPT_CELLS / 10:
            return
        yield row


def _resemblance_to_a_campus(survey: Survey) -> tuple[bool, ...]:
    has_tests = bool(survey.usual("tests", "participation") or survey.by_group("tests"))
    has_positives = bool(survey.usual("positives") or survey.by_group("positives"))
    names_a_town = any(understand(title).has("town") for title in survey.table.header.cells)
    return (
        has_tests and bool(survey.usual("positives")),
        not names_a_town,
        has_tests,
        has_positives,
        not survey.table.date_columns,
    )


def _share_out(surveys: list[Survey]) -> None:
    main, others = surveys[0], surveys[1:]
    measure = "participation" if main.usual("participation") and not main.usual("tests") else "tests"
    guesses = {
        measure: main.usual(measure) or main.by_group(measure),
        "positives": main.usual("positives", "cases") or main.by_group("positives", "cases"),
        "community_cases": main.usual("community_cases"),
    }
    if main.table.date_columns and not any(guesses.values()):
        main.series = {"community_cases": []}
        return
    for name in (measure, "positives"):
        if not guesses[name] and (other := next((s for s in others if s.usual(name) and not s.series), None)):
            other.series[name] = other.usual(name)
            del guesses[name]
    community = next((survey for survey in others if not survey.series), None)
    if community and not guesses["community_cases"]:
        community.series["community_cases"] = community.usual("community_cases", "cases", "positives")
    if not guesses["community_cases"]:
        del guesses["community_cases"]
    main.series = {name: guesses[name] for name in SERIES if name in guesses}
