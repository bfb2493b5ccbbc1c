"""Files as people save them: each gives the clean file's tree, or a message that names the cell and the setting."""

import csv
import io

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pensionopt as po
from pensionopt import files
from pensionopt.readers.numbers import parse_number

ROWS = [
    ["node", "parent", "probability", "Z\u00fcrich stocks", "liability"],
    ["root", None, None, None, 1200.5],
    ["up", "root", 0.25, 0.125, 1250000.0],
    ["d\u00e9j\u00e0", "root", 0.75, -0.035, 980.25],
]


def text(rows=ROWS, delimiter=",", spell=lambda value, column: repr(value), newline="\n"):
    buffer = io.StringIO()
    cells = [[spell(cell, c) if isinstance(cell, float) else cell for c, cell in enumerate(row)] for row in rows]
    csv.writer(buffer, delimiter=delimiter, lineterminator=newline).writerows(cells)
    return buffer.getvalue()


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def german(value, _):
    return f"{value:,}".translate(str.maketrans(",.", ".,"))


def dressed(value, column):
    return f" ${value:,.2f} " if column == 4 else f"({-100 * value:g}%)" if value < 0 else f"{100 * value:g} %"


TITLED = [
    ["Scenario tree, 2026"],
    ["Made on", "node 7", 3.0],
    [],
    *ROWS[:2],
    [],
    [None] * 5,
    *ROWS[2:],
    [],
    ["Source:", "us"],
]
VARIANTS = {
    "clean": text(),
    "byte-order mark": text().encode("utf-8-sig"),
    "utf-16": text(delimiter="\t", newline="\r\n").encode("utf-16"),
    "utf-16 without a mark": text().encode("utf-16-be"),
    "windows code page": text(newline="\r\n").encode("cp1252"),
    "old mac line ends": text(newline="\r"),
    "semicolons and decimal commas": text(delimiter=";", spell=german),
    "quoted decimal commas": text(spell=german),
    "sep line": "sep=;\n" + text(delimiter=";"),
    "swiss thousands": text(delimiter=";", spell=lambda value, _: f"{value:,}".replace(",", "\u2019")),
    "french spaces and minus": text(
        delimiter=";", spell=lambda v, c: german(v, c).replace(".", "\u202f").replace("-", "\u2212")
    ),
    "currency and per cents": text(spell=dressed),
    "per cent in the heading": text(
        [[*ROWS[0][:3], "Z\u00fcrich stocks (%)", "liability"], *ROWS[1:]],
        spell=lambda v, c: repr(100 * v if c == 3 else v),
    ),
    "titles, blanks and a footer": text(TITLED),
    "a total": text([*ROWS, ["Total", None, 1.0, 0.09, 5.0]]),
    "pandas index": text([[None if k == 0 else k - 1, *row] for k, row in enumerate(ROWS)]),
    "case and padding": text(
        [
            [" NODE ", "Parent ", " Probability", ROWS[0][3] + " ", "LIABILITY"],
            *ROWS[1:3],
            [" d\u00e9j\u00e0 ", "ROOT", *ROWS[3][2:]],
        ]
    ),
    "a column of remarks": text([[*row, "Remarks" if k == 0 else "checked"] for k, row in enumerate(ROWS)]),
    "R's NA": text([[cell or "NA" for cell in row] for row in ROWS]),
    "empty columns": text([[None, *row, None, None] for row in ROWS]),
    "the root last": text([ROWS[0], *ROWS[2:], ROWS[1]]),
    "xlsx": workbook(tree=ROWS),
    "xlsx, a later sheet with a title": workbook(notes=[["Read me", "first"], [1, 2]], tree=TITLED),
    "xlsx, numbers as text": workbook(tree=[[str(cell) if cell else None for cell in row] for row in ROWS]),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_each_way_of_saving_gives_the_clean_files_tree(write, name):
    tree = po.read_tree(write("tree.xlsx" if name.startswith("xlsx") else "tree.csv", VARIANTS[name]))
    assert tree.nodes == ["root", "up", "d\u00e9j\u00e0"]
    assert tree.probability.tolist() == [1, 0.25, 0.75]
    assert list(tree.series) == ["Z\u00fcrich stocks", "liability"]
    assert tree.series["Z\u00fcrich stocks"][1:] == pytest.approx([0.125, -0.035], rel=1e-14)
    assert tree.series["liability"].tolist() == [1200.5, 1250000, 980.25]
    assert bool(tree.origin.warnings) == (name in ("windows code page", "a total"))


@pytest.mark.parametrize(
    ("content", "words", "settings", "value"),
    [
        (
            'scenario,period,liability\n1,1,"1,234"\n',
            r'row 2, column "liability": is the mark in "1,234".*decimal =',
            {"decimal": "."},
            1234,
        ),
        ("scenario;period;liability\n1;1;1,234\n", "decimal =", {"decimal": ","}, 1.234),
        ("scenario;period;liability\n1;1;1.234\n", "decimal =", {"decimal": ","}, 1234),
        (
            "scenario,period,stocks\n1,1,5\n2,1,3%\n",
            r'row 2, column "stocks": is 5 a per cent.*percent = true',
            {"percent": True},
            0.05,
        ),
        (
            workbook(a=[["scenario", "period", "x"], [1, 1, 0.1]], b=[["scenario", "period", "x"], [1, 1, 0.2]]),
            "a and b with sheet =",
            {"sheet": "B"},
            0.2,
        ),
    ],
    ids=range(5),
)
def test_an_ambiguous_file_names_the_cell_and_the_setting(write, content, words, settings, value):
    path = write("paths.xlsx" if isinstance(content, bytes) else "paths.csv", content)
    with pytest.raises(po.InputError, match=words):
        po.read_tree(path)
    assert next(iter(po.read_tree(path, **settings).series.values()))[1] == value


@pytest.mark.parametrize(("heading", "settings"), [("stocks (%)", {}), ("stocks", {"percent": True}), ("stocks", {})])
@pytest.mark.parametrize("number_format", ["0%", "0.0%;[Red]-0.0%"])
def test_a_cell_that_a_workbook_shows_as_a_per_cent_is_not_divided_again(tmp_path, heading, settings, number_format):
    book = openpyxl.Workbook()
    for row in (["scenario", "period", heading], [1, 1, 0.06], [2, 1, -1.5e-7]):
        book.active.append(row)
    book.active["C2"].number_format = book.active["C3"].number_format = number_format
    book.save(tmp_path / "paths.xlsx")
    assert po.read_tree(tmp_path / "paths.xlsx", **settings).series["stocks"][1:].tolist() == [0.06, -1.5e-7]


def test_only_a_files_first_periods(write):
    path = write("stocks.csv", "0.1,0.2,0.3\n-0.1,-0.2,-0.3\n")
    tree = po.read_tree({"stocks": path}, periods=2, period_years=[1, 4])
    assert (tree.series["stocks"][1:].tolist(), tree.years[-1], tree.nodes[-1]) == ([0.1, -0.1, 0.2, -0.2], 5, "2:2")


def test_per_cents_without_a_sign_are_never_taken_for_returns(write):
    path = write("paths.csv", "scenario,period,stocks,liability\n1,1,5,90\n2,1,2.5,95\n")
    with pytest.raises(po.InputError, match=r"paths.csv, row \d.*percent = true"):
        po.ALM(initial_cash=100).solve(po.read_tree(path))
    assert po.ALM(initial_cash=100).solve(po.read_tree(path, percent=True)).objective == pytest.approx(11.25)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "is empty"),
        ("node,parent,stocks\n", "no rows of data"),
        ("1,2,3\n4,5,6\n", "no header"),
        ("scenario,period,stocks\n1,1,0,05\n2,1,0,03\n", "row 2, column 4 lies under no heading.*decimal commas"),
        ("scenario;period;stocks\n1;1;0,05\n2;1;0,04\n3;1;0.03\n", 'row 4.*"0.03" does not have ","'),
        ("scenario,period,benefit\n1,1,#N/A\n2,1,3\n", 'row 2.*"#N/A" is not a number'),
        ("scenario,period,stocks\n1,1,0.1\nhalfway,,\n2,1,0.1\n", "row 3"),
        ('scenario,period,stocks\n1,1,"0.1\n2,1,0.1\n', "quotation mark"),
        ("scenario,period,stocks\n1,1,TRUE\n2,1,FALSE\n", "not a number"),
        (bytes(range(256)), "not a text file"),
        (b"PK\x03\x04 and no more", "not a readable workbook"),
        (workbook(a=[["scenario", "period", "benefit"], [1, 1, "=2+2"]]), "row 2.*never calculated"),
        (workbook(a=[["scenario", "period", "benefit"], [1, 1, "#DIV/0!"]]), 'row 2.*"#DIV/0!" is not a number'),
    ],
    ids=range(13),
)
def test_a_file_that_cannot_be_read_says_where(write, content, words):
    with pytest.raises(po.InputError, match=words):
        po.read_tree(write("paths.csv", content))


def test_a_missing_file_suggests_its_neighbour_and_a_huge_one_is_not_read(write):
    path = write("tree.csv", text())
    with pytest.raises(po.InputError, match=r'Did you mean "tree\.csv"'):
        po.read_tree(path.with_name("tre.csv"))
    with path.open("ab") as stream:
        stream.truncate(files.MAX_DATA_BYTES + 1)
    with pytest.raises(po.InputError, match="the limit for such a file is 2,000 MB"):
        po.read_tree(path)


def test_another_code_page_is_a_setting(write):
    path = write("paths.csv", "scenario,period,d\u0142ug\n1,1,0.1\n", "cp1250")
    assert "set `encoding`" in po.read_tree(path).origin.warnings[0]
    assert list(po.read_tree(path, encoding="cp1250").series) == ["d\u0142ug"]


def test_what_comes_late_in_a_long_file_is_still_seen(write):
    rows = "".join(f"{k};1;1.234\n" for k in range(3000))
    assert po.read_tree(write("a.csv", f"scenario;period;liability\n{rows}last;1;0,5\n")).series["liability"][1] == 1234
    with pytest.raises(po.InputError, match="row 3002, column 4"):
        po.read_tree(write("b.csv", f"scenario;period;liability\n{rows}last;1;0.5;7\n"))


@given(
    st.decimals(-(10**9), 10**9, places=2),
    st.sampled_from(["{}", "CHF {}", "{} \u20ac", "{}%"]),
    st.sampled_from([",.", ".,", " ,", "'."]),
)
def test_a_dressed_number_reads_as_itself(value, dress, marks):
    cell = dress.format(f"{value:,}".translate(str.maketrans(",.", marks)))
    assert parse_number(cell, marks[1]) == (float(value / (100 if "%" in dress else 1)), "%" in dress)


@pytest.mark.parametrize("cell", ["1,23,4", "1.2.3", "--5", "(5", "1928-2024", "12 34", "5 apples", "1e", "%"])
def test_what_is_no_number(cell):
    assert parse_number(cell, ".") is None


@given(
    st.lists(
        st.lists(
            st.sampled_from(["node", "parent", "scenario", "period", "x", "", " ", "1", "0,5", "0.5", '"', "Total"]),
            max_size=4,
        ),
        max_size=5,
    ),
    st.sampled_from(",;\t"),
)
def test_any_file_is_a_tree_or_an_input_error(tmp_path_factory, rows, delimiter):
    path = tmp_path_factory.mktemp("any") / "tree.csv"
    path.write_text("\n".join(map(delimiter.join, rows)))
    try:
        outcome = len(po.read_tree(path)) > 1
    except po.InputError as error:
        outcome = "tree.csv" in str(error)
    assert outcome


WIDE = np.array([[0.1, 0.2, 0.3], [-0.1, -0.2, -0.3]])


@pytest.mark.parametrize(
    ("content", "settings"),
    [
        ("0.1,0.2,0.3\n-0.1,-0.2,-0.3\n", {}),
        ("scenario,1,2,3\n1,0.1,0.2,0.3\n2,-0.1,-0.2,-0.3\n", {}),
        ("Stocks\n\n,2027,2028,2029\nboom,10%,20%,30%\nbust,-10%,-20%,-30%\n", {}),
        ("year 1,year 2,year 3\n0.1,0.2,0.3\n-0.1,-0.2,-0.3\n", {}),
        ("1,0.1,0.2,0.3\n2,-0.1,-0.2,-0.3\n", {}),
        (",0,1,2\n0,0.1,0.2,0.3\n1,-0.1,-0.2,-0.3\n", {"first_period": 1}),
    ],
)
def test_one_table_for_each_series(write, content, settings):
    liability = write("liability.csv", "0,1,2,3\n99,100,101,102\n99,103,104,105\n")
    tree = po.read_tree(
        {"stocks": {"file": write("stocks.csv", content)}} | ({} if settings else {"liability": liability}), **settings
    )
    assert tree.series["stocks"][1:] == pytest.approx(WIDE.T.ravel())
    assert settings or tree.series["liability"].tolist() == [99, 100, 103, 101, 104, 102, 105]


def test_tables_for_each_series_must_agree(write):
    stocks = write("stocks.csv", ",0,1\n0,0.1,0.2\n1,0.3,0.4\n")
    with pytest.raises(po.InputError, match="first_period = 1"):
        po.read_tree({"stocks": stocks})
    with pytest.raises(po.InputError, match="the same scenarios and periods"):
        po.read_tree({"stocks": stocks, "bonds": write("bonds.csv", "0.1,0.2,0.3\n0.1,0.2,0.3\n")}, first_period=1)
