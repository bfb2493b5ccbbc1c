import csv

import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from pensionopt.csv_files import write_csv
from pensionopt.formatting import from_text

TEXTS = st.text(st.sampled_from("ab_1é ,\"\n\r=+-@'"), max_size=5)


@given(st.lists(st.tuples(TEXTS, st.floats(), st.integers(-(10**9), 10**9), st.booleans()), max_size=6))
def test_every_cell_reads_back_as_it_was(tmp_path_factory, rows):
    path = tmp_path_factory.mktemp("csv") / "table.csv"
    write_csv(pd.DataFrame(rows, columns=["=a", "b,c", "n", "n"]), path)
    with path.open(encoding="utf-8-sig", newline="") as stream:
        header, *read = csv.reader(stream)
    assert header == ["'=a", "b,c", "n", "n"] and not any(row[0].startswith(tuple("=+-@")) for row in read)
    assert repr([(from_text(a), float(b or "nan"), int(c), d == "True") for a, b, c, d in read]) == repr(rows)


def test_a_lone_empty_cell_is_still_a_row(tmp_path):
    write_csv(pd.DataFrame({"parent": [None, "root", ("a", 1)]}), tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_text() == 'parent\n""\nroot\n"(\'a\', 1)"\n'
