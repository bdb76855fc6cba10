"""Reads a table as people save it, or says what is in doubt."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import pandas as pd

from ...utils.types import FileName
from ...utils.validation import check_count, check_option
from .grid import MAX_BYTES, TableError, check_bytes
from .header import named_columns
from .missing import MissingCodes
from .text import read_text
from .values import typed_columns
from .workbook import read_workbook

_ZIP = b"PK\x03\x04"
_BIDS_NAME = re.compile(r"(participants|(sub|task)-.+_[a-z]+)\.tsv")
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old XLS workbook, or one with a password",
    b"\x1f\x8b": "compressed with gzip",
}


def read_table(
    fname: FileName,
    *,
    sheet: str | int | None = None,
    header: int | None = None,
    sep: str | None = None,
    decimal: Literal[".", ",", None] = None,
    encoding: str | None = None,
    na_values: Sequence[str | float] | str | float = (),
) -> pd.DataFrame:
    r"""Read a table of trials or participants from a CSV, TSV or XLSX file.

    The encoding, separator, decimal mark and header are found from the content. Titles
    above the header, empty rows and spaces around cells are dropped. Where a file can
    be read in two ways, the error names the option that settles it.

    Parameters
    ----------
    fname : path-like
        The file. It may have up to 100 MB (a workbook: unpacked), and 10 million cells.
    sheet : str | int | None
        A workbook's sheet, by its name or its position from 0. None takes the only one
        that holds a table.
    header : int | None
        The row of the columns' names, counted from 1 as a spreadsheet shows it. None
        takes the first row that fills more than half of the table's width.
    sep : str | None
        The character between the cells of a text file. None chooses among tab,
        semicolon, comma and ``"|"``.
    decimal : "." | "," | None
        The decimal mark of numbers that are written as text.
    encoding : str | None
        The encoding of a text file, such as ``"cp1250"``. None reads UTF-8, UTF-16,
        UTF-32, and Western European text in cp1252.
    na_values : list of str or float
        Further texts and numbers that stand for a missing value in any column, such as
        ``["miss", -99]``.

    Returns
    -------
    table : pandas.DataFrame, shape (n_rows, n_columns)
        A column holds numbers or booleans if all of its cells do, and else text. Dates
        and identifiers with leading zeros (``01``) stay text. Empty cells, ``n/a``,
        ``NA``, ``NaN``, ``null`` and a spreadsheet's errors (``#DIV/0!``) are missing
        values. Among numbers, so are ``None``, ``undefined``, ``[]``, ``.`` and ``-``,
        and a list of one number (``[0.41]``) is that number.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from mne_infostats import read_table
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fname = pathlib.Path(folder, "behaviour.csv")
    ...     _ = fname.write_text("subject; rt\n01; 0,53\n02; 0,61\n")
    ...     table = read_table(fname)
    >>> table.to_dict("list")
    {'subject': ['01', '02'], 'rt': [0.53, 0.61]}
    """
    if not isinstance(fname, str | os.PathLike):
        raise TypeError(f"fname must be a file's path, got {type(fname).__name__}.")
    check_option("decimal", decimal, (".", ",", None))
    header = None if header is None else check_count("header", header, 1)
    if sep is not None and (
        not isinstance(sep, str) or len(sep) != 1 or sep in '"\r\n'
    ):
        raise ValueError(f'sep must be one character, such as ";", got {sep!r}.')
    path, codes = Path(fname).expanduser(), MissingCodes(na_values)
    try:
        content = _content(path)
        if content.startswith(_ZIP):
            grid = read_workbook(content, sheet)
        else:
            grid = read_text(content, encoding, sep)
        columns = named_columns(grid, header, codes)
        is_bids = grid.separator == "\t" and bool(_BIDS_NAME.fullmatch(path.name))
        return pd.DataFrame(typed_columns(columns, decimal, grid.separator, is_bids))
    except TableError as error:
        message = f"Cannot read the table {str(path)!r}. {error}"
        raise ValueError(message) from error.__cause__


def _content(path: Path) -> bytes:
    if path.is_dir():
        raise IsADirectoryError(f"{str(path)!r} is a folder. Pass a table's file.")
    check_bytes(path.stat().st_size, "Its size")
    try:
        with open(path, "rb") as file:
            content = file.read(MAX_BYTES + 1)  # a pipe does not tell its size
    except PermissionError as error:
        raise PermissionError(
            f"{str(path)!r} is locked by another program, or you may not read it. If it "
            "is open in a spreadsheet, close it there."
        ) from error
    check_bytes(len(content), "Its size")
    for signature, what in _FOREIGN.items():
        if content.startswith(signature):
            raise TableError(f"It is {what}. Save it as plain CSV or XLSX.")
    return content
