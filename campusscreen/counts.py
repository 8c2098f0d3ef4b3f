"""The weekly table: what every reader produces and every study holds."""

from dataclasses import dataclass
from datetime import date, timedelta


@dataclass(frozen=True, kw_only=True)
class WeeklyCounts:
    """Counts for consecutive weeks from `start`. `None` is a missing value, which is not a zero.

    A source gives either `tests` or `participation` (the share of offered tests that were taken);
    the other is all `None`. `warnings` are what the reader wants the user to know, in plain sentences.
    """

    start: date
    tests: tuple[int | None, ...]
    participation: tuple[float | None, ...]
    positives: tuple[int | None, ...]
    community_cases: tuple[int | None, ...]
    warnings: tuple[str, ...] = ()
    campus_cases_before: int | None = None
    community_cases_before: int | None = None

    @property
    def weeks(self) -> int:
        return len(self.positives)

    @property
    def week_starts(self) -> tuple[date, ...]:
        return tuple(self.start + timedelta(weeks=week) for week in range(self.weeks))
