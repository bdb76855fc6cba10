"""Tables as people save them give the clean table, or an error that names the cause."""

import csv
import datetime
import doctest
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from mne_infostats.inputs.tables import reader as tables
from mne_infostats.inputs.tables.reader import read_table

SHEET = "xl/worksheets/sheet1.xml"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "table"

    def read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return read


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def with_part(content, name, change):
    source, stream = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target:
        for part in source.namelist():
            data = source.read(part)
            target.writestr(part, change(data) if part == name else data)
    return stream.getvalue()


@st.composite
def clean_tables(draw):
    n = draw(st.integers(2, 8))

    def column(values):
        return draw(st.lists(values, min_size=n, max_size=n))

    words = ["go", "no go", "Köln, Süd", "a;b", 'say "a"', "None", "très\nbien"]
    times = st.integers(-(10**6), 10**6).map(lambda k: k / 1000) | st.just(np.nan)
    table = {
        "id": [draw(st.sampled_from(["", "sub-"])) + f"{k + 1:02}" for k in range(n)],
        "réponse": column(st.sampled_from(words)),
        "rt (s)": [0.25, *column(times)[1:]],
        "count": column(st.integers(-5, 10**5)),
        "correct": column(st.booleans()),
    }
    names = draw(st.permutations(list(table)))
    return pd.DataFrame({name: table[name] for name in names})


@st.composite
def untidy_rows(draw, table, spell):
    pad = draw(st.sampled_from(["", " ", "\u00a0"]))
    rows = [[f"{pad}{name}{pad}" for name in table]]
    rows += [list(map(spell, row)) for row in table.astype(object).to_numpy()]
    for _ in range(draw(st.integers(0, 2))):
        blank = draw(st.sampled_from([[], [""] * 5, ["  "]]))
        rows.insert(draw(st.integers(0, len(rows))), blank)
    rows = [row + [""] * draw(st.integers(0, 1)) for row in rows]
    return draw(st.sampled_from([[], [["Study 1"]], [["Date", "May"], []]])) + rows


@settings(max_examples=150)
@given(clean_tables(), st.data())
def test_any_text_form_gives_the_clean_table(read, table, data):
    def choose(*options):
        return data.draw(st.sampled_from(options))

    mark, missing = choose(".", ","), choose("", "n/a", "NA", "NaN")

    def spell(value):
        if not isinstance(value, float):
            return str(value)
        return missing if np.isnan(value) else str(value).replace(".", mark)

    text = io.StringIO()
    csv.writer(
        text,
        delimiter=choose(",", ";", "\t"),
        quoting=choose(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
    ).writerows(data.draw(untidy_rows(table, spell)))
    content = text.getvalue().replace("\r\n", choose("\r\n", "\n", "\r"))
    encoding = choose("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    assert_frame_equal(read(content.encode(encoding)), table, check_exact=True)


@given(clean_tables(), st.booleans(), st.data())
def test_any_workbook_gives_the_clean_table(read, table, as_text, data):
    def spell(value):
        return None if pd.isna(value) else str(value) if as_text else value

    rows = data.draw(untidy_rows(table, spell))
    content = workbook(notes=[["See the lab book"]], data=rows, empty=[])
    assert_frame_equal(read(content), table, check_exact=True)


@settings(max_examples=300)
@given(st.text('a0123,;.\t "\n\r-e\0é', max_size=40) | st.binary(max_size=40))
def test_any_content_gives_a_table_or_our_error(read, content):
    try:
        assert len(read(content))
    except ValueError as error:
        assert str(error).startswith("Cannot read the table")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("id\n01\n10\n", {"id": ["01", "10"]}),
        ("id\n12345678901234567\n1\n", {"id": ["12345678901234567", "1"]}),
        ("rt\n0,53\n1\n", {"rt": [0.53, 1]}),
        ("sep=;\na,b;c\n1;2\n", {"a,b": [1], "c": [2]}),
        (",rt\n0,0.5\n1,0.6\n", {"index": [0, 1], "rt": [0.5, 0.6]}),
        ('"a" , "b" \n"x" , −1e−2\n', {"a": ["x"], "b": [-0.01]}),
        ("a;b\n1.234,5;1,234\n", {"a": [1234.5], "b": [1.234]}),
        ("a\tb\n1.234\t2\n", {"a": [1.234], "b": [2]}),
        ('a,b,c\n0.5,"1,2",100 200\n', {"a": [0.5], "b": ["1,2"], "c": ["100 200"]}),
        ("a\ne\u0301\né\nｇｏ\n", {"a": ["é", "é", "go"]}),
        ("a,b\n=1+1,TRUE\n", {"a": ["=1+1"], "b": [True]}),
        (workbook(s=[["on"], [datetime.date(2024, 3, 1)]]), {"on": ["2024-03-01"]}),
    ],
    ids=range(12),
)
def test_values(read, content, expected):
    assert read(content).to_dict("list") == expected


ONE, OTHER = [["a", "b"], [1, 2]], [["a", "b"], [3, 4]]


@pytest.mark.parametrize(
    ("content", "cause", "options", "expected"),
    [
        ("a;b\n1.234;x\n", "decimal", dict(decimal=","), [1234]),
        ("a\tb\n1.234\tx\n987\ty\n", "decimal", dict(decimal="."), [1.234, 987]),
        ('a,b\n"1,234",0.5\n', "decimal", dict(decimal="."), [1234]),
        ("a\nда\n".encode("cp1251"), "encoding=", dict(encoding="cp1251"), ["да"]),
        ("a\nzły\n".encode("cp1250"), "encoding=", dict(encoding="cp1250"), ["zły"]),
        ("by,me\n\na,b\n1,2\n3,4\n", "header=3", dict(header=3), [1, 3]),
        ("a,b\nx,miss\ny,2\n", "header=1", dict(header=1), ["x", "y"]),
        ("a,0.1\nx,2\n", "header=1", dict(header=1), ["x"]),
        (workbook(p=ONE, q=OTHER), "sheet='p'", dict(sheet="q"), [3]),
    ],
    ids=range(9),
)
def test_a_doubt_names_the_option_that_settles_it(
    read, content, cause, options, expected
):
    with pytest.raises(ValueError, match=cause):
        read(content)
    assert read(content, **options)["a"].tolist() == expected


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("a,b\n", "no rows below"),
        ("1,2\n3,4\n", "should be the header"),
        ("a,b\n0,5,0,6\n0,7,0,8\n", "should be the header"),
        ("a,b,c\n1,2,3\n1,0,5,3\n", "Row 3 has 4 cells"),
        ("a,b,c\n1,2,3\n1,3\n", "Row 3 has 2 cells"),
        ("a,b,\n1,2,3\n", "Column 3 has a value in row 2, but no name"),
        ("a,a \n1,2\n", "Several columns are named 'a'"),
        ("a,b\ns,ms\n1,2\n3,4\n", "Row 2 .* units"),
        ("a,b\n-,-\n1,2\n3,4\n", "Row 2 .* units"),
        ("a,b\nx,1\ny,2\nTotal,3\n", "Row 4 .* total"),
        ("a,b\nx,y\na,b\nx,z\n", "Row 3 repeats the header"),
        ("a\n1\n\n2\n", "Row 3 is empty"),
        ('a,b\n1,"x\n2,y\n', "Row 2 has a stray"),
        ('a,b\n1,"\n2,y\n3,"\n', "row 2 joins it"),
        ("a\né\n".encode() + b"\xe9\n", "Row 3 is not UTF-8"),
        (b"\xd0\xcf\x11\xe0", "old XLS"),
        (b"\x89PNG\r\n\x1a\n\x01\x02", "neither text nor"),
        (workbook(s=ONE)[:-30], "damaged"),
        (workbook(s=[["a"], ["=1+1"]]), "never computed"),
    ],
    ids=range(20),
)
def test_errors_name_the_cause(read, content, cause):
    with pytest.raises(ValueError, match=cause):
        read(content)


def test_a_workbooks_declared_size_is_not_trusted(read):
    content = workbook(s=[*ONE, [3, 4]])
    for size in (b"A1:A1", b"A1:XFD1048576"):
        wrong = with_part(content, SHEET, lambda x, s=size: x.replace(b"A1:B3", s))
        assert read(wrong).to_dict("list") == {"a": [1, 3], "b": [2, 4]}


def test_limits(read, tmp_path):
    def with_rows(rows):
        end = b"</sheetData>"
        return with_part(workbook(s=ONE), SHEET, lambda x: x.replace(end, rows + end))

    with open(tmp_path / "large.csv", "wb") as file:
        file.truncate(10**8 + 1)
    with pytest.raises(ValueError, match="limit of 100 MB"):
        read_table(tmp_path / "large.csv")
    with pytest.raises(ValueError, match="Unpacked.*limit of 100 MB"):
        read(with_rows(b" " * 10**8))
    with pytest.raises(ValueError, match="rows beyond the limit"):
        read(with_rows(b'<row r="999999999999"/>'))
    far = b'<row r="%d"><c r="XFD%d"><v>1</v></c></row>'
    wide = with_rows(b"".join(far % (k, k) for k in range(3, 1000)))
    for content in (b"1,2\n" * 5_000_001, wide):
        with pytest.raises(ValueError, match="limit of 10,000,000 cells"):
            read(content)


def test_a_locked_table(read, monkeypatch):
    def refuse(*args):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(tables, "open", refuse, raising=False)
    with pytest.raises(PermissionError, match="open in a spreadsheet"):
        read("a\n1\n")


def test_the_example_runs():
    assert tuple(doctest.testmod(tables))[:2] == (0, 4)
