"""Splits a text file into cells, whatever its encoding and separator."""

import codecs
import csv
import io
import re
from collections import Counter
from contextlib import suppress
from functools import cache
from itertools import islice
from typing import Any

import mne

from .grid import Grid, TableError, check_cells, trimmed
from .values import is_number

# Of two that fit equally well, the earlier is less likely to be part of the values.
_SEPARATORS = "\t;,|"
_SAMPLE_ROWS, _SAMPLE_SIZE = 200, 1_000_000
_MARKS = {  # the mark of UTF-32 begins with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_BINARY = re.compile(r"[\x01-\x08\x0e-\x19]")
_UTF8_LETTER = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")
# Read as cp1252, other code pages give rare signs, or whole words of accented letters.
_NOT_WESTERN = re.compile(
    r"[^\0-\x7fÀ-ÏÑ-ÖØ-Üß-ïñ-öø-üœ\xa0€µ°±²ªº–—‘’“”…]|[À-ü]{3}|\b[À-ü]{2}\b"
)


def read_text(content: bytes, encoding: str | None, separator: str | None) -> Grid:
    """Return the cells of a CSV or TSV file."""
    # Counting bytes refuses a huge file before the slower work of decoding it.
    n_rows = max(content.count(b"\n"), content.count(b"\r"))
    check_cells(
        n_rows + max(content.count(s.encode()) for s in separator or _SEPARATORS)
    )
    text = _decode(content, encoding).removeprefix("\ufeff").removesuffix("\x1a")
    if _BINARY.search(text, 0, _SAMPLE_SIZE):
        raise TableError("It is neither text nor a workbook. Save it as CSV or XLSX.")
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text, re.I):  # Excel's own hint
        text, separator = text[declared.end() :], separator or declared[1]
        check_cells(n_rows + text.count(separator))
    separator = separator or _find_separator(text[:_SAMPLE_SIZE])
    return _split(text, separator)


def _decode(content: bytes, encoding: str | None) -> str:
    encoding = encoding or _marked_encoding(content)
    try:
        return content.decode(encoding or "utf-8")
    except LookupError:
        raise TableError(f'encoding={encoding!r} is unknown. Try "cp1252".') from None
    except UnicodeDecodeError as error:
        row = content.count(b"\n", 0, error.start) + 1
        if encoding:
            raise TableError(
                f"Row {row} is not in the encoding {encoding}. Save the file again as "
                "UTF-8."
            ) from None
        return _decode_code_page(content, row, error.start)


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # UTF-16 without a mark: one byte of each ASCII character is zero.
    even, odd = (content[start:2000:2].count(0) for start in (0, 1))
    if max(even, odd) > len(content[:2000]) / 4 > min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_code_page(content: bytes, row: int, start: int) -> str:
    """Accept Western European text. No file says which code page it is in."""
    text = content.decode("cp1252", "replace")
    if _BINARY.search(text, 0, _SAMPLE_SIZE):
        return text  # the caller says that this is no text at all
    if not _NOT_WESTERN.search(text) and not _UTF8_LETTER.search(content):
        mne.utils.logger.info(
            f"Reading a table that is not UTF-8 as cp1252: row {row} has "
            f"{text[max(start - 10, 0) : start + 10]!r}. If that is wrong, pass encoding."
        )
        return text
    from charset_normalizer import from_bytes

    sample = content[content.rfind(b"\n", 0, start) + 1 :][:_SAMPLE_SIZE]
    guess = from_bytes(sample).best()
    raise TableError(
        f"Row {row} is not UTF-8, and its encoding is in doubt"
        + (f" (it may be {guess.encoding})" if guess else "")
        + '. Save the file as "CSV UTF-8", or name the code page, as in '
        'read_table(fname, encoding="cp1250").'
    )


def _reader(text: str, separator: str, strict: bool) -> Any:
    lines = io.StringIO(text, newline="")
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _find_separator(sample: str) -> str:
    """Return the separator that splits the most rows into equally many cells."""
    lines = [line for line in sample.splitlines() if line.strip()][:_SAMPLE_ROWS]
    if len(lines) > 1 and "," not in lines[0] and all(map(is_number, lines[1:])):
        return "\t"  # one column, whose commas are decimal
    fits = {separator: _n_fitting_rows(sample, separator) for separator in _SEPARATORS}
    best = max(fits, key=fits.__getitem__)
    one_column = lines and best not in lines[0] and fits[best] < 2
    return "\t" if one_column else best


def _n_fitting_rows(sample: str, separator: str) -> int:
    widths: Counter[int] = Counter()
    with suppress(csv.Error):  # splitting the whole file will say where
        for row in islice(
            filter(None, _reader(sample, separator, False)), _SAMPLE_ROWS
        ):
            widths[len(row)] += 1
            if not row[-1].strip():  # the last separator may be a spare one
                widths[len(row) - 1] += 1
    return max((count for width, count in widths.items() if width > 1), default=0)


def _split(text: str, separator: str) -> Grid:
    # A space may follow a closing quote, as one may precede an opening quote.
    text = re.sub(rf'" +(?=[{re.escape(separator)}\r\n]|\Z)', '"', text)
    reader, grid, number = _reader(text, separator, True), Grid([], [], separator), 1
    trim = cache(trimmed)  # equal cells then share one string
    try:
        for row in reader:
            if reader.line_num > number:
                _refuse_swallowed_rows(row, separator, number)
            cells = tuple(map(trim, row))  # the garbage collector skips tuples
            if any(cells):
                grid.rows.append(cells)
                grid.numbers.append(number)
            number = reader.line_num + 1
    except csv.Error as error:
        raise TableError(
            f"Row {number} has a stray or unclosed quotation mark, or an overlong cell "
            f'({error}). Remove the mark, or write it as "" inside a quoted cell.'
        ) from None
    return grid


def _refuse_swallowed_rows(row: list[str], separator: str, number: int) -> None:
    """Two stray quotation marks make one cell of all the rows between them."""
    for cell in row:
        n_breaks = len(cell.splitlines()) - 1
        if n_breaks > 0 and cell.count(separator) == n_breaks * (len(row) - 1) > 0:
            raise TableError(
                f"A quotation mark in row {number} joins it with the rows below. "
                "Remove the mark, or the line break inside that cell."
            )
