"""Telling the user which weeks have no value, and why."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date

from campusscreen.reading.numerals import CALCULATE
from campusscreen.reading.source import Notes
from campusscreen.reading.values import Gap, Value
from campusscreen.reading.weeks import WeeklySeries
from campusscreen.wording import listing

_MENDS = {
    Gap.ABSENT_DAYS: ("If a day without a row had nothing new", 'absent_days = "zero"'),
    Gap.NO_BASELINE: ("If counting began with the first row", "totals_start_at_zero = true"),
    Gap.EMPTY: ("If a blank means that there was nothing new", 'empty_cells = "zero"'),
}


def explain(gap: Gap, series: WeeklySeries) -> str:
    """Return a gap's cause, and the setting that fills it if there is one."""
    if gap not in _MENDS:
        return f"{gap.value}. {CALCULATE}." if gap is Gap.FORMULA else f"{gap.value}."
    condition, setting = _MENDS[gap]
    if series.is_running and gap is not Gap.NO_BASELINE:
        condition = "To end each week on the last running total that it has"
    return f"{gap.value}. {condition}, set {series.source.setting(setting)}."


def warn_of_missing(table: Mapping[WeeklySeries, Mapping[date, Value]], notes: Notes) -> None:
    """Add one warning for each cause, naming together the series that lack the same weeks."""
    names_by_case: dict[tuple[str, str, str], list[str]] = defaultdict(list)
    for series, values in table.items():
        for gap in Gap:
            weeks = [first for first, value in values.items() if value is gap]
            if weeks := [first for first in weeks if gap is not Gap.PARTIAL or not series.days(first)]:
                names_by_case[series.table.name, _weeks(weeks), explain(gap, series)].append(series.source.name)
    for (file, which, cause), names in names_by_case.items():
        verb = "is" if names == ["participation"] else "are"
        notes.add(f"{file}: {listing(names)} {verb} missing in {which}: {cause}")


def warn_of_left_out(series: WeeklySeries, left_out: Mapping[date, Gap], notes: Notes) -> None:
    for gap in Gap:
        if weeks := sorted(first for first, cause in left_out.items() if cause is gap):
            verb = "is" if len(weeks) == 1 else "are"
            notes.add(f"{series.table.name}: {_weeks(weeks)} {verb} left out: {explain(gap, series)}")


def _weeks(firsts: Sequence[date]) -> str:
    return f"the week{'s' if len(firsts) > 1 else ''} of {listing(firsts)}"
