"""The counts: what every reader produces and every study holds."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import NamedTuple


class SeriesRow(NamedTuple):
    """One value of one series, over `days` days from `start`.

    Example:
        >>> str(SeriesRow(date(2020, 9, 14), 7, "all", "tests", 1200.0).end)
        '2020-09-20'
    """

    start: date
    days: int
    group: str
    series: str
    value: float

    @property
    def end(self) -> date:
        """The last day that the row covers."""
        return self.start + timedelta(days=self.days - 1)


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
