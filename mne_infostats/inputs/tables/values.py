"""Turns a table's cells into numbers, booleans or text, and guesses at no number."""

import re
from collections.abc import Iterable, Sequence
from functools import cache
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .grid import Cell, TableError
from .missing import is_missing, is_placeholder

_SPACES = "'’\u00a0\u202f"  # not the plain space: "100 200" may be two numbers
_OTHER = {".": ",", ",": "."}
# By decimal mark. Thousands may be set apart by the other mark, or by a space.
_NUMBER = {
    mark: re.compile(
        rf"[-+−]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}{_SPACES}]\d{{3}})+)(?:[{mark}]\d+)?"
        rf"|[{mark}]\d+|\d+[{mark}])(?:e[-+−]?\d+)?|[-+−]?inf(?:inity)?",
        re.IGNORECASE,
    )
    for mark, other in _OTHER.items()
}
_TO_PYTHON = {
    mark: str.maketrans(f"−{mark}", "-.", other + _SPACES)
    for mark, other in _OTHER.items()
}
# As numbers, these would lose their leading zeros or their last digits.
_IDENTIFIER = re.compile(r"0\d+|\d{16,}")
# PsychoPy logs a trial's reaction times as a Python list, even if there is just one.
_FLOAT = r" *-?\d+(?:\.\d*)?(?:e[-+]?\d+)? *"
_LIST = re.compile(rf"\[{_FLOAT}(?:,{_FLOAT})*\]")


def is_number(cell: Cell) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return not isinstance(cell, str) or any(n.fullmatch(cell) for n in _NUMBER.values())


def plain_numbers(cells: Any) -> Any:
    """In a column of numbers, read ``"[0.41]"`` as 0.41 and ``"None"`` as missing.

    A column with any other word is returned as it is. Lists of several numbers stay.
    """
    plain: dict[str, Cell] = {}
    has_numbers = False
    for cell in dict.fromkeys(cell for cell in cells if isinstance(cell, str)):
        if is_placeholder(text := cell.strip()):
            plain[cell] = ""
            continue
        if _LIST.fullmatch(text) and "," not in text:
            plain[cell] = float(text[1:-1])
        elif not (is_number(text) or _LIST.fullmatch(text)):
            return cells
        has_numbers = True
    if not plain or not (has_numbers or any(map(_is_real, cells))):
        return cells
    return [plain.get(cell, cell) if isinstance(cell, str) else cell for cell in cells]


def _is_real(cell: Any) -> bool:
    return isinstance(cell, Real) and not pd.isna(cell)


def typed_columns(
    columns: dict[str, Sequence[Cell]],
    decimal: str | None,
    separator: str | None,
    is_bids: bool,
) -> dict[str, pd.Series]:
    """Give each column the type that all of its cells have."""
    columns = {name: plain_numbers(cells) for name, cells in columns.items()}
    marks = {name: _fitting_marks(cells, is_bids) for name, cells in columns.items()}
    proven = {fitting for fitting in marks.values() if len(fitting) == 1}
    typed = {}
    for name, cells in columns.items():
        mark = decimal or _choose_mark(name, cells, marks[name], proven, separator)
        is_numeric = mark and mark in marks[name]
        typed[name] = _numbers(cells, mark) if is_numeric else _labels(cells)
    return typed


def _texts(cells: Iterable[Cell]) -> Iterable[str]:
    distinct = dict.fromkeys(cells)
    return (cell for cell in distinct if isinstance(cell, str) and not is_missing(cell))


def _fitting_marks(cells: Sequence[Cell], is_bids: bool) -> str:
    """Return the decimal marks under which every cell is a number."""
    texts = list(_texts(cells))
    if any(map(_IDENTIFIER.fullmatch, texts)):
        return ""
    marks = "".join(m for m, n in _NUMBER.items() if all(map(n.fullmatch, texts)))
    # BIDS prescribes the decimal point, so "98.125" leaves no doubt there.
    if is_bids and "." in marks and any("." in text for text in texts):
        return "."
    return marks


def _choose_mark(
    name: str,
    cells: Sequence[Cell],
    fitting: str,
    proven: set[str],
    separator: str | None,
) -> str:
    """Return a column's decimal mark, or nothing if it is to stay text.

    `proven` holds the marks that some column can only be read with.
    """
    if fitting == "," and "." in proven and separator != ";":
        return ""  # beside decimal points, "1,2" is rather a list
    if len(fitting) < 2:
        return fitting
    example = next((text for text in _texts(cells) if set(text) & set(_OTHER)), None)
    if example is None:
        return "."
    mark = "." if "." in example else ","
    alike = not any(_OTHER[mark] in text for text in _texts(cells))
    if alike and proven == {mark}:
        return mark
    # A point is decimal by custom, except in the kind of file that German Excel writes.
    by_custom = separator == "," or (separator != ";" and not _has_hundreds(cells))
    if alike and mark == "." and "," not in proven and by_custom:
        return mark
    raise TableError(
        f"In the column {name!r}, the mark in {example!r} may be decimal or may set "
        'thousands apart. Name the decimal mark: read_table(fname, decimal=",") or '
        'decimal=".".'
    )


def _has_hundreds(cells: Sequence[Cell]) -> bool:
    """Whether "987" stands beside "1.234", which then looks like a thousand."""
    return any(re.fullmatch(r"-?\d{3}", str(cell)) for cell in cells)


def _numbers(cells: Sequence[Cell], mark: str) -> pd.Series:
    def number(cell: Cell) -> float:
        if not isinstance(cell, str):
            return cell
        return np.nan if is_missing(cell) else float(cell.translate(_TO_PYTHON[mark]))

    values = np.fromiter(map(cache(number), cells), float, len(cells))
    # A workbook does not tell 2 from 2.0, so neither does a text file here.
    whole = np.all(np.abs(values) < 2**53) and np.all(values == values.round())
    return pd.Series(values.astype(np.int64) if whole else values)


def _labels(cells: Sequence[Cell]) -> pd.Series:
    spelled = {cell: None if is_missing(cell) else str(cell) for cell in set(cells)}
    texts = [spelled[cell] for cell in cells]
    if all(t is None or t.lower() in ("true", "false") for t in spelled.values()):
        truths = [text and text.lower() == "true" for text in texts]
        return pd.Series(truths, dtype="boolean" if None in texts else bool)
    return pd.Series([np.nan if text is None else text for text in texts])
