"""The number that a series has for one day or week: its cells parsed, and repeated rows settled."""

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from enum import Enum

from campusscreen.errors import InputError
from campusscreen.reading import numerals
from campusscreen.reading.labels import Period
from campusscreen.reading.limits import MAX_COUNT
from campusscreen.reading.names import understand
from campusscreen.reading.repeats import grouping_columns, repeated_rows_error, varying_columns
from campusscreen.reading.series import Cell, Series, check_no_total_among
from campusscreen.reading.source import Notes, quote
from campusscreen.reading.table import value_key

_ROUNDING_NOISE = Decimal("1e-6")
_SMALL_COUNT = 10
_HIGHEST_LEVEL = Decimal("1e30")
_CORRECT_OR_EMPTY = "Correct it, or leave the cell empty if it is not known"


class Gap(Enum):
    """Why there is no number. Each value ends the sentence "... is missing in these weeks: "."""

    NO_ROWS = "the data do not reach that far"
    PARTIAL = "the data cover only part of the week"
    ABSENT_WEEK = "there is no row for the week"
    ABSENT_DAYS = "some days have no row"
    NO_BASELINE = "there is no earlier running total to subtract"
    FORMULA = "a cell holds a formula that was never calculated"
    EMPTY = "a cell is empty"
    UNKNOWN = "a cell is marked as missing"
    SUPPRESSED = "a small count is hidden"
    NEGATIVE = "the count is negative"


class Below(Decimal):
    """A level somewhere below this limit of detection, which is 0 if it is not given."""


Value = Decimal | Gap


def mean_level(levels: Sequence[Decimal]) -> Decimal:
    """Beside measured levels, one below its limit counts as half of that."""
    if all(isinstance(level, Below) for level in levels):
        return Below(max(levels))
    return sum((level / 2 if isinstance(level, Below) else level for level in levels), Decimal(0)) / len(levels)


def add_up(values: Sequence[Value]) -> Value:
    """Return the sum, or the most basic of the gaps that prevent it."""
    gaps = [value for value in values if isinstance(value, Gap)]
    if gaps:
        return min(gaps, key=list(Gap).index)
    return sum((value for value in values if isinstance(value, Decimal)), Decimal(0))


class Values:
    """Reads a series' cells. How numbers are written is settled once, from the cells within `asked`."""

    def __init__(self, series: Series, asked: Period, notes: Notes) -> None:
        self._series, self._source, self._notes = series, series.source, notes
        self._layout = series.source.layout
        self._texts = [
            cell.text
            for strand in series.strands
            for period, cells in strand.cells.items()
            if period.first <= asked.last and (asked.first - period.last).days <= 7
            for cell in cells
            if numerals.is_number(cell.text)
        ]
        self._decimal_marks: dict[str, str] = {}
        self._share_scale: int | None = None

    def of(self, cells: Sequence[Cell], period: Period) -> Value:
        """Return the value of the one or more cells that a strand has for a period."""
        form = self._source.form
        if not (form.whole or form.signed) and self._layout.repeated_rows in (None, "sum") and len(cells) > 1:
            # Unless a column tells them apart, these are replicates of one sample.
            self.check_repeats(cells if grouping_columns(self._series, cells) else (), period)
            levels = [level for level in map(self._of_cell, cells) if isinstance(level, Decimal)]
            return mean_level(levels) if levels else Gap.EMPTY
        self.check_repeats(cells, period)
        if len(cells) == 1:
            return self._of_cell(cells[0])
        if self._layout.repeated_rows == "sum":
            self._check_summands(cells)
            return add_up([self._of_cell(cell) for cell in cells])
        kept = self._chosen(cells)[0]
        if len({cell.text for cell in cells}) > 1:
            self._note(
                kept,
                f"the rows for {period.first} differ, and only the {self._layout.repeated_rows} is used, "
                "here and on any other such date. If they are groups to add up, set "
                + self._source.setting("sum_over"),
            )
        return self._of_cell(kept)

    def check_repeats(self, cells: Sequence[Cell], period: Period) -> None:
        if len(cells) > 1 and self._layout.repeated_rows is None:
            raise repeated_rows_error(self._series, cells, period)

    def _chosen(self, cells: Sequence[Cell]) -> Sequence[Cell]:
        if self._layout.repeated_rows == "sum":
            return cells
        return cells[-1:] if self._layout.repeated_rows == "last" else cells[:1]

    def roughly(self, cells: Sequence[Cell]) -> int | None:
        """Return a count without complaint, for rows outside the window, whose faults do not matter."""
        parsed = (numerals.parse_whole(cell.text, self._layout.decimal_mark) for cell in self._chosen(cells))
        numbers = [number for number in parsed if number is not None and abs(number) <= MAX_COUNT]
        return sum(numbers) if numbers else None

    def _of_cell(self, cell: Cell) -> Value:
        self._check_width(cell)
        if not self._source.form.whole and cell.text != numerals.UNCALCULATED:
            return self._signed(cell) if self._source.form.signed else self._level(cell)
        if numerals.is_blank(cell.text):
            return Decimal(0) if self._layout.empty_cells == "zero" else Gap.EMPTY
        if numerals.is_missing(cell.text):
            return Gap.UNKNOWN
        if cell.text == numerals.UNCALCULATED:
            return Gap.FORMULA
        if self._source.name == "participation":
            return self._share(cell)
        return self._suppressed(cell) if numerals.is_suppressed(cell.text) else self._count(cell)

    def _count(self, cell: Cell) -> Decimal:
        number = numerals.parse_number(cell.text, self._decimal_mark(cell, cell.text))
        if number is None:
            raise self._error(cell, "a count", _CORRECT_OR_EMPTY)
        if abs(number) > MAX_COUNT:
            raise self._error(cell, f"a count of at most {MAX_COUNT:,}", "Correct it")
        if abs(number - round(number)) > _ROUNDING_NOISE:
            mend = "Use a column of counts, not of rates or averages"
            if mark := numerals.doubtful_mark(cell.text):
                setting = self._source.setting(f'decimal_mark = "{numerals.other_mark(mark)}"')
                mend += f'; if "{mark}" sets off thousands, set {setting}'
            raise self._error(cell, "a whole number", mend)
        return Decimal(round(number))

    def _signed(self, cell: Cell) -> Value:
        if numerals.is_missing(cell.text):
            return Gap.EMPTY
        text = cell.text.removesuffix("%")
        number = numerals.parse_number(text, self._decimal_mark(cell, text))
        if number is None or abs(number) >= _HIGHEST_LEVEL:
            raise self._error(cell, "a finite number", _CORRECT_OR_EMPTY)
        return number

    def _level(self, cell: Cell) -> Value:
        table, stated, written = self._series.table, self._layout.detection_limit, numerals.limit_in(cell.text)
        if isinstance(stated, str):
            limit = self._measured(Cell(cell.row, table.find(stated, self._source.setting("detection_limit"))))
        else:
            limit = Decimal(str(stated or 0))
        flags = (self._layout.below_limit or {}).items()
        if written is not None:
            return Below(self._measured(cell, written) if written else limit)
        if any(value_key(cell.row.cell(table.find(name, ""))) in map(value_key, values) for name, values in flags):
            return Below(limit or self._measured(cell))
        if numerals.is_missing(cell.text):
            return Gap.EMPTY
        return Below(limit) if (level := self._measured(cell)) <= limit > 0 else level

    def _measured(self, cell: Cell, text: str = "") -> Decimal:
        text = text or ("0" if numerals.is_missing(cell.text) else cell.text)
        number = numerals.parse_number(text, self._decimal_mark(cell, text))
        if number is None or not 0 <= number < _HIGHEST_LEVEL:
            raise self._error(cell, "a finite number from 0, or a limit such as <500", _CORRECT_OR_EMPTY)
        return abs(number)  # never -0

    def _decimal_mark(self, cell: Cell, text: str) -> str:
        mark = numerals.doubtful_mark(text)
        if self._layout.decimal_mark or mark is None:
            return self._layout.decimal_mark or "."
        if mark not in self._decimal_marks:
            self._decimal_marks[mark] = self._settle_mark(mark, cell, text)
        return self._decimal_marks[mark]

    def _settle_mark(self, mark: str, cell: Cell, text: str) -> str:
        """Decide from the rest of the column whether `mark`, as in 1.234, is the decimal mark."""
        other = numerals.other_mark(mark)
        if proven := set(map(numerals.certain_decimal_mark, self._texts)) - {None}:
            return mark if mark in proven else other
        is_customary = mark == ("." if self._series.table.delimiter == ";" else ",")
        if not self._source.form.whole:  # unlike a count, a level of 1.234 makes sense either way
            if not is_customary:
                return mark
            is_customary = False
        could_be_whole = all(text.endswith(mark + "000") for text in self._texts)
        if is_customary and (mark == "," or not could_be_whole):
            return other
        as_thousands = f"{numerals.parse_number(text, other)}"
        setting = self._source.setting(f'decimal_mark = "{other}"')
        marked = sum(numerals.doubtful_mark(text) == mark for text in self._texts)
        if is_customary or (marked > 1 and not could_be_whole):
            self._note(cell, f"{quote(cell.text)} is read as {as_thousands}. To confirm it, set {setting}")
            return other
        raise InputError(
            f"{self._series.place(cell)}: {quote(cell.text)} may be {as_thousands} or a number with three "
            f'decimals. For the first, set {setting}; for the second, decimal_mark = "{mark}".'
        )

    def _suppressed(self, cell: Cell) -> Value:
        choice = self._layout.suppressed_counts
        if choice is None:
            setting = self._source.setting('suppressed_counts = "missing"')
            raise InputError(
                f"{self._series.place(cell)}: {quote(cell.text)} hides a small count. To leave such weeks "
                f"out, set {setting}; or give a number to use, as in suppressed_counts = 2."
            )
        if choice == "missing":
            return Gap.SUPPRESSED
        self._note(cell, f"{quote(cell.text)} and any other hidden counts are read as {choice}")
        return Decimal(choice)

    def _share(self, cell: Cell) -> Decimal:
        number = _share_number(cell.text)
        expected = "a share from 0 to 1 or a percentage up to 100%"
        if number is None or number < 0:
            raise self._error(cell, expected, _CORRECT_OR_EMPTY)
        if cell.text.endswith("%"):
            number /= 100
        else:
            self._share_scale = self._share_scale or self._settle_scale(cell)
            number /= self._share_scale
        if number > 1:
            raise self._error(cell, expected, "Correct it, or give the number of tests instead")
        return abs(number)  # never -0

    def _settle_scale(self, cell: Cell) -> int:
        """Decide whether numbers without a percent sign are shares (1) or percentages (100)."""
        bare = [number for text in self._texts if not text.endswith("%") and (number := _share_number(text))]
        above_one = sum(number > 1 for number in bare)
        says_percent = any(understand(strand.title).has("percent") for strand in self._series.strands)
        has_signs = any(text.endswith("%") for text in self._texts)
        if not bare or not (above_one or says_percent or has_signs):
            return 1
        if above_one and (says_percent or has_signs):
            return 100
        if above_one == len(bare) and max(bare) > 2:
            self._note(cell, "participation is above 1, and is read as percentages")
            return 100
        raise InputError(
            f"{self._series.place(cell)}: it is not clear whether this column holds shares or percentages. "
            "Write every value with a percent sign, as 25%, or as a share, 0.25, under a name without one."
        )

    def _check_width(self, cell: Cell) -> None:
        """Catch a row whose cells have shifted, as an unquoted 1,234 makes them."""
        table, row = self._series.table, cell.row
        width, named = len(row.cells), len(table.header.cells)
        if table.delimiter is None or width == named:
            return
        if width > named and (width > table.usual_width or any(map(str.strip, row.cells[named:]))):
            raise InputError(
                f"{table.name}, row {row.number}: {width} cells, but row {table.header.number} names {named} "
                f"columns. Put quotes around any cell that holds {quote(table.delimiter)}, or name the rest."
            )
        if width < min(named, table.usual_width):
            self._notes.add(
                f"{table.name}, row {row.number}: only {width} of {named} cells; the last are taken to be "
                "empty. Check that the row is whole.",
                topic=(table.name, "short row"),
            )

    def _check_summands(self, cells: Sequence[Cell]) -> None:
        for column in varying_columns(self._series, cells):
            check_no_total_among([cell.row for cell in cells], column, self._series.table, self._source)
        copies = Counter(cell.text for cell in cells)
        # Small counts are often equal by chance.
        if min(copies.values()) > 1 and (self.roughly(cells) or 0) > _SMALL_COUNT * len(cells):
            self._note(
                cells[1],
                "rows with equal counts are added up. If they are copies, set "
                + self._source.setting('repeated_rows = "first"'),
            )

    def _note(self, cell: Cell, text: str) -> None:
        kind = "".join(filter(str.isalpha, text))
        self._notes.add(f"{self._series.place(cell)}: {text}.", topic=(self._source.name, kind))

    def _error(self, cell: Cell, expected: str, mend: str) -> InputError:
        return InputError(f"{self._series.place(cell)}: expected {expected}, found {quote(cell.text)}. {mend}.")


def _share_number(text: str) -> Decimal | None:
    text = text.removesuffix("%")
    return numerals.parse_number(text, numerals.doubtful_mark(text) or ".")  # a share has no thousands
