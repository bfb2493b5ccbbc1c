"""Running a suite, and its table, performance profiles and scaling curves."""

import os
import platform
import time
from typing import Any

import numpy as np
import pandas as pd

from pensionopt import files, progress
from pensionopt.modelling.provenance import versions
from pensionopt.names import listing
from pensionopt.parameters import plain
from pensionopt.presentation import Chart, Label, Presentation
from pensionopt.results import Result, Status
from pensionopt.studies.bench.suite import Instance, instances, read_suite
from pensionopt.studies.bench.trials import TIMES, trial

WRONG, LOCAL = "wrong optimum", "worse local optimum"

_TOTAL = (
    "Solvers are ranked by total time. Beside the build, the hand-off and the solve, it counts the checks of the tree "
    "and of the answer, and the result's tables. Those can outweigh the solve on a small problem."
)
_NUMBERS = ("objective", "gap", "residual", "iterations", "peak_megabytes", *TIMES, "repeats")
_LABELS = {
    "objective": Label("Objective", "precise"),
    "gap": Label("Gap"),
    "iterations": Label("Iter.", "count"),
    "nodes": Label("Nodes", "count"),
    "peak_megabytes": Label("MB", "count"),
    "handoff": Label("Hand-off", "seconds"),
    **{name: Label(name.capitalize(), "seconds") for name in ("build", "solve", "total")},
    **{f"bench.{name}": Label("") for name in ("size", "repeats", "version", "message", "best_known")},
    "ratio": Label("Total time, as a multiple of the fastest solver's"),
    **{
        name: Label(text, "count")
        for name, text in (
            ("runs", "Runs"),
            ("solved_runs", "Runs with an answer"),
            ("wrong_optima", "Wrong optima claimed"),
        )
    },
}


def run_suite(name: str | None) -> Result:
    started = time.perf_counter()
    with files.recording() as hashes:
        suite, path = read_suite(name)
    found = list(instances(suite, path.parent))
    lines: list[dict[str, Any]] = []
    for instance in found:
        outcomes: list[dict[str, Any]] = []
        for contender in suite.solvers:
            with progress.step(
                f"Run {len(lines) + len(outcomes) + 1} of {len(found) * len(suite.solvers)}: {instance._title}, "
                f"{contender._title}"
            ):
                outcomes.append({"solver": contender._title} | trial(suite, instance, contender))
        lines += judge(instance, outcomes, suite.tolerance)
    columns = ["problem", "size", "nodes", "solver", "status", "flag", *_NUMBERS, "best_known", "version", "message"]
    table = pd.DataFrame(lines, columns=columns).astype(dict.fromkeys((*_NUMBERS, "nodes", "best_known"), float))
    table[["version", "message"]] = table[["version", "message"]].astype("string").fillna("").astype(str)
    right = table[table["objective"].notna() & (table["flag"] == "")]
    tables, charts = {"bench": table}, []
    if len(right):
        tables["profiles"] = performance_profiles(right, len(found))
        charts.append(
            Chart(
                "step",
                "Performance profiles",
                "profiles",
                "ratio",
                ("share",),
                Label("Share of the problems solved", "share"),
                "solver",
                log="x",
            )
        )
    for number, (problem, rows) in enumerate(right.groupby("problem", sort=False), 1):
        if rows["nodes"].nunique() > 1:
            tables[f"scaling_{number}"] = rows[["solver", "nodes", "total"]].reset_index(drop=True)
            charts.append(
                Chart(
                    "line",
                    f"How the time grows: {problem}",
                    f"scaling_{number}",
                    "nodes",
                    ("total",),
                    Label("Total time (s)"),
                    "solver",
                    log="xy",
                )
            )
    wrong = table[table["flag"] == WRONG]
    machine = f"{os.cpu_count()} cores, {platform.machine()}, {platform.system()}; one solver thread for each run"
    return Result(
        Status.OPTIMAL if len(right) else Status.FAILED,
        _sentence(right, wrong, len(found)) + _stopped(table),
        metrics={"runs": len(table), "solved_runs": len(right), "wrong_optima": len(wrong)},
        tables=tables,
        warnings=[f"{row.solver} on {row.problem} {row.size}: {row.message}" for row in wrong.itertuples()],
        model="bench",
        timing={"total": time.perf_counter() - started},
        provenance={
            "versions": versions() | {"machine": machine},
            "study": plain(suite),
            "inputs": {path.name: hashes[path]},
        },
        presentation=Presentation(
            suite.title, _LABELS, {"bench": "The runs, with their median times"}, tuple(charts), certainty=_TOTAL
        ),
    )


def judge(instance: Instance, outcomes: list[dict[str, Any]], tolerance: float) -> list[dict[str, Any]]:
    """Add each outcome's gap to the best known value, and flag the claims that are wrong."""
    reached = [outcome["objective"] for outcome in outcomes if outcome.get("objective") is not None]
    best = (
        instance.best_known
        if instance.best_known is not None
        else (min if instance.minimises else max)(reached, default=None)
    )
    lines = []
    for outcome in outcomes:
        line = {
            "problem": instance.problem,
            "size": instance.size,
            "nodes": instance.nodes,
            "flag": "",
            "best_known": best,
        } | outcome
        if best is not None and outcome.get("objective") is not None:
            line["gap"] = gap = (outcome["objective"] - best) * (1 if instance.minimises else -1) / (
                abs(best) or 1
            ) + 0.0
            if gap > tolerance and outcome["status"] == Status.LOCALLY_OPTIMAL:
                line["flag"] = LOCAL
            elif abs(gap) > tolerance:
                line |= {
                    "flag": WRONG,
                    "message": f"It claims the optimum {outcome['objective']:.9g}, and the best known is {best:.9g}.",
                }
        elif outcome["status"] == Status.FAILED and outcome.get("residual") is not None:
            line["flag"] = WRONG  # only a claimed optimum has a residual
        elif best is not None and outcome["status"] in (Status.INFEASIBLE, Status.UNBOUNDED):
            line |= {
                "flag": WRONG,
                "message": f"It calls the problem {outcome['status']}, and the best known value is {best:.9g}.",
            }
        lines.append(line)
    return lines


def performance_profiles(right: pd.DataFrame, problems: int) -> pd.DataFrame:
    """Dolan and More's: the share of the problems that each solver got right within a multiple of the fastest time."""
    ratios = right["total"] / right.groupby(["problem", "size"])["total"].transform("min")
    steps = np.union1d(ratios, [1, 1.3 * ratios.max()])
    parts = [
        pd.DataFrame(
            {"solver": solver, "ratio": steps, "share": np.searchsorted(np.sort(own), steps, "right") / problems}
        )
        for solver, own in ratios.groupby(right["solver"], sort=False)
    ]
    return pd.concat(parts, ignore_index=True)


def _stopped(table: pd.DataFrame) -> str:
    counts = table.loc[table["status"] == Status.LIMIT, "solver"].value_counts(sort=False)
    return f" A limit stopped {listing(f'{solver} on {count}' for solver, count in counts.items())}." * bool(
        len(counts)
    )


def _sentence(right: pd.DataFrame, wrong: pd.DataFrame, problems: int) -> str:
    if not len(right):
        return "No solver gave a right answer to any problem."
    wins = right.loc[right.groupby(["problem", "size"])["total"].idxmin(), "solver"].value_counts()
    flagged = (
        f"A wrong optimum was claimed by {listing(wrong['solver'].unique())}."
        if len(wrong)
        else "No solver claimed a wrong optimum."
    )
    return (
        f"Of {problems} problems, "
        f"the fastest was {listing(f'{solver} on {count}' for solver, count in wins.items())}. {flagged}"
    )
