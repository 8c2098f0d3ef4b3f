"""A covariate's column, as values by the first day on which each holds."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from campusscreen.counts import SeriesFormat
from campusscreen.errors import InputError
from campusscreen.reading.guessing.dating import dates_for
from campusscreen.reading.labels import Period
from campusscreen.reading.locate import Tables, locate
from campusscreen.reading.numerals import CALCULATE
from campusscreen.reading.series import extract
from campusscreen.reading.settings import CovariateColumn, Layout
from campusscreen.reading.source import Notes, Source, bare_key, quote
from campusscreen.reading.timing import span_of_snapshot
from campusscreen.reading.values import Gap, Values, add_up
from campusscreen.wording import listing


class Dated(NamedTuple):
    values: dict[date, float]
    warnings: tuple[str, ...] = ()


def read_covariate(name: str, stated: CovariateColumn, folder: Path, study: str, start: date, end: date) -> Dated:
    """Read the value in force at the study's start, and all later ones."""
    window = Period(start, end)
    layout, notes, tables = Layout.model_validate(stated.stated_layout()), Notes(), Tables(folder, None, study)
    tables.wanted, form = [str(stated.column)], SeriesFormat(whole=False, signed=True)
    source = Source(bare_key(name), layout, (str(stated.column),), "covariates", None, True, True, True, form)
    place = locate(source, table := tables.of(source))
    if not (layout.date or table.date_columns):
        layout = layout.model_copy(update={"date": dates_for(place, notes)})
    series = extract(replace(place, source=replace(source, layout=layout)), window.first, window, notes)
    values, title = Values(series, Period(date.min, date.max), notes), quote(str(stated.column))
    found: dict[date, float] = {}
    empty = []
    for period in reversed(series.periods()):
        parts = [values.of(one.cells[period], period) if period in one.cells else Gap.EMPTY for one in series.strands]
        value, first = add_up(parts), span_of_snapshot(series, period).first
        if value is Gap.FORMULA:
            raise InputError(
                f"{series.place(series.first_cell(period))}: this formula was never calculated. {CALCULATE}."
            )
        if isinstance(value, Decimal):
            found[first] = float(value)
            if first <= window.first:
                break
        elif first <= window.last:
            empty.append(first)
    if not found:
        raise InputError(f"{table.name}: {title} has no numbers. Correct {source.setting('column')}.")
    if empty:
        notes.add(f"{table.name}: {title} is missing on {listing(empty[::-1])}, so the value before holds.")
    return Dated(dict(sorted(found.items())), notes.all())
