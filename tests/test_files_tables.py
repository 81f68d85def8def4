"""A table as people save it gives the numbers that were typed, or a message that finds the cell."""

import gzip

import numpy as np
import pandas as pd
import pytest

from benchmark_accel.instances.files import from_file
from benchmark_accel.readers import table
from benchmark_accel.readers.limits import LIMITS

CLEAN = "größe,age,price\n1.5,20,3.25\n-0.5,31,4\n2.75,18,-1e-2\n0.125,44,7.5\n"
FEATURES = [[1.5, 20], [-0.5, 31], [2.75, 18], [0.125, 44]]
TARGET = [3.25, 4, -0.01, 7.5]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
LINES = CLEAN.splitlines()


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        instance, account = from_file(path, **{"target": "price", "standardise": False, **options})
        return instance.problem.f, account

    return read


SAME_TABLE = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "decimal commas": EUROPEAN,
    "quoted decimal commas": "\n".join(f'"{r}"'.replace(";", '","') for r in EUROPEAN.split()),
    "separator hint": "sep=;\n" + EUROPEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n,,\n  \n"),
    "title": "Flats sold, 2024\n\n" + CLEAN,
    "title that names the target": "price\n" + CLEAN,
    "padded title": "Flats sold;;\n;;\n" + EUROPEAN,
    "spaces": CLEAN.replace(",", " ,\u00a0 ").replace("\n", " \n "),
    "aligned columns": CLEAN.replace(",", "   "),
    "spaces and decimal commas": EUROPEAN.replace(";", " "),
    "tabs after commas": CLEAN.replace(",", ",\t"),
    "letter case": CLEAN.replace("price", " PRICE"),
    "margins": "".join(f",{line},\n" for line in LINES),
    "minus sign": CLEAN.replace("-", "−"),
    "pandas index": pd.DataFrame(FEATURES, columns=["a", "b"]).assign(price=TARGET).to_csv(),
    "numpy header": "# " + CLEAN,
    "spaces in the header, tabs below": LINES[0].replace(",", " ")
    + CLEAN[len(LINES[0]) :].replace(",", "\t"),
    "tabs that line up the header": CLEAN.replace("age,", "age\t\t").replace(",", "\t"),
    "tabs that line up the rows": CLEAN.replace("5,", "5\t\t").replace(",", "\t"),
}


@pytest.mark.parametrize("name", SAME_TABLE)
def test_the_same_table_however_it_was_saved(read, name):
    f, _ = read(SAME_TABLE[name])
    assert f.A.matrix().tolist() == FEATURES
    assert f.b.tolist() == TARGET


INDEXES = {
    "count": [0, 1, 2, 3],
    "filtered": [2, 5, 6, 11],
    "shuffled": [2, 0, 3, 1],
    "names": ["Flat 7", "Flat 2", "12 High St", "Loft"],
    "dates": pd.date_range("2024-01-30 10:30", periods=4),
}


@pytest.mark.parametrize("separator", ",;\t |")
@pytest.mark.parametrize("index", [None, *INDEXES])
@pytest.mark.parametrize("target", ["price", "sale price"])
def test_what_pandas_writes(read, separator, index, target):
    frame = pd.DataFrame(FEATURES, INDEXES.get(index), ["floor area", "age 2024"])
    frame = frame.assign(lift=[True, False, False, True], **{target: TARGET})
    text = frame.to_csv(sep=separator, index=index is not None)
    if separator == " " and index in ("filtered", "shuffled"):  # no empty cell marks the index
        with pytest.raises(ValueError, match="ignore=1"):
            read(text, target=target)
        return
    f, account = read(text, target=target)
    assert np.array_equal(f.A.matrix(), frame.iloc[:, :3].astype(float))
    assert f.b.tolist() == TARGET
    assert ("only names the rows" in account) == (index is not None)


@pytest.mark.parametrize("separator", ",;\t ")
@pytest.mark.parametrize("corner", [[], ['""']], ids=["write.table", "write.csv"])
@pytest.mark.parametrize("names", ["1 2 3 4", "17 3 40 8", "Mazda_RX4 Fiat_128 Valiant 911"])
@pytest.mark.parametrize("target", ["price", -1])
def test_what_r_writes(read, separator, corner, names, target):
    rows = [[*corner, '"area"', '"age"', '"lift"', '"price"']]
    for name, line, lift in zip(names.split(), LINES[1:], ["TRUE", "FALSE"] * 2, strict=True):
        area, age, price = line.split(",")
        rows.append([f'"{name}"'.replace("_", " "), area, age, lift, price])
    f, _ = read("\n".join(map(separator.join, rows)), target=target)
    assert f.A.matrix().tolist() == [[*row, i % 2 == 0] for i, row in enumerate(FEATURES)]
    assert f.b.tolist() == TARGET


@pytest.mark.parametrize("separator", ",\t ")
def test_r_without_quotes(read, separator):
    text = "\n".join([LINES[0], *(f"{i},{line}" for i, line in enumerate(LINES[1:], 1))])
    f, _ = read(text.replace(",", separator))
    assert f.A.matrix().tolist() == FEATURES and f.b.tolist() == TARGET


def test_spaces_do_not_split_the_cells_of_a_tsv(read):
    text = "flat name\tfloor area\tprice\nFlat 7\t1 200\t3\nFlat 2\t2 500\t4\n"
    f, _ = read(text, ignore=1)
    assert f.A.matrix().tolist() == [[1200], [2500]] and f.b.tolist() == [3, 4]


@pytest.mark.parametrize("separator", ["\t", ", ", " ; ", " | "])
def test_numbers_in_a_name_do_not_become_features(read, separator):
    text = "flat name/a/price\nFlat 1 7 9/2/3\nFlat 4 8 2/5/6\n".replace("/", separator)
    f, _ = read(text, ignore=1)
    assert f.A.matrix().tolist() == [[2], [5]] and f.b.tolist() == [3, 6]


def test_a_table_of_nothing_but_true_and_false(read):
    f, _ = read("a,b,price\nTrue,false,True\nFALSE,true,False\n")
    assert f.A.matrix().tolist() == [[1, 0], [0, 1]] and f.b.tolist() == [1, -1]


@pytest.mark.parametrize(("word", "page"), [("größe", "cp1252"), ("цена", "cp1251")])
def test_target_named_in_a_code_page(read, word, page):
    f, _ = read(CLEAN.replace("größe", word).encode(page), target=word.upper())
    assert f.b.tolist() == [row[0] for row in FEATURES]


def test_every_digit_survives_across_blocks(read, monkeypatch):
    monkeypatch.setattr(table, "_CELLS_IN_A_BLOCK", 100)
    rng = np.random.default_rng(0)
    values = rng.standard_normal((150, 3)) * 10.0 ** rng.integers(-30, 30, (150, 3))
    text = pd.DataFrame(values, columns=["a", "price", "b"]).to_csv(index=False)
    f, _ = read(text)
    assert np.array_equal(f.A.matrix(), values[:, ::2]) and np.array_equal(f.b, values[:, 1])
    with pytest.raises(ValueError, match=r"row 152, column 3 \('b'\): missing"):
        read(text + "1,2,\n")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("31", ""), r"row 3, column 2 \('age'\): missing value"),
        (CLEAN.replace("31", "NA"), r"row 3, column 2 \('age'\): missing value"),
        (CLEAN.replace(",7.5", ""), r"row 5, column 3 \('price'\): missing value"),
        ("Title\n\n" + CLEAN.replace("18", "old"), r"row 6, column 2 \('age'\): 'old' is not"),
        (CLEAN.replace("31", "inf"), "row 3, column 2 .*not a finite number"),
        (CLEAN.replace("31", "1e999"), "row 3, column 2 .*too large"),
        (CLEAN.replace("31", "31%"), "row 3, column 2 .*'31%'"),
        (CLEAN.replace("31", "3,1"), "row 3, column 4: the row has 4 cells"),
        (CLEAN.replace("31", '"1,234"'), "row 3, column 2 .*decimals or thousands"),
        (EUROPEAN.replace("31", "1.234"), "row 3, column 2 .*decimals or thousands"),
        ("a;price\n1,234;2\n3;4\n", "row 2, column 1 .*decimals or thousands"),
        (EUROPEAN.replace("44", "4.4"), "row 5, column 2 .*decimal mark"),
        (CLEAN.replace("31", '"31'), "row 3: unbalanced quotes"),
        ("id,price\n1,2,5\n2,3,5\n", "one more than the header"),
        ("a price\n7 2 5\n9 3 5\n", "one more than the header"),
        ('"a","price"\n"7","2","5"\n"9","3","5"\n', "one more than the header"),
        ("a b price\n1 2 5 4\n2 3 5 4\n3 4 5\n", "row 4: the row has 3 cells"),
        (",a,price\n20,2,5\n10,3,5\n", "this column has no name"),
        ("\ta\tb\tprice\n0\t1\t\t3\n1\t\t2\t4\n", r"row 2, column 3 \('b'\): missing"),
        ("a\tsale price\n1 2\t3\n4 5\t6\n", "no column 'price'"),
        ("a,price\nTrue,1\n,2\n", "row 3, column 1 .*missing value"),
        ("a,price\nTrue,1\n7,2\n", "row 3, column 1 .*neither true nor false"),
        ("a,price\n2.5,1\nTrue,2\n", "row 3, column 1 .*in a column of numbers"),
        (CLEAN + CLEAN, "row 6, column 1 .*'größe' is not"),
        (CLEAN + "3.875,113,14.74\n", "row 6 is the total"),
        ("1,2,3\n" + CLEAN, "row 1 holds numbers but is above the header"),
        (CLEAN.replace("age", "price"), "columns 2 and 3 are each named"),
        (CLEAN.replace("price", "cost"), "no column 'price'; the columns are 'größe', 'age'"),
        (CLEAN.replace("größe", ""), "row 2, column 1: this column has no name"),
        ("\n".join(LINES[1:]), "row 1 holds numbers"),
        (LINES[0], "no row of numbers"),
        ("", "empty"),
        (bytes(range(256)), "not a CSV"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "damaged"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_place(read, content, message):
    with pytest.raises(ValueError, match=f"data.csv: .*{message}"):
        read(content)


@pytest.mark.parametrize(("decimal", "value"), [("comma", 1.234), ("point", 1234)])
def test_naming_the_decimal_mark_settles_it(read, decimal, value):
    f, _ = read("a;price\n1,234;2\n3;4\n", decimal=decimal)
    assert f.A.matrix().tolist() == [[value], [3]]


def test_a_column_can_prove_its_thousands_separator(read):
    f, _ = read("a;price\n1.234;2\n5.678,5;4\n1 000;5\n")
    assert f.A.matrix().tolist() == [[1234], [5678.5], [1000]]


def test_table_without_a_header(read):
    f, _ = read("\n".join(LINES[1:]), header=False, target=-1)
    assert f.A.matrix().tolist() == FEATURES and f.b.tolist() == TARGET


def test_a_target_by_position_does_not_confuse_titles_and_data(read):
    assert read("Flats sold, 2024\n" + CLEAN, target=3)[0].b.tolist() == TARGET
    with pytest.raises(ValueError, match="row 1, column 1: missing value"):
        read("\n".join(["NA,NA", *LINES[1:]]), header=False, target=-1)


def test_whatever_is_left_out_is_reported(read):
    rows = (f"{line},{city}" for line, city in zip(LINES, ["city", *"abcd"], strict=True))
    f, account = read("Flats\n" + "\n".join(rows), ignore=["City"])
    assert f.A.matrix().tolist() == FEATURES
    assert "column 4 ('city') ignored" in account and "1 title row" in account


@pytest.mark.parametrize(
    "labels", ["0 1 1 0", "-1 +1 1 -1", "no Yes yes NO", "False True True False"]
)
@pytest.mark.parametrize("standardise", [False, True])
def test_class_labels(read, labels, standardise):
    rows = "".join(f"{i * i},{label}\n" for i, label in enumerate(labels.split()))
    f, _ = read("a,price\n" + rows, loss="logistic", standardise=standardise)
    assert f.labels.tolist() == [-1, 1, 1, -1]


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ("cat dog cat bird", "row 5, column 2 .*'bird' is a third class"),
        ("cat dog NA dog", "row 4, column 2 .*missing label"),
        ("$3 $4 $3 $4", r"row 2, column 2 .*'\$3' is not a finite number"),
        ("0 1 2 1", "two classes, not 3"),
    ],
)
def test_bad_class_labels(read, labels, message):
    rows = "".join(f"{i * i},{label}\n" for i, label in enumerate(labels.split()))
    with pytest.raises(ValueError, match=message):
        read("a,price\n" + rows, loss="logistic")


def test_a_table_is_standardised_unless_told_otherwise(read):
    f, account = read(CLEAN, standardise=None)
    A = np.array(FEATURES)
    np.testing.assert_allclose(f.A.matrix(), (A - A.mean(axis=0)) / A.std(axis=0))
    assert account.endswith("; standardised")


@pytest.mark.parametrize(
    ("unit", "limit"), [("bytes", 500), ("values", 100), ("characters in a line", 12)]
)
def test_size_limits_see_through_compression(read, monkeypatch, unit, limit):
    monkeypatch.setitem(LIMITS, unit, limit)
    with pytest.raises(ValueError, match=f"too large: .* {unit}, and the limit is {limit}"):
        read(gzip.compress((CLEAN + "1,2,3\n" * 200).encode()))


def test_an_option_that_does_not_apply_is_refused(read):
    with pytest.raises(ValueError, match="blur cannot be set for lasso"):
        read(CLEAN, blur=2)
    with pytest.raises(ValueError, match="problem must be one of lasso"):
        read(CLEAN, problem="tv-denoising")
