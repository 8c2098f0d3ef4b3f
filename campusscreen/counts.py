"""The counts: what every reader produces and every study holds."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import NamedTuple

ALL, COMMUNITY = "all", "community"
LONG_COLUMNS = ("start", "days", "group", "series", "value")
WEEKLY_COLUMNS = ("tests", "participation", "positives", "community_cases")
WEEKLY_TABLE = ("week_start", "tests", "positives", "community_cases")
# The part of a line list's `cases` that its `onsets` lack.
WITHOUT_ONSET = "cases_without_onset"


class SeriesFormat(NamedTuple):
    """What the rows of one series may hold.

    Attributes:
        whole: Values are counts. Otherwise they are levels: any finite number from 0.
        on_campus: `all` and the campus's groups may have the series.
        in_community: `community` may have it.
        out_of: The series that is its denominator.
        present: A value is that of the row's last day, and not a sum over its days.
        signed: Levels may be below 0 or percentages, and have no limit of detection.
    """

    whole: bool = True
    on_campus: bool = True
    in_community: bool = False
    out_of: str | None = None
    present: bool = False
    signed: bool = False

    @property
    def is_flow(self) -> bool:
        """Whether its rows add up over time."""
        return self.whole and not self.present


# A disease file adds its own.
FORMATS = {
    "tests": SeriesFormat(),
    "antibody_tests": SeriesFormat(in_community=True),
    "positives": SeriesFormat(out_of="tests"),
    "community_cases": SeriesFormat(on_campus=False, in_community=True),
    **dict.fromkeys(("clinic_positives", "clinic_tests", "cases", "onsets", WITHOUT_ONSET), SeriesFormat()),
    **dict.fromkeys(("isolated", "quarantined"), SeriesFormat(present=True)),
    "wastewater": SeriesFormat(whole=False, in_community=True),
    "antibody_positives": SeriesFormat(in_community=True, out_of="antibody_tests"),
}


class SeriesRow(NamedTuple):
    """One value of one series, over `days` days from `start`. A `censored` level is somewhere below `value`.

    Example:
        >>> str(SeriesRow(date(2020, 9, 14), 7, "all", "tests", 1200.0).end)
        '2020-09-20'
    """

    start: date
    days: int
    group: str
    series: str
    value: float
    censored: bool = False

    @property
    def end(self) -> date:
        """The last day that the row covers."""
        return self.start + timedelta(days=self.days - 1)


class Reports(NamedTuple):
    """What the files show of how complete their counts are.

    `as_of` is the last day that each series' file covers. A line list's cases with both dates are counted in two ways
    that are never crossed. `delays` has them by their days from onset to report, for each weekday of report from
    Monday, and `ages` by their days from onset to the list's last day.
    """

    as_of: Mapping[str, date] = {}
    delays: tuple[tuple[int, ...], ...] = ()
    ages: tuple[int, ...] = ()
    is_line_list: bool = False


@dataclass(frozen=True, kw_only=True)
class WeeklyCounts:
    """Counts for consecutive weeks from `start`. `None` is a missing value, which is not a zero.

    A source gives either `tests` or `participation` (the share of offered tests that were taken);
    the other is all `None`. `warnings` are what the reader wants the user to know, in plain sentences.
    A source with groups, days or further series gives all its values as `rows`, and the weekly ones are their totals.
    """

    start: date
    tests: tuple[int | None, ...]
    participation: tuple[float | None, ...]
    positives: tuple[int | None, ...]
    community_cases: tuple[int | None, ...]
    warnings: tuple[str, ...] = ()
    campus_cases_before: int | None = None
    community_cases_before: int | None = None
    rows: tuple[SeriesRow, ...] = ()
    reports: Reports = field(default=Reports(), compare=False)

    @property
    def weeks(self) -> int:
        return len(self.positives)

    @property
    def week_starts(self) -> tuple[date, ...]:
        return tuple(self.start + timedelta(weeks=week) for week in range(self.weeks))

    def first(self, weeks: int) -> "WeeklyCounts":
        """Return the counts of the first weeks alone."""
        stop = self.start + timedelta(weeks=weeks)
        return replace(
            self,
            tests=self.tests[:weeks],
            participation=self.participation[:weeks],
            positives=self.positives[:weeks],
            community_cases=self.community_cases[:weeks],
            rows=tuple(row for row in self.rows if row.end < stop),
        )
