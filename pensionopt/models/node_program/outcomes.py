"""What the result of a user's node program holds, and how to show it."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
import pyomo.core as pyo

from pensionopt.arrays import Floats
from pensionopt.evaluation.percentiles import fan_chart, percentile_labels, percentiles
from pensionopt.evaluation.redraws import REDRAW_COLUMNS, Answer, beside
from pensionopt.evaluation.rolling import FreshOutcome
from pensionopt.evaluation.standard_errors import standard_error
from pensionopt.formatting import format_number, with_its_error
from pensionopt.modelling.nodes.layout import Component
from pensionopt.modelling.nodes.program import TreeProgram
from pensionopt.modelling.nodes.risk import RISK_COMPONENTS, by_stage
from pensionopt.modelling.nodes.solution import NodeSolution
from pensionopt.modelling.run import Run
from pensionopt.names import listing
from pensionopt.presentation import Chart, Label, Presentation, optimistic
from pensionopt.results import Result
from pensionopt.trees.tree import ScenarioTree

_MOST_BARS = 20
_STEADY, _UNSTEADY = 1e-5, 0.1
_LABELS = {
    "decision": Label("Today's decision"),
    "objective": optimistic(Label("Objective, on the tree's own scenarios")),
    "evpi": Label("Worth of knowing the future (EVPI)"),
    "vss": Label("Loss from planning on mean values (VSS)"),
    "redrawn_objective_mean": optimistic(Label("Mean objective over re-drawn trees")),
    "redrawn_objective_std": Label("Its standard deviation"),
    "redrawn_decision_std": Label("Largest standard deviation of a decision over re-drawn trees"),
    "out_of_sample_objective": Label("Objective achieved out of sample"),
    "out_of_sample_mean": Label("Mean total out of sample, with no regard to risk"),
    "out_of_sample_standard_error": Label("Its standard error"),
    "out_of_sample_stuck_probability": Label("Share of fresh paths on which no plan exists", "share"),
    "year": Label("Year", "years"),
    "stages.stage": Label(""),
    "redraws.tree": Label("Tree (1 is the study's own)"),
    "redraws.seed": Label(""),
}
_CAPTIONS = {"stages": "The mean of each variable, year by year", "redraws": "The answer on each re-drawn tree"}


def in_short(found: NodeSolution) -> list[Answer]:
    """By tree."""
    if not found.solution.status.solved:
        return [Answer(status) for status in found.statuses]
    todays = _columns(found, (one for one in _own(found, pyo.Var) if one.over in ("node", "tree")))
    objectives = [found.solution.objective] if found.layout.tree.trees == 1 else found.objectives.tolist()
    return [
        Answer(status, objective, {name: float(one[root]) for name, one in todays.items() if not np.isnan(one[root])})
        if status.solved
        else Answer(status)
        for root, (status, objective) in enumerate(zip(found.statuses, objectives, strict=True))
    ]


def out_of_sample(run: Run, program: TreeProgram, fan: ScenarioTree, lived: FreshOutcome) -> dict[str, float]:
    totals = lived.totals
    run.tables["out_of_sample"] = pd.DataFrame({"path": np.arange(1, len(totals) + 1), "total": totals})
    if stuck := int(np.isnan(totals).sum()):
        run.warnings.append(
            f"Out of sample, {stuck:,} of {len(totals):,} paths reach a node where the constraints cannot be met, or "
            "from which no tree can be drawn. A mean over the others would flatter the plan, so none is given. Let "
            "the constraint be broken at a price, with a variable for the breach."
        )
        return {"out_of_sample_stuck_probability": stuck / len(totals)}
    for (name, stage), excess in lived.excess.items():
        if (mean := excess.mean()) > 2 * np.nan_to_num(standard_error(excess, fan)):
            run.warnings.append(
                f"On fresh paths, `{name}` is broken at stage {stage}, by {format_number(mean)} in the mean. Their "
                f"mean total, {format_number(totals.mean())}, is no metric, since the plan is not allowed."
            )
            return {}
    # A nested risk measure has no value on single paths.
    name = "out_of_sample_mean" if by_stage(program.risk, fan.stages) else "out_of_sample_objective"
    return {name: totals.mean(), "out_of_sample_standard_error": standard_error(totals, fan)}


def describe(run: Run, program: TreeProgram, best: NodeSolution, metrics: dict[str, float]) -> Result:
    tree, (status, objective, decision) = run.tree, in_short(best)[0]
    assert objective is not None and decision is not None
    gain = "cost" if program.minimises else "reward"
    by_node = [one for kind in (pyo.Var, pyo.Expression) for one in _own(best, kind) if one.over in ("node", "family")]
    values = pd.DataFrame(_columns(best, by_node), index=range(len(tree)))
    places = tree.to_node_table()[["node", "parent"]].assign(stage=tree.stage, year=tree.years[tree.stage])
    places = places.assign(probability=tree.path_probability, **{gain: best.rewards})
    means = values.mul(tree.path_probability, axis=0).groupby(tree.stage).sum(min_count=1)
    means /= values.notna().mul(tree.path_probability, axis=0).groupby(tree.stage).sum()
    so_far, stages = tree.along_paths(best.rewards), [tree.at(stage) for stage in range(tree.stages + 1)]
    by_stage_alone = (one for one in _own(best, pyo.Var) if one.over == "stage")
    means = means.join(
        pd.DataFrame({k: v[: len(stages)] for k, v in _columns(best, by_stage_alone).items()}, index=means.index)
    )
    prices = {name: column for one in best.constraint_rows() for name, column in best.shadow_prices(one).items()}
    tables = {
        "today": pd.DataFrame({"variable": list(decision), "value": list(decision.values())}),
        "stages": beside(pd.DataFrame({"stage": range(len(stages)), "year": tree.years}), means),
        "totals": pd.DataFrame([percentiles(so_far[at], tree.path_probability[at]) for at in stages]).assign(
            year=tree.years
        ),
        "nodes": beside(places, values),
        "shadow_prices": beside(places[["node"]], pd.DataFrame(prices)),
    }
    certainty = ""
    if len(ranges := _ranges(run, list(decision))):
        tables["today"] = tables["today"].assign(
            value_low=ranges["low"].to_numpy(), value_high=ranges["high"].to_numpy()
        )
        certainty = _steadiness(run, ranges)
    axis = Label(f"Total {gain} so far")
    charts = [fan_chart(f"The total {gain} on the tree's scenarios", "totals", axis)]
    if 0 < len(decision) <= _MOST_BARS:
        value = Label("Value" + ", with its range over re-drawn trees" * bool(certainty))
        charts.insert(0, Chart("bar", "What to do now", "today", "variable", ("value",), value))
    labels = {name: Label(name) for name in values} | _LABELS | percentile_labels("totals", axis)
    captions = {name: caption for name, caption in _CAPTIONS.items() if name in tables | run.tables}
    shown = Presentation(labels=labels, captions=captions, charts=tuple(charts), certainty=certainty)
    message = _sentence(objective, "objective" if best.formulation.own_objective else gain, program, metrics)
    return Result(
        status, message, objective, dict(decision), metrics, tables, solver=best.solution.solver, presentation=shown
    )


def _ranges(run: Run, names: list[str]) -> pd.DataFrame:
    """Each of today's decisions over the re-drawn trees: its lowest, its highest, and their distance as a `share`.

    That is a share of all of the variable's entries together, since only those are known to have one unit.
    """
    if not names or "redraws" not in run.tables or run.tables["redraws"]["objective"].count() < 2:
        return pd.DataFrame()
    drawn = run.tables["redraws"].dropna(subset="objective").iloc[:, len(REDRAW_COLUMNS) :]
    drawn = drawn.iloc[:, : len(names)].set_axis(names, axis=1)
    totals = drawn.abs().T.groupby([name.partition("[")[0] for name in names]).transform("sum").max(axis=1)
    return pd.DataFrame({"low": drawn.min(), "high": drawn.max(), "share": (drawn.max() - drawn.min()) / totals})


def _steadiness(run: Run, ranges: pd.DataFrame) -> str:
    """In a sentence. A wide range brings a warning too."""
    start = f"Over {run.tables['redraws']['objective'].count()} samples of the scenarios"
    if (moving := ranges[ranges["share"] > _STEADY]).empty:
        return f"{start}, today's decision is the same."
    unsteady = moving[moving["share"] > _UNSTEADY]
    named = unsteady if len(unsteady) else moving.nlargest(1, "share")
    widest_first = sorted(named.itertuples(name=None), key=lambda row: row[1] - row[2])
    moves = listing(
        (f"{name} goes from {format_number(low)} to {format_number(high)}" for name, low, high, _ in widest_first), 3
    )
    if not len(unsteady):
        return f"{start}, today's decision moves little: at most, {moves}."
    run.warnings.append("Today's decision depends on the sample. Use more branches, above all at the first stage.")
    return f"{start}, {moves}."


def _sentence(objective: float, what: str, program: TreeProgram, metrics: Mapping[str, float]) -> str:
    kind = (
        "" if what == "objective" else "risk-adjusted " if by_stage(program.risk, program.tree.stages) else "expected "
    )
    text = f"The best {kind}{what} is {format_number(objective)} on the tree's own scenarios, which is optimistic."
    if "out_of_sample_objective" in metrics and what != "objective":
        achieved = with_its_error(metrics["out_of_sample_objective"], metrics["out_of_sample_standard_error"], "number")
        text += f" On fresh paths it is {achieved}."
    return text


def _own(found: NodeSolution, kind: type) -> list[Component]:
    return [one for one in found.layout.of_kind(kind) if not (one.rule or one.name in RISK_COMPONENTS)]


def _columns(found: NodeSolution, components: Iterable[Component]) -> dict[str, Floats]:
    """By node. What a family shares stands at its parent."""
    count = len(found.layout.tree)
    return {name: column for one in components for name, column in one.by_key(found.numbered(one), count).items()}
