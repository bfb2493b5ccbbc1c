"""Every workbook format gives what its sheet shows, in memory that follows the filled cells."""

import tracemalloc

import pytest

import pensionopt as po
from tests.readers import books

FORMATS = [books.xlsx, books.xlsx_by_another_writer, books.xls, books.ods, books.xlsb]
YEARS = [["year", "stocks"], [2021, 0.04], [2022, -0.15], [2023, 0.2]]


@pytest.mark.parametrize("book", FORMATS)
@pytest.mark.parametrize(("heading", "settings"), [("stocks (%)", {}), ("stocks", {"percent": True}), ("stocks", {})])
def test_a_cell_shown_as_a_per_cent_is_divided_once(write, book, heading, settings):
    rows = [["year", heading], [2021, (0.04, "0.0%")], [2022, (-0.15, "0%")], [2023, (0.5, '0.0"%"')]]
    history = po.read_history(write("h.book", book(books.cells(rows))), **settings)
    assert history.series["stocks"].tolist() == pytest.approx([0.04, -0.15, 0.005])


@pytest.mark.parametrize("book", FORMATS)
def test_an_error_is_no_empty_cash_flow(write, book):
    rows = [["scenario", "period", "stocks", "benefit"], [1, 1, 0.1, 5], [2, 1, -0.1, books.NOT_AVAILABLE]]
    with pytest.raises(po.InputError, match='row 3, column "benefit": "#N/A" is not a number'):
        po.read_tree(write("t.book", book(books.cells(rows))))


@pytest.mark.parametrize("book", FORMATS)
def test_a_stray_cell_far_out_costs_no_memory(write, book):
    path = write("h.book", book(books.cells(YEARS) | {(60_000, 250): "checked"}))
    tracemalloc.start()
    try:
        if book is books.xlsb:
            with pytest.raises(po.InputError, match=r"60,001 rows and 251 columns.*Clear the stray"):
                po.read_history(path)
        else:
            assert po.read_history(path).series["stocks"].tolist() == [0.04, -0.15, 0.2]
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("book", FORMATS[:4])
def test_a_stray_number_is_named_by_its_own_row_and_column(write, book):
    rows = [["year", "benefit"], [1, 5], [2, 6]]
    with pytest.raises(po.InputError, match="row 60001, column 251 lies under no heading"):
        po.read_benefits(write("b.book", book(books.cells(rows) | {(60_000, 250): 7})))


@pytest.mark.parametrize("count", [1000, 3000], ids=["among the first rows", "after them"])
def test_a_text_file_with_one_endless_row(write, count):
    rows = "".join(f"{scenario},1,0.01\n" for scenario in range(count))
    assert po.read_tree(write("t.csv", f"scenario,period,a\n{rows}{',' * 50_000}\n")).scenarios == count
    with pytest.raises(po.InputError, match="nearly all of them empty"):
        po.read_tree(write("t.csv", f"scenario,period,a\n{rows}{',' * 50_000}x\n"))


@pytest.mark.parametrize("book", FORMATS)
def test_a_damaged_workbook(write, book):
    with pytest.raises(po.InputError, match="not a readable workbook"):
        po.read_history(write("h.book", book(books.cells(YEARS))[:400]))
