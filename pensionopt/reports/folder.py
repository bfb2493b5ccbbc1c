"""A result as a folder: `result.json`, a CSV file for each table, and the report. Earlier output is kept safe."""

import errno
import json
import shutil
import signal
import tempfile
import threading
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import pandas as pd

from pensionopt import progress
from pensionopt.csv_files import write_csv
from pensionopt.errors import InputError
from pensionopt.files import read_bytes
from pensionopt.formatting import from_text
from pensionopt.presentation import Chart, Label, Presentation
from pensionopt.reports.locking import alone_in
from pensionopt.results import RESULT_FORMAT, Result, SolverReport, Status

INDEX, PAGE, WORKBOOK = "result.json", "report.html", "report.xlsx"
UNSOLVED = "unsolved"
_SCRATCH = ".saving-"
_NO_ROOM = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)


def save_result(result: Result, folder: str | Path, *, xlsx: bool = False, title: str = "", currency: str = "") -> Path:
    """Write a result into a folder: `result.json`, a CSV file for each table, and the report `report.html`.

    It replaces an earlier result there, and never any other file. A result with no answer does not replace one with an
    answer: it goes into the subfolder `unsolved`.

    Parameters
    ----------
    result
        The `Result` to save.
    folder
        Where to write it. The folder is made if need be.
    xlsx
        Whether to write the workbook `report.xlsx` too.
    title
        The report's heading, in place of the result's own.
    currency
        The unit of money, such as `CHF million`, in place of the result's own.

    Returns
    -------
    pathlib.Path
        The folder that holds the files.

    Examples
    --------
    >>> import pensionopt as po
    >>> folder = po.save_result(po.run_study("smps"), "out")
    >>> sorted(path.name for path in folder.glob("re*"))
    ['report.html', 'result.json']
    """
    folder, shown = Path(folder), result.presentation
    result = replace(
        result, presentation=replace(shown, title=title or shown.title, currency=currency or shown.currency)
    )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with progress.step("Writing the report"), alone_in(folder):
            return _save(result, folder, xlsx)
    except OSError as error:
        place = folder if _SCRATCH in str(error.filename) else error.filename or folder
        cure = "Free some space" if error.errno in _NO_ROOM else "Close it elsewhere"
        raise InputError(f"{place} cannot be written: {error.strerror}. {cure}, or choose another folder.") from None


def _save(result: Result, folder: Path, xlsx: bool) -> Path:
    from pensionopt.reports.page import render_page

    if (earlier := _earlier(folder)) and _command(earlier.get("tables", ())) != _command(result.tables):
        raise InputError(
            f"{folder} holds the output of `{_command(earlier.get('tables', ()))}`, and was left as it is. "
            "Choose another folder."
        )
    for left in folder.glob(f"{_SCRATCH}*"):  # by a run that was killed
        shutil.rmtree(left, ignore_errors=True)
    keeps_an_answer = not result.status.solved and earlier.get("status") in [one for one in Status if one.solved]
    target = folder / UNSOLVED if keeps_an_answer else folder
    names = [*(f"{name}.csv" for name in result.tables), PAGE, *[WORKBOOK] * xlsx]
    ours = _files_of(target)
    for name in (*names, INDEX):
        if (target / name).exists() and name not in ours:
            raise InputError(
                f"{target / name} is not from an earlier run, and was left as it is. Choose another folder."
            )
    with tempfile.TemporaryDirectory(prefix=_SCRATCH, dir=folder) as scratch:
        for name, table in result.tables.items():
            write_csv(table, Path(scratch, f"{name}.csv"))
        Path(scratch, PAGE).write_text(render_page(result), encoding="utf-8")
        if xlsx:
            from pensionopt.reports.workbook import write_workbook

            write_workbook(result, Path(scratch, WORKBOOK))
        Path(scratch, INDEX).write_text(json.dumps(_index(result, names), indent=2) + "\n", encoding="utf-8")
        for name in ours:  # a file that is open in a spreadsheet must stop us before any other is replaced
            (target / name).open("ab").close()
        target.mkdir(exist_ok=True)
        with _deaf_to_signals():
            for name in (*names, INDEX):
                Path(scratch, name).replace(target / name)
            for name in ours - {*names, INDEX}:
                (target / name).unlink()
            _remove_unsolved(target / UNSOLVED)
    return target


def load_result(folder: str | Path) -> Result:
    """Read back the `Result` that `save_result`, or a command, wrote, with its tables.

    Parameters
    ----------
    folder
        The result's folder, or the `result.json` in it.

    Examples
    --------
    >>> import pensionopt as po
    >>> folder = po.save_result(po.run_study("smps"), "out")
    >>> round(po.load_result(folder).objective, 2)
    -32.5
    """
    path = Path(folder) if Path(folder).name == INDEX else Path(folder) / INDEX
    content = read_bytes(path)
    try:
        index = json.loads(content)
        if index["format"] > RESULT_FORMAT:
            raise InputError(
                f"{path} has format {index['format']}, and this release reads {RESULT_FORMAT}. Upgrade pensionopt."
            )
        plain = (
            "message",
            "objective",
            "decision",
            "metrics",
            "conflict",
            "warnings",
            "model",
            "assets",
            "timing",
            "provenance",
        )
        return Result(
            status=Status(index["status"]),
            tables={
                name: _read_table(path.with_name(f"{name}.csv"), columns) for name, columns in index["tables"].items()
            },
            solver=SolverReport(**index["solver"]),
            presentation=_presentation(index["presentation"]),
            **{key: index[key] for key in plain},
        )
    except InputError:
        raise
    except (ValueError, LookupError, TypeError) as error:
        raise InputError(f"{path.parent} is not a whole, unedited result ({error!r}). Run the study again.") from None


def _presentation(saved: dict[str, Any]) -> Presentation:
    """What an earlier release did not save keeps its default."""

    def chart(one: dict[str, Any]) -> Chart:
        return replace(Chart(**one), y=tuple(one["y"]), axis=Label(**one["axis"]))

    return Presentation(
        saved["title"],
        {name: Label(**label) for name, label in saved["labels"].items()},
        saved["captions"],
        tuple(map(chart, saved["charts"])),
        saved["currency"],
        tuple(saved.get("key_figures", ())),
        saved.get("certainty", ""),
        {asset: tuple(weight) for asset, weight in saved.get("weights", {}).items()},
        tuple((Label(**label), words) for label, words in saved.get("assumptions", ())),
        tuple(saved.get("appendix", ())),
        chart(saved["across_runs"]) if saved.get("across_runs") else None,
    )


def _index(result: Result, names: list[str]) -> dict[str, Any]:
    kinds = {"f": "float", "i": "integer", "u": "integer", "b": "boolean"}
    tables = {
        name: [[str(column), kinds.get(kind.kind, "text")] for column, kind in table.dtypes.items()]
        for name, table in result.tables.items()
    }
    return result.to_dict() | {"files": names, "tables": tables, "presentation": asdict(result.presentation)}


def _read_table(path: Path, columns: list[list[str]]) -> pd.DataFrame:
    if not path.exists():
        raise InputError(f"{path} is missing from the result. Restore it, or run the study again.")
    kinds = {"float": "float64", "integer": "int64", "boolean": "bool", "text": "str"}
    table = pd.read_csv(
        path,
        header=0,
        names=range(len(columns)),
        dtype={position: kinds[kind] for position, (_, kind) in enumerate(columns)},
        keep_default_na=False,
        na_values={position: [""] for position, (_, kind) in enumerate(columns) if kind == "float"},
        skip_blank_lines=False,
    )
    for position, (_, kind) in enumerate(columns):
        if kind == "text":
            table[position] = table[position].map(from_text)
    return table.set_axis([name for name, _ in columns], axis=1)


def _earlier(folder: Path) -> dict[str, Any]:
    """The index of the result now in the folder; empty if there is none."""
    try:
        index = json.loads((folder / INDEX).read_bytes())
    except (OSError, ValueError):
        return {}
    return index if isinstance(index, dict) and "format" in index and "provenance" in index else {}


def _command(tables: Collection[str]) -> str:
    """Which command made a result. Many runs are too dear to be swept away by a single one."""
    return next((name for name in ("whatif", "bench") if name in tables), "run")


def _files_of(folder: Path) -> set[str]:
    index = _earlier(folder)
    return {
        name
        for name in (*index.get("files", ()), INDEX)
        if index and Path(name).name == name and (folder / name).is_file()
    }


def _remove_unsolved(folder: Path) -> None:
    ours = _files_of(folder)
    if ours and ours == {path.name for path in folder.iterdir()}:
        shutil.rmtree(folder)


@contextmanager
def _deaf_to_signals() -> Iterator[None]:
    """For the moment in which the finished files take the old ones' places."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = {number: signal.signal(number, signal.SIG_IGN) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
