"""The `[data]` table of a study file."""

import numbers
from collections.abc import Mapping
from typing import Annotated, Literal, Self, get_args
from zoneinfo import available_timezones

from pydantic import BeforeValidator, Field, model_validator

from campusscreen.reading.limits import FIRST_YEAR, LAST_YEAR, MAX_COUNT
from campusscreen.reading.names import fold
from campusscreen.schema import Day, Flag, Number, Section, Whole, show
from campusscreen.wording import join

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[str, ...] = get_args(Weekday)
DAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
SCREENING_SERIES = ("tests", "participation", "positives")
FURTHER_SERIES = ("isolated", "quarantined", "admissions", "wastewater", "antibody_tests", "antibody_positives")
CAMPUS_SERIES = (*SCREENING_SERIES, "clinic_tests", "clinic_positives", "cases", "onsets", *FURTHER_SERIES)
TOWN_SERIES = ("community_cases", "community_wastewater", "community_antibody_tests", "community_antibody_positives")
SERIES = (*CAMPUS_SERIES, *TOWN_SERIES)
# The keys of `[data]` that belong to the fit, and say nothing of how a table is read.
UNFITTED_KEYS = ("unfitted_community", "unfitted_positives")


def _one_or_more(value: object) -> object:
    items = _names(value, "a column's name")
    if len(set(items)) < len(items):
        raise ValueError("a column is listed twice. List each once.")
    return items


def _accepted_values(value: object) -> object:
    items = value if isinstance(value, list | tuple) else [value]
    if not items or not all(isinstance(item, str | numbers.Real) for item in items):
        raise ValueError(f"expected text in quotes, a number, or a list of them, found {show(value)}.")
    return tuple(str(item).lower() if isinstance(item, bool) else str(item) for item in items)


def _limit(value: object) -> object:
    if value is None or isinstance(value, str) or (type(value) in (int, float) and value > 0):  # type: ignore[operator]
        return value
    raise ValueError(f"expected a number above 0, or a column's name in quotes, found {show(value)}.")


def _names(value: object, kind: str = "a name") -> tuple[object, ...]:
    items = value if isinstance(value, list | tuple) else [value]
    if not all(isinstance(item, str) and item.strip() for item in items):
        raise ValueError(f"expected {kind} in quotes, or a list of names, found {show(value)}.")
    return tuple(items)


def _renaming(value: object) -> object:
    if not isinstance(value, Mapping) or not all(
        isinstance(name, str) and name.strip() for pair in value.items() for name in pair
    ):
        raise ValueError(f'expected names in pairs, such as {{ faculty = "staff" }}, found {show(value)}.')
    if len(set(map(fold, value))) < len(value):
        raise ValueError("a group is listed twice, in two spellings. List each once.")
    return value


def _missing_or_count(value: object) -> object:
    if value in (None, "missing") or (type(value) is int and 0 <= value <= MAX_COUNT):
        return value
    raise ValueError(f'expected "missing" or a whole number such as 2, found {show(value)}.')


def _time_zone(value: object) -> object:
    if value is None or (isinstance(value, str) and value in available_timezones()):
        return value
    raise ValueError(f'expected a time zone such as "Europe/Brussels" or "America/Chicago", found {show(value)}.')


def short_weekday(value: object) -> object:
    spelt = value.capitalize() if isinstance(value, str) else None
    return next((day[:3].lower() for day in DAY_NAMES if spelt in (day, day[:3])), value)


def _series_table(value: object) -> object:
    if value is None or isinstance(value, Mapping | SeriesSettings):
        return value
    return {"column": () if value is False else _one_or_more(value)}


Columns = Annotated[tuple[str, ...], BeforeValidator(_one_or_more)]
Filter = dict[str, Annotated[tuple[str, ...], BeforeValidator(_accepted_values)]]


class Place(Section):
    """Where a table is, and how its dates are written. `None` means "not stated"."""

    file: str | None = None
    sheet: str | None = None
    where: Filter | None = None
    date_order: Literal["day-first", "month-first", "year-first"] | None = None
    year: Annotated[Whole, Field(ge=FIRST_YEAR, le=LAST_YEAR)] | None = None
    time_zone: Annotated[str | None, BeforeValidator(_time_zone)] = None

    def stated_layout(self) -> dict[str, object]:
        return {key: value for key in Layout.model_fields if (value := getattr(self, key, None)) is not None}


class LineListSettings(Place):
    """The columns of a table with a row for each case or, given a `result` and no `onset`, for each test."""

    onset: str | None = None
    reported: str | None = None
    group: str | None = None
    result: str | None = None
    reason: str | None = None
    count: str | None = None
    as_of: Day | None = None


class CovariateColumn(Place):
    """Where a covariate is."""

    column: str | None = None
    date: Columns | None = None
    week_numbers: Literal["iso", "mmwr"] | None = None
    week_ending: Flag | None = None
    decimal_mark: Literal[".", ","] | None = None
    repeated_rows: Literal["sum", "first", "last"] | None = None
    sum_over: Columns | None = None


class Layout(Place):
    """How a table of values is laid out, and what to do about its oddities."""

    sum_over: Columns | None = None
    date: Columns | None = None
    week_numbers: Literal["iso", "mmwr"] | None = None
    week_ending: Flag | None = None
    running_totals: Flag | None = None
    totals_start_at_zero: Flag | None = None
    decimal_mark: Literal[".", ","] | None = None
    repeated_rows: Literal["sum", "first", "last"] | None = None
    absent_days: Literal["missing", "zero"] | None = None
    empty_cells: Literal["missing", "zero"] | None = None
    suppressed_counts: Annotated[Literal["missing"] | int | None, BeforeValidator(_missing_or_count)] = None
    negative_weeks: Literal["missing", "zero"] | None = None
    detection_limit: Annotated[Number | str | None, BeforeValidator(_limit)] = None
    below_limit: Filter | None = None


class SeriesSettings(Layout):
    """Where one series is. Several columns are added up, and an empty list means "no such series"."""

    column: Columns | None = None


SeriesKey = Annotated[SeriesSettings | None, BeforeValidator(_series_table)]


class PartSettings(Layout):
    """Where the counts of the campus, or of a part of it, are. `own` has the series of the study's disease file."""

    tests: SeriesKey = None
    participation: SeriesKey = None
    positives: SeriesKey = None
    clinic_tests: SeriesKey = None
    clinic_positives: SeriesKey = None
    cases: SeriesKey = None
    onsets: SeriesKey = None
    isolated: SeriesKey = None
    quarantined: SeriesKey = None
    admissions: SeriesKey = None
    wastewater: SeriesKey = None
    antibody_tests: SeriesKey = None
    antibody_positives: SeriesKey = None
    own: dict[str, SeriesKey] = Field(default_factory=dict)

    @property
    def stated_series(self) -> dict[str, SeriesSettings]:
        return {name: keys for name, keys in (*self, *self.own.items()) if isinstance(keys, SeriesSettings)}

    @model_validator(mode="after")
    def _one_measure_of_testing(self) -> Self:
        if all(series and series.column != () for series in (self.tests, self.participation)):
            raise ValueError("tests and participation say the same thing in two ways. Keep one of them.")
        return self


class DataSettings(PartSettings):
    """The `[data]` table. A series is a column's name, a list of columns to add, or a table of its own.

    `groups` are parts of the campus that are kept apart, and `plus` are further tables that are added to its counts.
    `series` names a long table in place of `file`. `rename` and `ignore` apply to its rows, and to a line list's.

    Example:
        >>> DataSettings(file="raw.csv", tests=["Students", "Staff"]).tests.column
        ('Students', 'Staff')
    """

    community_cases: SeriesKey = None
    community_wastewater: SeriesKey = None
    community_antibody_tests: SeriesKey = None
    community_antibody_positives: SeriesKey = None
    line_list: LineListSettings | None = None
    groups: dict[str, PartSettings] = Field(default_factory=dict)
    plus: tuple[PartSettings, ...] = ()
    first_weekday: Annotated[Weekday | None, BeforeValidator(short_weekday)] = None
    unfitted_community: tuple[Day, ...] = ()
    unfitted_positives: tuple[Day, ...] = ()
    series: str | None = None
    rename: Annotated[dict[str, str], BeforeValidator(_renaming)] = Field(default_factory=dict)
    ignore: Annotated[tuple[str, ...], BeforeValidator(lambda value: _names(value))] = ()

    @model_validator(mode="after")
    def _one_kind_of_table(self) -> Self:
        keys = [key for key in ("file", "groups", "plus") if getattr(self, key)]
        keys += [name for name, own in self.stated_series.items() if not own.file]
        if self.series is not None and keys:
            raise ValueError(
                f"series names the main table, so it cannot go with {join(keys)}. Remove one or the other."
            )
        return self
