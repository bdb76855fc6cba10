"""How the time of read_table grows with the rows, and how soon its limits refuse.

Times are CPU seconds, with the address space capped at 4 GB (Linux).
"""

import io
import resource
import tempfile
import time
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

from mne_infostats.inputs.tables.reader import read_table

SHEET = "xl/worksheets/sheet1.xml"


def behaviour(n_rows):
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "subject": [f"{k // 500:02}" for k in range(n_rows)],
            "trial": np.arange(n_rows),
            "condition": rng.choice(["go", "no go"], n_rows),
            "rt": rng.lognormal(-0.7, 0.3, n_rows).round(4),
            "correct": rng.random(n_rows) < 0.9,
        }
    )


def seconds(path):
    start = time.process_time()
    read_table(path)
    return time.process_time() - start


def growth(folder):
    writers = {
        "csv": (10_000, lambda t, path: t.to_csv(path, index=False)),
        "tsv": (10_000, lambda t, path: t.to_csv(path, sep="\t", decimal=",")),
        "xlsx": (1_000, lambda t, path: t.to_excel(path, index=False)),
    }
    for ending, (n_rows, write) in writers.items():
        paths = [folder / f"{size}.{ending}" for size in ("small", "large")]
        for n, path in zip((n_rows, 10 * n_rows), paths, strict=True):
            write(behaviour(n), path)
        # In turns, and equally long, so that a busy machine slows both alike.
        turns = [
            (np.mean([seconds(paths[0]) for _ in range(10)]), seconds(paths[1]))
            for _ in range(3)
        ]
        times = np.median(turns, axis=0)
        print(
            f"{ending}: {n_rows:,} rows in {times[0]:.3f} s, ten times as many in "
            f"{times[1]:.2f} s ({times[1] / times[0]:.1f}x)"
        )


def write_workbook(path, chunks, part=SHEET, before=b"</sheetData>"):
    """Write a small workbook with the chunks inserted into one of its parts."""
    behaviour(2).to_excel(small := io.BytesIO(), index=False)
    source = zipfile.ZipFile(small)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target:
        for name in set(source.namelist()) - {part}:
            target.writestr(name, source.read(name))
        head, _, tail = source.read(part).partition(before)
        with target.open(part, "w") as stream:
            stream.writelines([head, *chunks, before, tail])


def refusals(folder):
    row = b"<row>" + b'<c r="AB1"><v>1</v></c>' * 28 + b"</row>"
    far = b'<row><c r="XFD9"><v>1</v></c></row>'
    cases = {
        "text of 101 MB": lambda p: p.write_bytes(b"1,2\n" * 25_250_000),
        "text of 99 MB, 50M cells": lambda p: p.write_bytes(b"1,2\n" * 24_750_000),
        "the same in cp1252": lambda p: p.write_bytes(b"\xe9a,\n" * 24_750_000),
        "one line of 99M commas": lambda p: p.write_bytes(b"," * 99_000_000),
        "zip bomb of 1 GB": lambda p: write_workbook(p, [b" " * 10**6] * 1000),
        "sheet of 24M cells": lambda p: write_workbook(p, [b"<c/>" * 10**6] * 24),
        "sheet of 95 MB, far cells last": lambda p: write_workbook(
            p, [row * 1000] * 145 + [far]
        ),
        "row number 1e12": lambda p: write_workbook(p, [b'<row r="999999999999"/>']),
        "styles of 50 MB": lambda p: write_workbook(
            p, [b"<xf/>" * 10**7], "xl/styles.xml", b"</cellXfs>"
        ),
    }
    for name, write in cases.items():
        write(path := folder / "large")
        start = time.process_time()
        try:
            read_table(path)
        except ValueError as error:
            assert "limit" in str(error), error
            print(f"{name}: refused in {time.process_time() - start:.3f} s")
        else:
            raise AssertionError(f"{name} was read")


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2)
    with tempfile.TemporaryDirectory() as name:
        growth(Path(name))
        refusals(Path(name))
