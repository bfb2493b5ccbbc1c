"""Whether each rule binds at the optimum, and what easing it would gain."""

from typing import Any

import numpy as np
import pandas as pd
import pyomo.core as pyo

from pensionopt.modelling.rules.constraints import Knot, Row, node_in_words, rule_blocks
from pensionopt.results import Label
from pensionopt.solvers.solution import Solution

ONE_POINT = 0.01
_BINDS_WITHIN = 1e-5

LABELS = {
    "rules.text": Label("As written"),
    "rules.where": Label("Where"),
    "rules.headroom": Label("Least headroom", "share"),
    "rules.shadow_price": Label("Gain if eased by one percentage point"),
}
CAPTION = "The rules, and what they cost"


def rule_table(model: Any, solution: Solution) -> pd.DataFrame:
    """A row for each rule, from the values now in the model and the duals of `solution`."""
    lines = []
    for block in rule_blocks(model):
        rows: list[Row] = [row for row in block.rows if row.constraint.active]
        basis = np.array([pyo.value(row.basis) for row in rows], dtype=float)
        slack = np.array([row.constraint.slack() for row in rows], dtype=float)
        counted = basis > 1e-9 * basis.max(initial=0)  # a fund with nothing in it has no shares to limit
        headroom = np.where(counted, np.maximum(slack, 0) / np.where(counted, basis, 1), np.inf)
        binding = np.flatnonzero(headroom <= _BINDS_WITHIN)
        duals = solution.duals_of([rows[row].constraint for row in binding])
        lines.append(
            {
                "rule": block.source.name,
                "text": block.source.text,
                "binds": bool(len(binding)),
                "where": _where([rows[row] for row in binding], rows),
                "headroom": 0.0 if len(binding) else headroom.min() if counted.any() else np.nan,
                "shadow_price": np.nan if duals is None else ONE_POINT * np.abs(duals) @ basis[binding],
            }
        )
    return pd.DataFrame(lines)


def _where(binding: list[Row], rows: list[Row]) -> str:
    if not binding:
        return ""
    places, everywhere = ({(row.stage, row.node) for row in part} for part in (binding, rows))
    first = min(binding, key=lambda row: row.stage)
    if len(everywhere) == 1:
        return "throughout" if first.node is None and first.stage == 0 else _place(first)
    kind = "stages" if first.node is None else "mixes" if isinstance(first.node, Knot) else "nodes"
    return f"{len(places):,} of {len(everywhere):,} {kind}, first at {_place(first)}"


def _place(row: Row) -> str:
    return f"stage {row.stage}" if row.node is None else node_in_words(row.node)
