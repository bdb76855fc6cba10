"""Finds a table's names and body among its rows, and refuses rows that are no data."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest

import mne

from ...utils.messages import listing, plural
from .grid import Cell, Grid, TableError, check_cells
from .missing import MissingCodes, is_placeholder
from .values import is_number

_SAMPLE_ROWS, _SUMMARY_ROWS, _TOP_ROWS = 50, 4, 12
# No numbers, but no names or units either: a capped age, "[0.41]", a BIDS subject.
_DATUM = re.compile(r"[<>≤≥]=? ?\d[\d.,]*|\d+\+|\[-?\d[-\d.,e ]*\]|sub-\w+")
_SUMMARY = re.compile(
    r"((grand )?totals?|sum|mean|average|median|sd|std|summe|gesamt|mittelwert|moyenne"
    r"|somme|totale|totaal|promedio|合计|合計|平均|итого)\s*:?",
    re.IGNORECASE,
)


def named_columns(
    grid: Grid, header: int | None, codes: MissingCodes
) -> dict[str, Sequence[Cell]]:
    """Return the cells below each name. `header` is the number of the names' row."""
    if not grid.rows:
        raise TableError("It is empty.")
    if header is not None and header not in grid.numbers:
        raise TableError(f"header={header}, but that row is empty. Rows count from 1.")
    start = _find_header(grid.rows) if header is None else grid.numbers.index(header)
    rows = [grid.rows[start], *codes.marked(grid.rows[start + 1 :])]
    table = Grid(rows, grid.numbers[start:], grid.separator)
    if len(table.rows) < 2:
        raise TableError(f"It has no rows below its header, row {table.numbers[0]}.")
    if header is None:
        _refuse_doubtful_header(table, start > 0)
    _refuse_uneven_rows(table)
    _refuse_extra_rows(table)
    columns = _columns(table)
    if len(columns) == 1:
        _refuse_gaps(table.numbers)
    if start:
        mne.utils.logger.info(
            f"Skipping {plural(start, 'row')} above a table's header."
        )
    return columns


def _filled(row: Sequence[Cell]) -> list[Cell]:
    return [cell for cell in row if cell != ""]


def _find_header(rows: list[Sequence[Cell]]) -> int:
    """Skip titles and notes: they fill at most half of the table's width."""
    counts = [len(row) - row.count("") for row in rows]
    width = max(counts)
    if width == 2 and rows[0][0] == "" and counts[0] == len(rows[0]) - 1 == 1:
        return 0  # pandas gives its index no name
    return next(number for number, count in enumerate(counts) if count > width / 2)


def _refuse_doubtful_header(table: Grid, below_title: bool) -> None:
    names, first = table.rows[0], table.numbers[0]
    places = _numeric_places(table.rows[1:][-_SAMPLE_ROWS:])
    if rivals := _rival_headers(table, places):
        # Of several rows above the data, the names are most often the last.
        number, row = table.numbers[rivals[-1]], table.rows[rivals[-1]]
        others = listing(f"header={table.numbers[k]}" for k in rivals[:-1])
        raise TableError(
            f"Row {number} has words where other rows have numbers "
            f"({listing(_filled(row), 4)}). If it holds units, delete it. If it is "
            f"the header, pass read_table(fname, header={number}), and if it is "
            f"data, header={first}."
            + (f" Rows above it may be the header too: {others}." if others else "")
        )
    numeric = [is_number(names[place]) for place in places if place < len(names)]
    if any(numeric) if below_title else numeric and all(numeric):
        raise TableError(
            f"Row {first} should be the header, but holds numbers "
            f"({listing(_filled(names), 4)}). Give every column a name, or if these "
            f"are the names, pass read_table(fname, header={first})."
        )


def _rival_headers(table: Grid, places: list[int]) -> list[int]:
    """Return the places of other rows that may hold the names of the columns."""
    rivals: list[int] = []
    for k, row in enumerate(table.rows[1:], 1):
        starts_a_block = k == 1 or table.numbers[k] > table.numbers[k - 1] + 1
        if not (starts_a_block or k < _TOP_ROWS) or not _has_only_words(row, places):
            continue
        # Amid the data, one word is rather a trial's "miss" than a column's name.
        is_suspect = bool(rivals) or len(places) > 1
        if starts_a_block or (is_suspect and _could_be_names(row, table.rows[k + 1 :])):
            rivals.append(k)
    return rivals


def _could_be_names(row: Sequence[Cell], below: list[Sequence[Cell]]) -> bool:
    """Whether its cells are distinct words that do not occur again."""
    cells = set(_filled(row))
    return (
        len(cells) == len(_filled(row))
        and not any(map(is_number, cells))
        and bool(below)
        and all(map(cells.isdisjoint, below))
    )


def _numeric_places(rows: list[Sequence[Cell]]) -> list[int]:
    """Return the columns that hold at least as many numbers as words."""
    places = []
    for place, cells in enumerate(zip_longest(*rows, fillvalue="")):
        kinds = [is_number(cell) for cell in cells if not is_placeholder(cell)]
        if kinds and 2 * sum(kinds) >= len(kinds):
            places.append(place)
    return places


def _has_only_words(row: Sequence[Cell], places: list[int]) -> bool:
    cells = [row[p] for p in places if p < len(row)]
    # In a row of units, a dash stands for a number that has none.
    cells = [cell for cell in cells if cell in ("-", "--") or not is_placeholder(cell)]
    is_data = any(map(is_number, cells)) or any(_DATUM.fullmatch(str(c)) for c in row)
    return bool(cells) and not is_data


def _refuse_uneven_rows(table: Grid) -> None:
    """A cell too many or too few moves those after it under the wrong names."""
    if table.separator is None:
        return
    names = table.rows[0]
    n_named = max(place for place, name in enumerate(names, 1) if name != "")
    for row, number in zip(table.rows, table.numbers, strict=True):
        if len(row) < n_named or any(row[len(names) :]):
            raise TableError(
                f"Row {number} has {plural(len(row), 'cell')} separated by "
                f"{table.separator!r}, but the header in row {table.numbers[0]} has "
                f"{n_named}. Give each row a cell for each name, and put quotes around "
                "a value that holds the separator, such as a decimal comma. For another "
                "header or separator, pass header or sep to read_table."
            )


def _refuse_extra_rows(table: Grid) -> None:
    names, body, numbers = table.rows[0], table.rows[1:], table.numbers[1:]
    if names in body and len(names) > 1:
        raise TableError(
            f"Row {numbers[body.index(names)]} repeats the header. Delete it."
        )
    for row, number in list(zip(body, numbers, strict=True))[-_SUMMARY_ROWS:]:
        label = _filled(row)[0]
        if (
            _SUMMARY.fullmatch(str(label))
            and any(map(is_number, row))
            and sum(label in other for other in body) == 1
        ):
            raise TableError(
                f"Row {number} ({label!r}) looks like a total or a summary of the rows "
                "above. Delete it or, if it is data, give it another label."
            )


def _columns(table: Grid) -> dict[str, Sequence[Cell]]:
    check_cells(len(table.rows) * max(map(len, table.rows)))
    columns: list[tuple[str, Sequence[Cell]]] = []
    for place, (name, *cells) in enumerate(zip_longest(*table.rows, fillvalue="")):
        if name == "" and cells.count("") == len(cells):
            continue
        if name == "" and columns:
            row = next(k for k, cell in enumerate(cells, 1) if cell != "")
            raise TableError(
                f"Column {place + 1} has a value in row {table.numbers[row]}, but no "
                f"name in the header, row {table.numbers[0]}. Name it or, if the header "
                "is another row, pass its number as read_table(fname, header=...)."
            )
        # pandas and R write their index first, without a name.
        columns.append(("index" if name == "" else str(name), cells))
    if twice := [n for n, k in Counter(name for name, _ in columns).items() if k > 1]:
        raise TableError(
            f"Several columns are named {listing(map(repr, twice))} in the header, row "
            f"{table.numbers[0]}. Give each a name of its own."
        )
    return dict(columns)


def _refuse_gaps(numbers: list[int]) -> None:
    """With one column, skipping an empty row could move all later trials up by one."""
    for before, number in zip(numbers, numbers[1:], strict=False):
        if number > before + 1:
            raise TableError(
                f"Row {before + 1} is empty, which in a table of one column may be a "
                "missing value. Write n/a there, or delete the row."
            )
