"""Explaining why a date has several rows, and which setting fits."""

from collections.abc import Sequence

from campusscreen.errors import InputError
from campusscreen.reading.labels import Period, looks_like_date
from campusscreen.reading.names import understand
from campusscreen.reading.series import Cell, Series
from campusscreen.reading.source import quote, quoted_listing


def varying_columns(series: Series, cells: Sequence[Cell]) -> list[int]:
    """Return the columns, besides those being read, in which the rows of `cells` differ."""
    spare = [column for column in series.table.other_columns if column not in series.used_columns]
    return [column for column in spare if len({cell.row.cell(column) for cell in cells}) > 1]


def grouping_column(series: Series, cells: Sequence[Cell]) -> int | None:
    """Return the column most likely to say whose counts each of these rows holds."""
    table = series.table

    def is_label(column: int) -> bool:
        texts = [cell.row.cell(column) for cell in cells]
        if not all(texts) or looks_like_date(texts[0]):
            return False
        if table.date_columns or not table.holds_numbers(column):
            return True
        # A numeric code comes back row after row, and a count does not.
        is_code = len({row.cell(column) for row in table.rows}) <= len(table.rows) / 4
        return is_code and understand(table.title(column)).subject is None

    def merit(column: int) -> tuple[int, bool]:
        return len({cell.row.cell(column) for cell in cells}), not table.holds_numbers(column)

    return max(filter(is_label, varying_columns(series, cells)), key=merit, default=None)


def repeated_rows_error(series: Series, cells: Sequence[Cell], period: Period) -> InputError:
    table, source = series.table, series.source
    first, second = cells[:2]
    column = grouping_column(series, cells)
    if column is not None:
        title = quote(table.title(column))
        values = list(dict.fromkeys(cell.row.cell(column) for cell in cells))
        setting = source.setting(f"where = {{ {title} = {quote(values[0])} }}")
        mend = (
            f"They differ in the column {title} ({quoted_listing(values, most=4)}). To keep one, set "
            f"{setting}; to add them up, sum_over = {title}."
        )
    elif len({cell.text for cell in cells}) == 1:
        setting = source.setting('repeated_rows = "first"')
        mend = f'The counts are equal. To use them once, set {setting}; to add them up, "sum".'
    else:
        setting = source.setting('repeated_rows = "sum", "first" or "last"')
        mend = f"The counts differ ({quote(first.text)}, {quote(second.text)}). Correct one, or set {setting}."
    other = f"column {first.column + 1}" if first.row is second.row else f"row {first.row.number}"
    return InputError(f"{series.place(second)}: {period.first} is repeated from {other}. {mend}")
