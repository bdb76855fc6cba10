"""Reads the cells of an XLSX workbook, once it is known to be of a bearable size."""

import datetime
import io
import re
import zipfile
from contextlib import closing
from typing import Any

import mne

from ...utils.messages import listing
from ...utils.state import ignoring
from .grid import Cell, Grid, TableError, check_bytes, check_cells, trimmed

_LAST_ROW = 1_048_576  # of any sheet, by the format's own rule
# These parts are parsed whole, at about a hundred times their size in memory.
_OVERHEAD = ("styles.xml", "workbook.xml", "[Content_Types].xml", ".rels")
_MAX_OVERHEAD_BYTES = 10_000_000
_CHUNK = 2**20


def read_workbook(content: bytes, sheet: str | int | None) -> Grid:
    """Return the cells of the named sheet, or of the only one that holds a table."""
    import openpyxl

    try:
        _inspect(zipfile.ZipFile(io.BytesIO(content)))
        # It warns of styles and extensions that it skips, which hold no values.
        with (
            ignoring(UserWarning, module="openpyxl"),
            closing(
                openpyxl.load_workbook(
                    io.BytesIO(content), True, data_only=True, keep_links=False
                )
            ) as book,
        ):
            if sheet is None:
                return _only_table(book.worksheets)
            return _cells(_named(book.worksheets, sheet))
    except (TableError, MemoryError):
        raise
    except Exception as error:  # a damaged archive fails in many ways
        raise TableError(
            f"It is damaged, or is no XLSX workbook ({error}). Save it again as XLSX "
            "or CSV."
        ) from error


def _inspect(archive: zipfile.ZipFile) -> None:
    """Refuse a workbook from its raw bytes, which is far quicker than parsing them."""
    parts = archive.infolist()
    # zipfile never inflates more than a part declares.
    check_bytes(sum(part.file_size for part in parts), "Unpacked, its size")
    overhead = sum(p.file_size for p in parts if p.filename.endswith(_OVERHEAD))
    check_bytes(overhead, "The size of its styles and names", _MAX_OVERHEAD_BYTES)
    if {p.compress_type for p in parts} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        raise ValueError("its compression is not that of a workbook")
    n_cells, has_formulas = 0, False
    for part in parts:
        if re.search(r"worksheets/[^/]+\.xml$", part.filename):
            n_cells, found = _scan(archive, part, n_cells)
            has_formulas |= found
    # Libraries that write formulas store no result, or 0, and ask for a recalculation.
    if has_formulas and b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml"):
        raise TableError(
            "It has formulas whose values were never computed. Open it in a "
            "spreadsheet, and save it again."
        )


def _scan(
    archive: zipfile.ZipFile, part: zipfile.ZipInfo, n_before: int
) -> tuple[int, bool]:
    """Add the cells that a sheet spans to a count, and say whether it has formulas."""
    from openpyxl.utils import column_index_from_string

    n_rows = n_stored = width = n_cells = 0
    last, has_formulas = "A", False
    with archive.open(part) as stream:
        while chunk := stream.read(_CHUNK):
            n_rows += chunk.count(b"<row")
            n_stored += chunk.count(b"<c")
            if far := set(_columns_beyond(last).findall(chunk)):
                last = max((c.decode() for c in far), key=column_index_from_string)
                width = column_index_from_string(last)
            has_formulas |= b"</f>" in chunk
            n_cells = max(n_stored, n_rows, n_rows * width)
            check_cells(n_before + n_cells)
    return n_before + n_cells, has_formulas


def _columns_beyond(column: str) -> re.Pattern[bytes]:
    """Match the letters of cells to the right of a column, so that most are skipped."""
    later = [f"[A-Z]{{{len(column) + 1},3}}"] * (len(column) < 3)
    later += [
        f"{column[:k]}[^A-{letter}\\d]" + "[A-Z]" * (len(column) - k - 1)
        for k, letter in enumerate(column)
    ]
    return re.compile(f'c r="({"|".join(later)})\\d'.encode())


def _named(sheets: list[Any], wanted: str | int) -> Any:
    for number, sheet in enumerate(sheets):
        if wanted in (number, sheet.title):
            return sheet
    titles = listing(repr(sheet.title) for sheet in sheets)
    raise TableError(f"It has no sheet {wanted!r}. Its sheets are {titles}.")


def _only_table(sheets: list[Any]) -> Grid:
    grids = {s.title: _cells(s) for s in sheets if s.sheet_state == "visible"}
    filled = [title for title, grid in grids.items() if grid.rows]
    # Notes beside a table seldom have two rows of several cells.
    tables = [t for t in filled if sum(len(row) > 1 for row in grids[t].rows) > 1]
    titles = tables or filled
    if len(titles) > 1:
        raise TableError(
            f"Several sheets hold a table: {listing(map(repr, titles))}. Choose one, as "
            f"in read_table(fname, sheet={titles[0]!r})."
        )
    if len(filled) > 1:
        mne.utils.logger.info(f"Reading the sheet {titles[0]!r}.")
    return grids[titles[0]] if titles else Grid([], [])


def _cells(sheet: Any) -> Grid:
    sheet.reset_dimensions()  # the size that a sheet declares is often wrong
    grid, width = Grid([], []), 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if number > _LAST_ROW:
            raise ValueError(f"it has rows beyond the limit of {_LAST_ROW:,}")
        if not values:
            continue
        width = max(width, len(values))
        check_cells(width * (len(grid.rows) + 1))
        row = ["" if value is None else _cell(value) for value in values]
        while row and row[-1] == "":
            row.pop()
        if row:
            grid.rows.append(row)
            grid.numbers.append(number)
    return grid


def _cell(value: Any) -> Cell:
    """Keep a number, and write all else as it would stand in a text file."""
    if type(value) in (int, float):
        return value
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    return trimmed(str(value))
