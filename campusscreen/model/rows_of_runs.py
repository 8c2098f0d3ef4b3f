"""What runs of the simulator did during the rows of one series and group."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from campusscreen.model.delays import Delay
from campusscreen.study.sections import ALL, COMMUNITY
from simulator.hybrid.description import Measure
from simulator.hybrid.quantities import Amount, as_quantity, of_group

# The chance that a case is dated so many days after it was found.
_DELAYS = tuple(weight / 15 for weight in (5, 4, 3, 2, 1))


class Meaning(NamedTuple):
    """What the study says of its counts."""

    includes_symptomatic: bool
    includes_campus: bool
    isolates_untested: bool  # everyone with symptoms isolates, and only some take a test
    partial_isolation: bool  # other series show how many cases there were, so `isolated` may count only some
    is_binomial: bool = False  # with no extra variation, positives have just the chance that screening has in a run
    tests_the_absent: bool = False


class Lateness(NamedTuple):
    """Rows by event hold what was reported by the study's day `as_of`. Without that, they are rows by report."""

    delay: Delay
    as_of: int | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Rows:
    """Rows from day `first` of the study, for `days` each, of a group with this many `people`.

    `out_of` is the tests of each. `test_shares`, of (row, week), is the part of each week's tests that a row had, and
    `weekly_tests` those weeks' tests. `unit` is the typical value of a series that has no natural one, and `limits`
    are its limits of detection. `weekdays` has each row's factor for the days that it covers. `onsets` are the flows
    behind counts by onset, if the model has them, and `lacks_onsets` says that some cases have no such date.
    `wild_share` of the rows may be far from what happened. `attendance` is the share of the people who were on campus.
    """

    group: str
    people: float
    first: np.ndarray
    days: np.ndarray
    out_of: np.ndarray | None = None
    test_shares: np.ndarray | None = None
    weekly_tests: np.ndarray | None = None
    unit: float = 1
    protected_share: Amount = 0
    attendance: np.ndarray | None = None
    limits: np.ndarray | None = None
    weekdays: np.ndarray | None = None
    lateness: Lateness | None = None
    onsets: tuple[Measure, ...] = ()
    lacks_onsets: bool = False
    wild_share: float = 0

    @property
    def last(self) -> np.ndarray:
        return self.first + self.days - 1

    @property
    def people_present(self) -> np.ndarray | float:
        return self.people if self.attendance is None else np.maximum(self.people * self.attendance[:, None], 1)

    @property
    def lags(self) -> bool:
        return self.lateness is not None and self.lateness.as_of is None

    @property
    def needs_the_past(self) -> bool:
        """Whether even weekly rows are worked out from the days, and from those before them too."""
        return self.lags or bool(self.onsets)

    @property
    def may_be_short(self) -> bool:
        return self.lateness is not None and self.lateness.as_of is not None

    def share_reported(self, chances: np.ndarray) -> np.ndarray:
        """Return the share of each row's events that is in it, as (row, run), for chances of each delay."""
        return self._in_time @ chances

    @cached_property
    def _in_time(self) -> np.ndarray:
        """The share of each row's days whose events are in it after each delay."""
        assert self.lateness and self.lateness.as_of is not None
        room = self.lateness.as_of + 1 - np.arange(self.lateness.delay.days)
        return ((room - self.first[:, None]) / self.days[:, None]).clip(0, 1)

    def take(self, rows: np.ndarray) -> "Rows":
        by_row = {
            name: getattr(self, name)
            for name in ("first", "days", "out_of", "test_shares", "limits", "weekdays", "attendance")
        }
        return replace(self, **{name: values[rows] for name, values in by_row.items() if values is not None})


@dataclass(frozen=True)
class View:
    """Gives arrays of (row, run). `weekly` and `daily` give the series, of (time, run), from `first_week`."""

    rows: Rows
    meaning: Meaning
    weekly: Callable[[str], np.ndarray]
    daily: Callable[[str], np.ndarray]
    parameter: Callable[[str], np.ndarray]
    first_week: int = 0

    def total(self, name: str) -> np.ndarray:
        """Return a flow, summed over each row's days."""
        rows, key = self.rows, self._key(name)
        if rows.lags:
            return self._by_report(self.daily(key).clip(0))
        if (rows.first % 7 == 0).all() and (rows.days == 7).all() and not rows.onsets:
            return self.weekly(key)[rows.first // 7 - self.first_week].clip(0)
        first = rows.first - 7 * self.first_week
        if (rows.days == 1).all():
            return self.daily(key)[first].clip(0)
        return np.stack(
            [self.daily(key)[day : day + days].sum(axis=0) for day, days in zip(first, rows.days, strict=True)]
        ).clip(0)

    def reported(self, name: str) -> np.ndarray:
        """Return a flow of cases. The day that a case is given is loose, which shows in rows shorter than a week."""
        rows = self.rows
        if (rows.days >= 7).all() and not rows.needs_the_past:
            return self.total(name)
        daily = self.daily(self._key(name))
        spread = _DELAYS[0] * daily
        for days, share in enumerate(_DELAYS[1:], start=1):
            spread[days:] += share * daily[:-days]
        return replace(self, daily=lambda _: spread).total(name)

    def share_counted(self) -> np.ndarray | None:
        """Return the factor on each row for its weekdays, and for the reports that are still to come."""
        rows, share = self.rows, None if self.rows.weekdays is None else self.rows.weekdays[:, None]
        if rows.lateness and rows.may_be_short:
            return rows.share_reported(rows.lateness.delay.chances(self.parameter)) * (1 if share is None else share)
        return share

    def _by_report(self, events: np.ndarray) -> np.ndarray:
        assert self.rows.lateness and not self.first_week
        chances = self.rows.lateness.delay.chances(self.parameter).astype(np.float32)
        found = np.zeros((len(self.rows.first), events.shape[1]), np.float32)
        for row, (first, days) in enumerate(zip(self.rows.first, self.rows.days, strict=True)):
            for day in range(first, first + days):
                found[row] += (events[day::-1][: len(chances)] * chances[: day + 1]).sum(axis=0)
        return found

    def findable(self) -> np.ndarray:
        """Return the people who could be found to be cases at some time in each row's weeks."""
        if self.rows.lags:  # they may have been found long before their report
            return self.ever_infected()[self.last_weeks]
        infections, first = self.weekly(self._key("infections")), self.rows.first // 7 - self.first_week
        people = self.weekly(self._key("findable"))[first] + infections[first]
        for row in np.flatnonzero(self.last_weeks > first):
            people[row] += infections[first[row] + 1 : self.last_weeks[row] + 1].sum(axis=0)
        return people.clip(0).astype(float)

    def ever_infected(self, before: np.ndarray | None = None) -> np.ndarray:
        """Return, by week, those infected up to its end, with those `before`: by default, all who were findable."""
        before = self.weekly(self._key("findable"))[0] if before is None else before
        totals = self.weekly(self._key("infections")).astype(float)
        # Down the short axis, NumPy's own accumulation takes five times as long.
        for earlier, later in pairwise(totals):
            later += earlier
        totals += before
        # The diffusion takes back a fraction of a person now and then.
        for later, earlier in pairwise(totals[::-1]):
            np.minimum(earlier, later, out=earlier)
        return np.maximum(totals, 0, out=totals)

    @property
    def last_weeks(self) -> np.ndarray:
        return self.rows.last // 7 - self.first_week

    def present(self, name: str) -> np.ndarray:
        """Return the people in a state on each row's last day."""
        last = self.rows.last - 7 * self.first_week
        return (
            self.weekly(self._key(name))[last // 7] if (last % 7 == 6).all() else self.daily(self._key(name))[last]
        ).clip(0)

    def screened(self, name: str) -> np.ndarray:
        """Return a result of screening. The simulator knows each week's tests, and rows get their share of those."""
        rows, weekly = self.rows, self.weekly(self._key(name))
        weeks = slice(self.first_week, self.first_week + len(weekly))
        if rows.weekly_tests is not None and not self.meaning.tests_the_absent:
            # The tests were taken, even if the run had too few people at large to take them.
            tests = np.maximum(rows.weekly_tests[weeks, None], 1).astype(np.float32)
            weekly = weekly * tests / np.maximum(tests - self.weekly(self._key("tests_missed")), tests / 4)
        if rows.test_shares is None:
            return np.maximum(weekly, 0)[rows.first // 7 - self.first_week]
        return rows.test_shares[:, weeks] @ np.maximum(weekly, 0)

    def value(self, amount: Amount) -> np.ndarray:
        quantity = as_quantity(amount)
        return quantity.value({name: self.parameter(name)[0] for name in sorted(quantity.parameters)})

    def own(self, name: str) -> np.ndarray:
        """Return this group's value of a parameter."""
        return self.parameter(of_group(name, None if self.rows.group == ALL else self.rows.group))

    def on_campus(self) -> "View":
        return replace(self, rows=replace(self.rows, group=ALL))

    def _key(self, name: str) -> str:
        group = self.rows.group
        return f"community_{name}" if group == COMMUNITY else of_group(name, None if group == ALL else group)
