"""Every example in the docs runs, page by page and in order, in an empty folder.

A block with title="name" is written to that file. A `toml` block is a study and is solved; one without `model` is laid
over the page's last whole study first. `python` blocks share their variables. In `console` blocks, each line
that starts with `$ pensionopt` is run, and the lines below it must appear in what it prints.
"""

import re
import shlex
import tomllib
from pathlib import Path

import pytest
import tomli_w

import pensionopt as po
from docs.tables import updated
from tests.paths import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.DOTALL | re.MULTILINE)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def words(text):
    return " ".join(text.split())


@each_page
def test_examples_run(page, cli, no_workers, forked_workers, no_charts):
    run_examples(page, cli)


def run_examples(page, cli, same_output=True):
    variables, study = {"__name__": "example"}, {}
    for language, title, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if title:
            Path(title).parent.mkdir(parents=True, exist_ok=True)
            Path(title).write_text(text, encoding="utf-8")
        if language == "toml" and "model" in (content := tomllib.loads(text)):
            study = content
        if language == "toml" and not title:
            merged = study | {k: study.get(k, {}) | v if k == "parameters" else v for k, v in content.items()}
            Path("example.toml").write_text(tomli_w.dumps(merged), encoding="utf-8")
            result = (po.run_whatif if "whatif" in content else po.run_study)("example.toml")
            assert (
                result["status"].isin(["optimal", "locally_optimal"]).all()
                if "whatif" in content
                else result.status.solved
            )
        elif language == "python":
            exec(compile(text, f"<{page.name}>", "exec"), variables)
        elif language == "console":
            for command, shown in re.findall(r"^\$ pensionopt (.*)\n((?:[^$].*\n|\n)*)", text, re.MULTILINE):
                run = cli(*shlex.split(command, comments=True))
                assert run.exit_code == 0 or (shown if same_output else "cannot hold" in run.output), run.stderr
                for line in shown.splitlines() if same_output else ():
                    assert all(words(part) in words(run.output) for part in line.split("...")), (line, run.output)
                    if "  " in line.strip() and "..." not in line:  # a table's row, which must not lose its last cell
                        assert words(line) in map(words, run.output.splitlines()), (line, run.output)


@each_page
def test_parameter_tables_match_the_code(page):
    text = page.read_text(encoding="utf-8")
    assert text == updated(text), "run python docs/tables.py"


@each_page
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", BLOCK.sub("", page.read_text(encoding="utf-8"))
    ):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
