"""The cells of a table before they mean anything, and how many there may be."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

MAX_BYTES = 100_000_000
MAX_CELLS = 10_000_000

Cell: TypeAlias = str | int | float
"""Trimmed text, which is empty for an empty cell, or a number of a workbook."""

# NUL pads fixed-width exports; the others are invisible, and come with pasted text.
_PADDING = " \t\r\n\0\u00a0\u200b\u202f\u3000\ufeff"
# East Asian keyboards type wide forms of the characters of ASCII.
_NARROW = {code + 0xFEE0: code for code in range(0x21, 0x7F)}


class TableError(ValueError):
    """Why a table cannot be read. `read_table` adds the name of the file."""


@dataclass(frozen=True)
class Grid:
    """The rows of a file that are not blank."""

    rows: list[Sequence[Cell]]
    numbers: list[int]
    """Each row's number as an editor or a spreadsheet shows it, from 1."""
    separator: str | None = None
    """None for a workbook, whose rows end at their last value."""


def trimmed(text: str) -> str:
    """Make texts that look alike equal: macOS stores an accent apart from its letter."""
    text = text.strip(_PADDING)
    return (
        text
        if text.isascii()
        else unicodedata.normalize("NFC", text).translate(_NARROW)
    )


def check_bytes(n_bytes: int, what: str, limit: int = MAX_BYTES) -> None:
    """Refuse a file that is larger than any study's table."""
    if n_bytes > limit:
        raise TableError(
            f"{what} exceeds the limit of {limit // 10**6} MB. If it is the right "
            "file, read it with pandas and pass the DataFrame."
        )


def check_cells(n_cells: int) -> None:
    """Refuse more cells than any study's table has."""
    if n_cells > MAX_CELLS:
        raise TableError(
            f"It is too large: it spans more than the limit of {MAX_CELLS:,} cells, "
            "empty ones included. Copy the rows and columns that you need to a new "
            "file, or read it with pandas and pass the DataFrame."
        )
