"""Saving beside another writer and onto a full disk, and text that would upset a terminal or a chart."""

import os
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pandas as pd
import pytest

import pensionopt as po
from tests.paths import CASES

TREE = "node,parent,probability,{},bonds,liability\nnow,,,,,100\nup,now,.6,.3,.02,100\ndown,now,.4,-.2,.02,100\n"


@pytest.fixture(scope="module")
def result():
    return po.run_study(CASES / "alm_plain.toml")


@pytest.fixture
def study(write):
    def written(top="", asset="stocks"):
        write("data/t.csv", TREE.format(asset))
        return write("s.toml", f'model = "alm"\n{top}\ntree.file = "data\\t.csv"\nparameters.initial_cash = 110\n')

    return written


def test_saves_into_one_folder_never_mix(tmp_path, result):
    bare = replace(result, presentation=replace(result.presentation, charts=()))
    results = [replace(bare, objective=n, tables={f"own_{n}": pd.DataFrame({"n": [n]})}) for n in range(6)]
    (tmp_path / ".saving-killed").mkdir()
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda one: po.save_result(one, tmp_path), results))
    last = po.load_result(tmp_path).objective
    assert {path.name for path in tmp_path.iterdir()} == {"result.json", "report.html", f"own_{last}.csv"}


@pytest.mark.skipif(sys.platform != "linux", reason="limits the size of files, and writes to /dev/full")
def test_a_full_disk_loses_nothing_and_shows_no_traceback(tmp_path, result):
    import resource

    po.save_result(result, tmp_path)
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    long = replace(result, tables=result.tables | {"long": pd.DataFrame({"n": [1] * 50_000})})
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, limits[1]))
    try:
        with pytest.raises(po.InputError, match="Free some space"):
            po.save_result(long, tmp_path, xlsx=True)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before
    with os.fdopen(os.open("/dev/full", os.O_WRONLY), "w") as full:
        done = subprocess.run([sys.executable, "-m", "pensionopt", "examples"], stdout=full, stderr=subprocess.PIPE)
    assert done.returncode == 2 and done.stderr.startswith(b"Error: the output cannot be written")


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (r'"North\\South\nfrom plan.csv"', "North\\South\nfrom plan.csv"),
        ('"A\u00a0B"  # see "c:\\notes.txt"', "A\u00a0B"),
        ("'" + r'see "a\b.csv"' + "'", r'see "a\b.csv"'),
    ],
)
def test_a_title_is_left_alone_while_a_path_is_mended(study, written, meant):
    assert po.run_study(study(f"title = {written}")).presentation.title == meant


def test_control_characters_are_shown_and_not_sent(study, cli, tmp_path):
    path = study(r'title = "\u001b]0;new title\u0007\u202e"', asset="a\x1b[2J\x9b")
    outputs = [cli("run", path, "--out", "out").output, cli("check", path).output, str(po.run_study(path))]
    outputs += [cli("run", path, "--set", "assets=['b']").output, (tmp_path / "out" / "report.html").read_text()]
    for text in outputs:
        assert r"a\x1b[2J\x9b" in text and not set(text) & set("\x1b\x07\x9b\u202e")


def test_long_text_leaves_room_for_the_chart(study, tmp_path):
    found = po.run_study(study(f'currency = "{"very long " * 90}"', asset="W" * 500))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for figure in po.draw_charts(found):
            figure.draw_without_rendering()
            assert figure.axes[0].get_position().width > 0.25
