"""The sheets of an xlsx workbook, as rows of text."""

import io
import re
import warnings
import zipfile
from bisect import bisect_right
from decimal import Decimal
from typing import Any

from campusscreen.errors import InputError
from campusscreen.reading import limits
from campusscreen.reading.grid import Grid, Row, cell_text, too_many
from campusscreen.reading.names import fold
from campusscreen.reading.numerals import UNCALCULATED, is_count, is_number
from campusscreen.reading.source import Source, quote, quoted_listing

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_RECALCULATES = re.compile(rb"""<(?:\w+:)?calcPr\b[^>]*\bfullCalcOnLoad=["'](?:1|true)["']""")
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')


def sheet_grids(content: bytes, name: str, source: Source) -> dict[str, Grid]:
    """Return the sheet that the study names, or else every visible one, by title."""
    try:
        _check_unpacked_size(content, name)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            return _read_sheets(content, name, source)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise InputError(
            f"{name}: this is not an xlsx workbook, or it is damaged. "
            "Save it again as xlsx or CSV; unpack a zip archive first."
        ) from error


def _check_unpacked_size(content: bytes, name: str) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist() if "/media/" not in member.filename)
    if size > limits.MAX_WORKBOOK_BYTES:
        raise InputError(
            f"{name}: the workbook unpacks to more than the limit of {limits.MAX_WORKBOOK_BYTES / 1e6:g} MB. "
            "Save the sheet that is needed as CSV."
        )


def _read_sheets(content: bytes, name: str, source: Source) -> dict[str, Grid]:
    import openpyxl  # slow to import, and most tables are text
    from openpyxl.utils.datetime import WINDOWS_EPOCH

    def load(*, values: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values, keep_links=False)

    book = load(values=True)
    wanted = source.layout.sheet
    if wanted is None:
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    else:
        sheets = [sheet for sheet in book.worksheets if fold(sheet.title) == fold(wanted)]
        if not sheets:
            raise InputError(
                f"{name}: there is no sheet {quote(wanted)}. "
                f"Set {source.setting('sheet')} to one of {quoted_listing(book.sheetnames, most=12)}."
            )
    grids = {}
    for sheet in sheets:
        place = f"{name}, sheet {quote(sheet.title)}"
        rows = _rows(sheet, place)
        # A read-only sheet lists no merged cells, and a full one builds every cell of them.
        with sheet._get_source() as stream:
            markup = stream.read()
        if _FORMULA.search(markup):
            _mark_uncalculated(rows, sheet, load(values=False)[sheet.title], _asks_for_calculation(content))
        _fill_merged(rows, _MERGED.findall(markup))
        filled = [Row(number, texts) for number, texts in sorted(rows.items())]
        grids[sheet.title] = Grid(place, filled, serial_shift=(book.epoch - WINDOWS_EPOCH).days)
    return grids


def _rows(sheet: Any, name: str) -> dict[int, list[str]]:
    sheet.reset_dimensions()  # some programs record a wrong size, which would cut the table short
    rows, cells_seen = {}, 0
    for number, cells in enumerate(sheet.iter_rows(), start=1):
        cells_seen += len(cells) or 1
        if cells_seen > limits.MAX_KEPT_CELLS:
            raise too_many(name, "cells", limits.MAX_KEPT_CELLS)
        texts = [_text(cell) for cell in cells]
        while texts and not texts[-1]:
            texts.pop()
        if texts:
            rows[number] = texts
    return rows


def _asks_for_calculation(content: bytes) -> bool:
    """openpyxl would say so of every workbook that does not say otherwise."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        books = (name for name in archive.namelist() if re.search(r"workbook\d*\.xml$", name))
        return any(_RECALCULATES.search(archive.read(name)) for name in books)


def _mark_uncalculated(rows: dict[int, list[str]], values: Any, formulas: Any, recalculates: bool) -> None:
    formulas.reset_dimensions()
    found = [
        (formula.row, formula.column - 1, stored.value)
        for pair in zip(values.iter_rows(), formulas.iter_rows(), strict=True)
        for stored, formula in zip(*pair, strict=True)
        if formula.data_type == "f" and (stored.value is not None or stored.data_type == "n")  # not a stored ""
    ]
    # Some programs store 0 for every formula, and ask for a calculation on opening.
    are_stand_ins = len(found) > 2 and recalculates and not any(v for *_, v in found)
    for number, column, value in found:
        if value is None or are_stand_ins:
            _put(rows.setdefault(number, []), column, UNCALCULATED)


def _fill_merged(rows: dict[int, list[str]], ranges: list[bytes]) -> None:
    """Repeat a date or a label on each row of counts that it is merged over. A count is never repeated."""
    from openpyxl.utils import range_boundaries

    counted = sorted(number for number, texts in rows.items() if any(map(is_count, texts))) if ranges else []
    for left, top, _, bottom in (range_boundaries(cells.decode()) for cells in ranges):
        text = Row(top, rows.get(top, [])).cell(left - 1)
        if text and (left == 1 or not is_number(text)):
            for number in counted[bisect_right(counted, top) : bisect_right(counted, bottom)]:
                _put(rows[number], left - 1, text)


def _put(texts: list[str], column: int, text: str) -> None:
    texts.extend("" for _ in range(len(texts), column + 1))
    texts[column] = text


def _text(cell: Any) -> str:
    if type(cell.value) in (int, float) and cell.number_format.endswith("%"):
        return f"{Decimal(str(cell.value)).scaleb(2):f}%"
    return cell_text(cell.value)
