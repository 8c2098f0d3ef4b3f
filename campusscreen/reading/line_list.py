"""A row for each case or test, counted up by day. Messages give rows and columns, and never what a cell holds."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from campusscreen.counts import ALL, COMMUNITY, WITHOUT_ONSET, Reports, SeriesRow
from campusscreen.errors import InputError
from campusscreen.limits import MAX_CAMPUS, MAX_REPORTING_DAYS
from campusscreen.reading.alignment import week_start
from campusscreen.reading.dates import DateColumn
from campusscreen.reading.grid import Row
from campusscreen.reading.labels import Period
from campusscreen.reading.names import begins_like_a_total, fold, understand
from campusscreen.reading.numerals import UNCALCULATED, parse_whole
from campusscreen.reading.settings import DataSettings
from campusscreen.reading.source import Notes, Source
from campusscreen.reading.table import Table
from campusscreen.wording import listing

_NEGATIVE = re.compile(r"neg\w*|(not?n?|un)[ -]?(detect|reactive|a case)\w*|ruled out|discarded|no|n|false|0(\.0)?")
_POSITIVE = re.compile(r"pos\w*|.*\b(detected|positive)|reactive|confirmed|probable|yes|y|true|1(\.0)?|\+")
_REASONS = ("screening", "symptoms")


class _Entry(NamedTuple):
    row: Row
    onset: date | None
    reported: date | None
    people: int


def is_positive(text: str) -> bool | None:
    text = fold(text[:80])
    is_negative = _NEGATIVE.fullmatch(text) or re.search(r"\b(not detected|negative)\b", text)
    return False if is_negative else True if _POSITIVE.fullmatch(text) else None


class LineList:
    def __init__(self, table: Table, source: Source, settings: DataSettings, notes: Notes) -> None:
        assert settings.line_list
        self._table, self._source, self._settings, self._notes = table, source, settings, notes
        self._keys = keys = settings.line_list
        named = {key: getattr(keys, key) for key in ("onset", "reported", "group", "result", "reason", "count")}
        named = {key: name for key, name in named.items() if name and not (key == "reason" and name in _REASONS)}
        self._columns = {key: table.find(name, source.setting(key)) for key, name in named.items()}
        if not (keys.onset or keys.reported) or keys.onset == keys.reported:
            raise InputError(f"{table.name}: name a column of dates for {source.setting('onset, reported or each')}.")

    def counts(self, targets: Mapping[str, str], asked: Period, weekday: int) -> tuple[list[SeriesRow], Reports]:
        """Count every day from the start, or else from the first case's week, as the list stood when `asked` ends."""
        keys, entries = self._keys, self._entries()
        as_of = keys.as_of or max(day for one in entries for day in [one.reported or one.onset] if day)
        as_of = min(as_of, asked.last) if keys.reported else as_of
        entries = [one for one in entries if (one.reported or one.onset or as_of) <= as_of]
        # Someone whom a test found may fall ill later than the list knows.
        entries = [one._replace(onset=None) if (one.onset or as_of) > as_of else one for one in entries]
        groups, tally = self._groups(entries, targets), Counter[tuple[str, str, date]]()
        for entry, group in zip(entries, groups, strict=True):
            for name, day, count in self._parts_of(entry):
                tally[name, group, day] += count
        if not tally:
            raise InputError(f"{self._table.name}: nothing in it was reported by {as_of}. Check as_of and until.")
        first, *later = sorted({day for _, _, day in tally})
        if len(later) > 3 and max(later[0] - first, later[-1] - later[-2]).days > MAX_REPORTING_DAYS:
            self._notes.add(f"{self._table.name}: its first or last date is months from the rest. Check the year.")
        first = week_start(first, weekday) if asked.first == date.min else asked.first
        days = [first + timedelta(days=day) for day in range((as_of - first).days + 1)]
        names, kept = {key[0] for key in tally}, [ALL] if ALL in groups else {*targets.values()} - {ALL, COMMUNITY}
        rows = [SeriesRow(day, 1, g, name, float(tally[name, g, day])) for name in names for g in kept for day in days]
        delays, ages, lengths = Counter[tuple[int, int]](), Counter[int](), range(MAX_REPORTING_DAYS + 1)
        for _, onset, reported, count in entries:
            if onset and reported:
                delays[max(onset, reported).weekday(), max((reported - onset).days, 0)] += count
                ages[min((as_of - onset).days, MAX_REPORTING_DAYS)] += count
        by_weekday = tuple(tuple(delays[weekday, day] for day in lengths) for weekday in range(7) if ages.total())
        by_age = tuple(ages[day] for day in lengths if by_weekday)
        return rows, Reports(dict.fromkeys(names, as_of), by_weekday, by_age, not any("tests" in n for n in names))

    def _cell(self, row: Row, key: str) -> str:
        return row.cell(self._columns[key]) if key in self._columns else ""

    def _parts_of(self, entry: _Entry) -> list[tuple[str, date, int]]:
        row, onset, reported, count = entry
        if reported and self._keys.result and not self._keys.onset:
            prefix, found = "clinic_" * self._has_symptoms(row), bool(is_positive(self._cell(row, "result")))
            return [(f"{prefix}tests", reported, count), (f"{prefix}positives", reported, count * found)]
        days = {"onsets": onset, "cases": reported, WITHOUT_ONSET: reported if self._keys.onset and not onset else None}
        return [(name, day, count) for name, day in days.items() if day]

    def _has_symptoms(self, row: Row) -> bool:
        if "reason" not in self._columns:
            return self._keys.reason == "symptoms"
        name = understand(text := self._cell(row, "reason"))
        said = False if name.has("asymptomatic", "screening") else name.has("clinic") or is_positive(text)
        if said is None:
            raise self._error(row, "reason", 'expected "screening" or "symptoms", or else no or yes for symptoms')
        return said

    def _entries(self) -> list[_Entry]:
        table, keys, ignored = self._table, self._keys, set(map(fold, self._settings.ignore))
        rows = [row for row in table.rows if fold(self._cell(row, "group")) not in ignored]
        rows = [row for row in rows if not (keys.count and begins_like_a_total("".join(row.cells).strip()))]
        cells = [(row, key, self._cell(row, key)) for row in rows for key in ("onset", "reported")]
        # A word, such as "none" or "asymptomatic", stands for no date.
        cells = [cell for cell in cells if any(map(str.isdigit, cell[2])) or cell[2] == UNCALCULATED]
        places = {text: table.place(row, self._columns[key]) for row, key, text in reversed(cells)}
        dates = DateColumn(dict(reversed(places.items())), understand("date"), self._source, table.serial_shift)
        days = {text: one.first for text, one in dates.periods(None, self._notes).items() if one.days == 1}
        for row, key, text in cells:
            if text not in days and sum(map(bool, row.cells)) > 1:  # alone, it is a note
                raise self._error(row, key, "expected one day, written like the others or as 2020-09-14")
        entries, left_out = [], {"no date": list[int](), "no date of report": [], "no clear result": []}
        for row in rows:
            onset, reported = (days.get(self._cell(row, key)) for key in ("onset", "reported"))
            count = parse_whole(self._cell(row, "count")) if keys.count else 1
            found = is_positive(self._cell(row, "result")) if keys.result else True
            if not (onset or reported):
                is_note = sum(map(bool, row.cells)) < 2 or [*row.cells] == [*table.header.cells]
                left_out["no date"] += [] if is_note else [row.number]
            elif count is None or not 0 <= count <= MAX_CAMPUS:
                raise self._error(row, "count", "expected the number of cases that the row stands for")
            elif onset and reported and abs((reported - onset).days) > MAX_REPORTING_DAYS:
                raise self._error(row, "onset", f"this is over {MAX_REPORTING_DAYS} days from its report. Correct it")
            elif found is None:
                left_out["no clear result"].append(row.number)
            elif found or not keys.onset:
                entries.append(_Entry(row, onset, reported, count))
                left_out["no date of report"] += [row.number] * bool(keys.reported and not reported)
        for lack, numbers in (pair for pair in left_out.items() if pair[1]):
            fate = "counted by onset alone" if "report" in lack else "left out"
            self._notes.add(f"{table.name}: rows with {lack} are {fate}: {len(numbers):,} in all ({listing(numbers)}).")
        delays = [(one.reported - one.onset).days for one in entries if one.onset and one.reported]
        if not entries or sum(day < 0 for day in delays) > 2 * sum(day > 0 for day in delays) + 2:
            fault = "most cases are reported before their onset" if entries else "no row is a dated case or test"
            raise InputError(f"{table.name}: {fault}. Check the columns under [data.line_list] in the study file.")
        return entries

    def _groups(self, entries: Sequence[_Entry], targets: Mapping[str, str]) -> list[str]:
        labels, groups = [fold(self._cell(one.row, "group")) for one in entries], {*targets.values()} - {ALL, COMMUNITY}
        for entry, label in zip(entries, labels, strict=True):
            if groups and label and targets.get(label, COMMUNITY) == COMMUNITY:
                mend = "Add it to [campus] groups, or to rename or ignore under [data]"
                raise self._error(entry.row, "group", f"this is none of {listing(sorted(groups), most=12)}. {mend}")
        found = [targets.get(label, ALL) if groups else ALL for label in labels]
        if self._keys.group and ALL in found:
            lack = f"{found.count(ALL):,} rows have no group" if groups else "[campus] gives no groups with their sizes"
            self._notes.add(f"{self._table.name}: {lack}, so the campus is counted as a whole.")
        return [ALL] * len(found) if ALL in found else found

    def _error(self, row: Row, key: str, complaint: str) -> InputError:
        return InputError(f"{self._table.place(row, self._columns[key])}: {complaint}.")
