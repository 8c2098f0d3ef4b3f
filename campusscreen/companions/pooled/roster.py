"""The user's own people: a table with a row for each."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from campusscreen import limits
from campusscreen.companions.pooled.settings import MAX_REGIONS
from campusscreen.errors import InputError
from campusscreen.reading.grid import Row, too_many
from campusscreen.reading.limits import MAX_ROWS_ABOVE_HEADER
from campusscreen.reading.names import fold, name_key
from campusscreen.reading.numerals import is_blank, parse_whole
from campusscreen.reading.settings import Layout
from campusscreen.reading.source import Source, quote
from campusscreen.reading.table import open_grids
from simulator.pooled import population as people
from simulator.pooled.population import NO_GROUP, Population, Venue

# Each column's names, the preferred one first.
_NAMES = {
    "household": ("household", "suite", "room"),
    "region": ("region", "hall"),
    "person": ("person", "id"),
    "age": ("age",),
    "class": ("class",),
    "workplace": ("workplace",),
    "community": ("community",),
}
_STUDENT_AGE = 20


@dataclass(frozen=True)
class Roster:
    """Names of the households and regions, in the population's order, and the columns that were not used."""

    population: Population
    households: list[str]
    regions: list[str]
    unused: list[str]


def read_roster(path: Path, students: bool, rng: np.random.Generator) -> Roster:
    """Read the people. Whatever groups the table does not give are drawn."""
    name, header, columns, rows = _open(path)
    cells = {kind: [_text(row, column) for row in rows] for kind, column in columns.items()}
    _check_homes(name, rows, cells)
    household, household_names = _numbered(cells["household"])
    region, region_names = _numbered([cell or "-" for cell in cells.get("region", ["-"] * len(rows))])
    if len(region_names) > MAX_REGIONS:
        raise too_many(name, "regions", MAX_REGIONS)
    order = np.lexsort((household, region))
    firsts = np.flatnonzero(np.diff(household[order], prepend=-1))
    age = _ages(name, rows, cells.get("age"))[order]
    labels: dict[str, np.ndarray] = {
        kind: _numbered(cells[kind])[0][order] for kind in ("class", "workplace", "community") if kind in cells
    }
    population = people.assemble(
        np.diff(firsts, append=len(rows)),
        people.starts(np.bincount(region[order[firsts]])),
        age,
        list(_groups(labels, age, students, rng)),
    )
    unused = [title for column, title in enumerate(header.cells) if title.strip() and column not in columns.values()]
    return Roster(population, [household_names[index] for index in household[order[firsts]]], region_names, unused)


def _open(path: Path) -> tuple[str, Row, dict[str, int], list[Row]]:
    for grid in open_grids(path, Source("roster", Layout()), _NAMES["household"]).values():
        filled = (row for row in grid.rows if any(map(str.strip, row.cells)))
        for header in islice(filled, MAX_ROWS_ABOVE_HEADER):
            keys = [name_key(cell) for cell in header.cells]
            found = {kind: [keys.index(key) for key in names if key in keys] for kind, names in _NAMES.items()}
            if not found["household"]:
                continue
            rows = list(islice(filled, limits.MAX_CAMPUS + 1))
            if len(rows) > limits.MAX_CAMPUS:
                raise too_many(grid.name, "people", limits.MAX_CAMPUS)
            if not rows:
                raise InputError(f"{grid.name}: there is nobody below row {header.number}. Add a row per person.")
            return grid.name, header, {kind: places[0] for kind, places in found.items() if places}, rows
    raise InputError(f'{path}: there is no column "household", "suite" or "room". Add one, with a row per person.')


def _text(row: Row, column: int) -> str:
    return "" if is_blank(cell := row.cell(column)) else cell


def _numbered(cells: list[str]) -> tuple[np.ndarray, list[str]]:
    """Number the distinct names, whatever their case, as they first appear."""
    known: dict[str, tuple[int, str]] = {}
    numbers = [known.setdefault(fold(cell), (len(known), cell))[0] if cell else NO_GROUP for cell in cells]
    return np.array(numbers), [name for _, name in known.values()]


def _check_homes(name: str, rows: list[Row], cells: dict[str, list[str]]) -> None:
    first_of_household: dict[str, int] = {}
    first_of_person: dict[str, int] = {}
    homes, persons, regions = cells["household"], cells.get("person"), cells.get("region")
    for index, (row, home) in enumerate(zip(rows, homes, strict=True)):
        problem = None
        if not home:
            problem = "the household is blank. Give everyone one, of their own if they live alone."
        elif persons and not persons[index]:
            problem = f"household {quote(home)} has no person here. Name one, or remove an empty household."
        elif persons and (first := first_of_person.setdefault(fold(persons[index]), index)) != index:
            problem = (
                f"person {quote(persons[index])} is in household {quote(home)} here, and in "
                f"{quote(homes[first])} in row {rows[first].number}. List each person once."
            )
        elif regions and fold(regions[first := first_of_household.setdefault(fold(home), index)]) != fold(
            regions[index]
        ):
            problem = (
                f"household {quote(home)} is in region {quote(regions[index])} here, and in "
                f"{quote(regions[first])} in row {rows[first].number}. If they are two, "
                "give each its own name."
            )
        elif all(kind in cells and cells[kind][index] for kind in ("class", "workplace")):
            problem = "both a class and a workplace are given. Keep the one where the weekday is spent."
        if problem:
            raise InputError(f"{name}, row {row.number}: {problem}")


def _ages(name: str, rows: list[Row], cells: list[str] | None) -> np.ndarray:
    if cells is None:
        return np.full(len(rows), _STUDENT_AGE)
    ages = {cell: parse_whole(cell) for cell in dict.fromkeys(cells)}
    for cell, age in ages.items():
        if age is None or not 0 <= age <= people.OLDEST:
            raise InputError(
                f"{name}, row {rows[cells.index(cell)].number}: expected an age in whole years from 0 to "
                f"{people.OLDEST}, found {quote(cell)}."
            )
    return np.array([ages[cell] for cell in cells])


def _groups(
    labels: dict[str, np.ndarray], age: np.ndarray, students: bool, rng: np.random.Generator
) -> Iterator[people.Groups]:
    if "class" in labels:
        classes = labels["class"]
        adults = np.bincount(classes + 1, age >= people.ADULT_AGE)
        is_college = (2 * adults > np.bincount(classes + 1))[classes + 1]
        yield people.labelled_groups(Venue.COLLEGE, np.where(is_college, classes, NO_GROUP))
        yield people.labelled_groups(Venue.SCHOOL, np.where(is_college, NO_GROUP, classes))
    if "workplace" in labels:
        yield people.labelled_groups(Venue.WORK, labels["workplace"])
    if not labels.keys() & {"class", "workplace"}:
        yield from people.daytime_groups(age, students, rng)
    for venue in (Venue.WEEKDAY_COMMUNITY, Venue.WEEKEND_COMMUNITY):
        if "community" in labels:
            yield people.labelled_groups(venue, labels["community"])
        else:
            yield people.community(venue, len(age), rng)
