"""The sheets of an xlsx workbook, as rows of text."""

import io
import warnings
import zipfile
from decimal import Decimal
from typing import Any

from campusscreen.errors import InputError
from campusscreen.reading import limits
from campusscreen.reading.grid import Grid, Row, cell_text, too_many
from campusscreen.reading.names import fold
from campusscreen.reading.source import Source, quote, quoted_listing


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

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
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
    return {sheet.title: _grid(sheet, f"{name}, sheet {quote(sheet.title)}") for sheet in sheets}


def _grid(sheet: Any, name: str) -> Grid:
    sheet.reset_dimensions()  # some programs record a wrong size, which would cut the table short
    rows, cells_seen = [], 0
    for number, cells in enumerate(sheet.iter_rows(), start=1):
        cells_seen += len(cells) or 1
        if cells_seen > limits.MAX_KEPT_CELLS:
            raise too_many(name, "cells", limits.MAX_KEPT_CELLS)
        texts = [_text(cell) for cell in cells]
        while texts and not texts[-1]:
            texts.pop()
        if texts:
            rows.append(Row(number, texts))
    return Grid(name, rows)


def _text(cell: Any) -> str:
    if type(cell.value) in (int, float) and cell.number_format.endswith("%"):
        return f"{Decimal(str(cell.value)).scaleb(2):f}%"
    return cell_text(cell.value)
