"""What experiment software, spreadsheets and BIDS write in place of a plain number."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from mne_infostats import read_table
from mne_infostats.inputs.predictors.columns import Column, encode


@pytest.fixture
def read(tmp_path):
    def read(text, name="table.txt", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return read_table(tmp_path / name, **options)

    return read


@pytest.mark.parametrize(
    "word", ["None", "#NULL!", "#N/A", "#DIV/0!", "#NAME?", "#WERT!", "#NV", ".", "[]"]
)
def test_a_word_for_no_value_among_numbers(read, word):
    expected = [np.nan, 0.5, 2]
    assert_array_equal(read(f"id,rt\na,{word}\nb,0.5\nc,2\n")["rt"], expected)
    assert_array_equal(Column.parse([word, 0.5, 2], "rt", "X").numbers, expected)


def test_none_is_a_label_among_words_and_in_a_categorical(read):
    table = read("cue,colour\nNone,#FF0000\nleft,#NULL!\n").fillna("missing")
    assert table.to_numpy().tolist() == [["None", "#FF0000"], ["left", "missing"]]
    for labels in (pd.Series(["None", "1", "2"], dtype="category"), ["None", np.nan]):
        assert Column.parse(labels, "cue", "X").texts[0] == "None"


def test_na_values(read):
    text = "id;rt;miss\n099;miss;-99\n01;0,5;1\n02;-99,0;99\n"
    table = read(text, na_values=["miss", -99, 99])
    assert table["id"].tolist() == ["099", "01", "02"]
    assert_array_equal(table["rt"], [np.nan, 0.5, np.nan])
    assert_array_equal(table["miss"], [np.nan, 1, np.nan])
    assert_array_equal(read(text, na_values="miss")["rt"], [np.nan, 0.5, -99])
    with pytest.raises(TypeError, match="na_values must list"):
        read(text, na_values=dict(rt=[-99]))


def test_lists_of_one_number(read):
    cells, expected = ["[0.412]", "[]", "None", "[1e-1]"], [0.412, np.nan, np.nan, 0.1]
    assert_array_equal(read("id;rt\nx;" + "\nx;".join(cells))["rt"], expected)
    assert_array_equal(Column.parse(cells, "rt", "X").numbers, expected)
    assert read("id;at\nx;[1,2]\nx;[3,4]\n")["at"].tolist() == ["[1,2]", "[3,4]"]


def test_a_trial_with_two_reaction_times_is_named():
    column = Column.parse(["[0.4]", "[0.5]", "[0.6]", "[0.3, 0.7]"], "rt", "X")
    with pytest.raises(ValueError, match=r"rt holds text.*\[0.3, 0.7\]"):
        encode([column], "rt", "auto", "y_type")


@pytest.mark.parametrize(
    "above",
    [
        ["TEXT,WHOLE,WHOLE", "NAME,FIELD,FIELD", "1,1,2"],
        ["Study,Version,Rate", "search,2,500"],
        ["1,2,3", "4,5,6"],
    ],
)
def test_the_error_offers_the_header_below_several_full_rows(read, above):
    text = "\n".join([*above, "Task,Subject,RT", *(f"go,7,{k}" for k in range(30))])
    with pytest.raises(ValueError, match=rf"fname, header={len(above) + 1}\)"):
        read(text)
    assert read(text, header=len(above) + 1)["RT"].tolist() == list(range(30))


def test_a_missed_trial_is_no_header(read):
    rows = ["go,1,400", "go,2,410", "go,none_given,late", "go,1,420"]
    assert len(read("\n".join(["task,key,rt", *rows]))) == 4


def test_bids_tables(read):
    text = "onset\tvalue\n98.125\t1,2\n100\t3\n"
    events = read(text, "sub-01_task-x_events.tsv")
    assert events.to_dict("list") == dict(onset=[98.125, 100], value=["1,2", "3"])
    with pytest.raises(ValueError, match="decimal"):
        read(text)
    ages = read("id\tage\na\t89+\nb\t71\nc\t65\n")["age"]
    assert ages.tolist() == ["89+", "71", "65"]
