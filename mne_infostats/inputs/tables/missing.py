"""Which cells stand for no value: always, among numbers, or by the user's word."""

import re
from collections.abc import Iterable
from numbers import Real
from typing import Any

from .grid import Cell, trimmed

_MISSING = {"", "n/a", "nan", "#n/a", "<na>", "null"}  # "NA" too, but not "na"
# Such as #NULL!, #DIV/0! and #NAME?, and #N/A in other languages.
_SPREADSHEET_ERROR = re.compile(r"#[¡¿]?[A-ZА-Я/]{3,}0?[!?]|#(NV|N/[BD]|Н/Д)")
# Among words these may be labels, as "None" is of a cue.
_PLACEHOLDERS = {"none", "na", "undefined", "[]", ".", "-", "--"}


def is_missing(cell: Cell) -> bool:
    """Whether a cell stands for no value, whatever else its column holds."""
    return isinstance(cell, str) and (
        cell.lower() in _MISSING
        or cell == "NA"
        or _SPREADSHEET_ERROR.fullmatch(cell) is not None
    )


def is_placeholder(cell: Cell) -> bool:
    """Whether a cell stands for no value if its column holds numbers."""
    return is_missing(cell) or str(cell).lower() in _PLACEHOLDERS


class MissingCodes:
    """The user's `na_values`. A number matches however it is written: -99 is -99.0."""

    def __init__(self, na_values: Any) -> None:
        several = isinstance(na_values, Iterable) and not isinstance(na_values, str)
        codes = list(na_values) if several else [] if na_values is None else [na_values]
        if isinstance(na_values, dict) or not all(
            isinstance(code, str | Real) for code in codes
        ):
            raise TypeError(
                'na_values must list texts or numbers, such as ["miss", -99], which '
                f"count in every column; got {na_values!r}."
            )
        self._codes = {_key(trimmed(c) if isinstance(c, str) else c) for c in codes}

    def marked(self, rows: list[Any]) -> list[Any]:
        """Return the rows with n/a in place of each code."""
        if not self._codes:
            return rows
        found = {cell for cell in set().union(*rows) if _key(cell) in self._codes} - {
            ""
        }
        return [["n/a" if cell in found else cell for cell in row] for row in rows]


def _key(cell: Any) -> Any:
    """Return a cell's number, or its text if it has none or may be an identifier."""
    # In "1,000", the comma may set thousands apart.
    is_plain = re.fullmatch(r"[-+−]?(0|[1-9]\d*)(\.\d+|,\d\d?)?", str(cell))
    return float(str(cell).replace(",", ".").replace("−", "-")) if is_plain else cell
