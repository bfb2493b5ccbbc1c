import csv
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace
from html.parser import HTMLParser
from itertools import pairwise
from pathlib import Path

import networkx as nx
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pensionopt as po
from pensionopt.formatting import as_text, column_with_errors, format_column, format_number, from_text
from pensionopt.presentation import Chart, Label
from pensionopt.reports import folder, page
from pensionopt.reports.charts import draw_charts
from tests.paths import CASES

NAMES = ["<b>bold</b>", "=A1+1", "$x_1$ & [red]y", "_Z\u00fcrich"]


@pytest.fixture(scope="module")
def result():
    """A fund whose assets, nodes and rule all have names that a page or a spreadsheet might act on."""
    graph = nx.DiGraph()
    graph.add_node("@root", liability=100)
    for number in range(4):
        for parent, node in (
            ("@root", f"+{number}"),
            (f"+{number}", f"-{number}"),
            (f"+{number}", f"</svg><script>{number}"),
        ):
            graph.add_edge(parent, node)
            graph.nodes[node].update(
                {name: 0.2 if k == number else -0.05 for k, name in enumerate(NAMES)}, liability=100
            )
    rules = {"<i>rule</i>": '"=A1+1" <= 10%'}
    solved = po.ALM(initial_holdings=dict.fromkeys(NAMES, 25)).solve(po.ScenarioTree.from_networkx(graph), rules=rules)
    return replace(solved, presentation=replace(solved.presentation, title="<script>title</script>"))


@pytest.fixture(scope="module")
def saved(result, tmp_path_factory):
    return po.save_result(result, tmp_path_factory.mktemp("saved"), xlsx=True)


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts, self.links = [], [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [
            value
            for name, value in attributes
            if name.endswith(("src", "href")) and not value.startswith(("#", "data:"))
        ]

    def handle_data(self, data):
        self.texts.append((self.tags[-1] if self.tags else "", data.strip()))


def check_page(html, result):
    parsed = Parsed(html)
    assert not {"b", "i", "script"} & set(parsed.tags)
    assert not parsed.links
    assert parsed.tags.count("svg") == len(result.presentation.charts) == 5
    for name in NAMES:
        assert {tag for tag, text in parsed.texts if text == name} >= {"th", "td", "text"}
    assert next(text for tag, text in parsed.texts if tag == "p") == result.message


def test_the_page_stands_alone_opens_with_the_answer_and_keeps_names_as_text(saved, result):
    check_page((saved / "report.html").read_text(encoding="utf-8"), result)


def test_in_a_browser(saved, result, tmp_path):
    chromium = os.environ.get("PENSIONOPT_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("there is no Chromium")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", f"--user-data-dir={tmp_path}", "--enable-logging=stderr"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    address = (saved / "report.html").as_uri()
    shown = subprocess.run(
        [chromium, *flags, "--dump-dom", address], capture_output=True, encoding="utf-8", timeout=120, check=True
    )
    check_page(shown.stdout, result)
    assert "CONSOLE" not in shown.stderr
    subprocess.run(
        [chromium, *flags, f"--print-to-pdf={tmp_path / 'page.pdf'}", address],
        capture_output=True,
        timeout=120,
        check=True,
    )
    assert 2 <= len(re.findall(rb"/Type\s*/Page\b", (tmp_path / "page.pdf").read_bytes())) <= 6


def test_no_cell_of_a_csv_file_or_the_workbook_is_a_formula(saved):
    for path in saved.glob("*.csv"):
        for cell in (cell for row in csv.reader(path.read_text(encoding="utf-8-sig").splitlines()) for cell in row):
            assert not cell.startswith(("=", "@", "+")), (path.name, cell)
    cells = [
        cell for sheet in openpyxl.load_workbook(saved / "report.xlsx") for row in sheet.iter_rows() for cell in row
    ]
    assert {cell.data_type for cell in cells if cell.value in NAMES} == {"s"}
    assert "f" not in {cell.data_type for cell in cells}


def test_the_workbook_holds_the_numbers_unrounded(saved, result):
    assert pd.read_excel(saved / "report.xlsx", "nodes", engine="openpyxl")["Assets"].tolist() == pytest.approx(
        result.tables["nodes"]["assets"], rel=1e-14
    )


def test_a_result_loads_back_whole(saved, result):
    loaded = po.load_result(saved)
    assert (loaded.to_dict(), loaded.presentation) == (result.to_dict(), result.presentation)
    for name, table in result.tables.items():
        expected = table.assign(parent=table["parent"].fillna("")) if "parent" in table else table
        pd.testing.assert_frame_equal(loaded.tables[name], expected, check_dtype=False, rtol=1e-14)
    assert page.render_page(loaded).count("<svg") == 5


def test_a_result_stored_in_format_1_opens():
    stored = po.load_result(Path(__file__).with_name("format_1"))
    assert (stored.objective, stored.decision["stocks"]) == pytest.approx((-1.514084643, 41.47927229))
    assert stored.tables["trades"]["hold"].sum() == pytest.approx(55)
    assert len(po.draw_charts(stored)) == 3


def test_a_notebook_and_a_terminal_show_names_as_text(result, capsys):
    from rich.console import Console

    from pensionopt.reports.terminal import print_result

    assert ("td", NAMES[0]) in Parsed(result._repr_html_()).texts
    print_result(result, Console(width=200))
    assert NAMES[2] in capsys.readouterr().out
    assert NAMES[2] in str(result)


def snapshot(path):
    return {item.relative_to(path): item.read_bytes() for item in path.rglob("*") if item.is_file()}


@pytest.mark.parametrize("accident", [KeyboardInterrupt, OSError(28, "No space left on device")])
def test_an_accident_while_saving_leaves_earlier_output_whole(saved, tmp_path, monkeypatch, accident):
    out = Path(shutil.copytree(saved, tmp_path / "out"))

    def fail(_):
        raise accident

    monkeypatch.setattr(page, "render_page", fail)
    with pytest.raises((KeyboardInterrupt, po.InputError)):
        po.save_result(po.run_study(CASES / "guarantee_direct.toml"), out)
    assert snapshot(out) == snapshot(saved)


def test_a_run_without_an_answer_goes_beside_the_earlier_one_and_a_new_answer_tidies_up(saved, tmp_path, no_charts):
    out = Path(shutil.copytree(saved, tmp_path / "out"))
    (out / "mine.txt").write_text("my notes")
    assert po.save_result(po.run_study(CASES / "alm_conflict.toml"), out) == out / folder.UNSOLVED
    assert snapshot(saved).items() <= snapshot(out).items()
    po.save_result(po.run_study(CASES / "guarantee_direct.toml"), out)
    assert {path.name for path in out.iterdir()} == {
        *json.loads((out / "result.json").read_text())["files"],
        "result.json",
        "mine.txt",
    }


def test_a_single_run_never_sweeps_away_a_benchmark(result, tmp_path):
    po.save_result(po.Result(po.Status.OPTIMAL, "", tables={"bench": pd.DataFrame({"run": [1]})}), tmp_path)
    with pytest.raises(po.InputError, match="the output of `bench`"):
        po.save_result(result, tmp_path)


def test_a_file_of_the_users_is_never_overwritten(result, write):
    mine = write("nodes.csv", "my tree")
    with pytest.raises(po.InputError, match="not from an earlier run"):
        po.save_result(result, mine.parent)
    assert [path.read_text() for path in mine.parent.iterdir()] == ["my tree"]


@pytest.mark.parametrize(("content", "words"), [("{", "not a whole"), ('{"format": 2}', "Upgrade")])
def test_a_result_that_cannot_be_loaded(write, content, words):
    with pytest.raises(po.InputError, match=words):
        po.load_result(write("result.json", content).parent)


@given(st.text("='+-@ a", max_size=5))
def test_marking_text_for_a_spreadsheet_can_be_undone(cell):
    assert from_text(as_text(cell)) == cell
    assert not as_text(cell).lstrip().startswith(tuple("=+-@"))


@pytest.mark.parametrize(
    ("value", "unit", "shown"),
    [
        (1234567.8, "money", "1,234,568"),
        (0.014537, "money", "0.01454"),
        (-1e-15, "money", "0"),
        (0.9016, "share", "90.2%"),
        (0.0042, "share", "0.42%"),
        (-1e-9, "share", "0.0%"),
    ],
)
def test_sensible_digits(value, unit, shown):
    assert format_number(value, unit) == shown


@given(st.lists(st.tuples(st.sampled_from([-1, 1]), st.floats(-3.9, 16)), min_size=1, max_size=5))
def test_no_plain_number_is_rounded_away_by_its_neighbours(signs_and_powers):
    values = [sign * 10**power for sign, power in signs_and_powers]
    assert [float(text.replace(",", "")) for text in format_column(values)] == pytest.approx(values, rel=0.051)


def test_a_chance_that_never_came_up_claims_no_precision():
    assert column_with_errors([0, 1, 0.125], [0, 1e-17, 0.003], "share") == ["0.0%", "100.0%", "12.5% \u00b1 0.3%"]


def test_a_decision_is_noise_only_beside_others_of_its_unit():
    labels = {"decision": Label("Hold now", "money"), "decision.hedge": Label("Hedge", "share")}
    decision = {"stocks": 4e9, "bonds": 0.02, "hedge": 0.6}
    result = po.Result(po.Status.OPTIMAL, "", decision=decision, presentation=po.contracts.Presentation(labels=labels))
    assert result.sections() == [("Hold now", [("stocks", "4,000,000,000"), ("bonds", "0"), ("Hedge", "60.0%")])]


@pytest.mark.parametrize(("rows", "bars"), [(3, 3), (200, 200), (10_000, 200)])
def test_stacked_bars_show_the_shares_and_are_bounded_in_number(result, rows, bars):
    table = pd.DataFrame({"year": range(rows), "bonds": 0.7, "stocks": 0.3})
    chart = Chart("stack", "Weights", "mix", "year", ("bonds", "stocks"), Label("Weight", "share"))
    shown = replace(result, tables={"mix": table}, presentation=replace(result.presentation, charts=(chart,)))
    (axes,) = draw_charts(shown)[0].axes
    for layer, span in zip(axes.collections, [(0, 0.7), (0.7, 1)], strict=True):
        spans = [tuple(path.get_extents().intervaly) for path in layer.get_paths()]
        assert spans == [pytest.approx(span)] * bars
    assert axes.get_ylim() == pytest.approx((0, 1))


@pytest.mark.parametrize(
    ("kind", "unit", "scale", "first"),
    [
        ("bar", "money", 1, "-232.1m"),
        ("bar", "money", 1e-3, "-232,147"),
        ("bar", "number", 1, "-232,147,025"),
        ("tornado", "money", 1e3, "-232.1bn"),
    ],
)
def test_long_figures_stay_inside_the_plot_and_clear_of_each_other(result, kind, unit, scale, first):
    sums = scale * pd.DataFrame({"before_the_shock_is_applied": [-232_147_025, -4e7], "after": [321_017_567, 1.2e6]})
    table = sums.assign(fund=["A fund with a rather long name, closed", "Another"])
    chart = Chart(kind, "Deficits", "funds", "fund", tuple(sums), Label("Deficit", unit))
    shown = replace(result, tables={"funds": table}, presentation=replace(result.presentation, charts=(chart,)))
    (figure,) = draw_charts(shown)
    figure.draw_without_rendering()
    (axes,) = figure.axes
    assert axes.texts[0].get_text() == first
    for box in (text.get_window_extent() for text in axes.texts):
        assert axes.bbox.x0 < box.x0 < box.x1 < axes.bbox.x1
    ticks = [label.get_window_extent() for label in axes.get_xticklabels()]
    assert all(left.x1 < right.x0 for left, right in pairwise(ticks))
