"""From one sheet of an xlsx workbook to rows of cells."""

import datetime
import zipfile
from pathlib import Path
from typing import Any

from xrte.io.cells import Grid, Row, StoredNumber, tidy


def is_workbook(path: Path) -> bool:
    """Whether a file is an xlsx workbook, whatever its name."""
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except zipfile.BadZipFile:
        return False


def read_workbook(path: Path, sheet: str | None) -> Grid:
    """The cells of the named sheet, or of the only one that holds data."""
    import openpyxl

    # An open file, because openpyxl would judge a path by its suffix.
    with path.open("rb") as file:
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        sheets = {page.title: page for page in book.worksheets}
        if sheet is not None:
            if sheet not in sheets:
                raise ValueError(f"there is no sheet {sheet!r}. Pass sheet= one of {list(sheets)}.")
            return Grid(_rows(sheets[sheet]))
        visible = {
            name: _rows(page) for name, page in sheets.items() if page.sheet_state == "visible"
        }
    with_data = [name for name, rows in visible.items() if _holds_data(rows)]
    if len(with_data) > 1:
        raise ValueError(f"several sheets hold data. Pass sheet= one of {with_data}.")
    return Grid(visible[with_data[0]] if with_data else [])


def _holds_data(rows: list[Row]) -> bool:
    return any(cell.lstrip("-$")[:1].isdigit() for row in rows for cell in row.cells)


def _rows(page: Any) -> list[Row]:
    # Some writers record a wrong size, and openpyxl would stop reading there.
    page.reset_dimensions()
    rows = [[_cell(value) for value in row] for row in page.iter_rows(values_only=True)]
    width = max(map(len, rows), default=0)
    return [Row(line, cells + [""] * (width - len(cells))) for line, cells in enumerate(rows, 1)]


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool):
        return StoredNumber(repr(value).removesuffix(".0"))
    return tidy(str(value))
