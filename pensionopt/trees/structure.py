"""Checking that nodes in any order form a scenario tree, and putting them in stage order."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import get_args

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from pensionopt.arrays import Floats, Ints, stage_starts
from pensionopt.errors import InputError
from pensionopt.names import fold, listing, suggestion
from pensionopt.trees.arrays import (
    GivenAs,
    Origin,
    PeriodYears,
    TreeArrays,
    changed,
    is_reserved,
    vouched_for,
)
from pensionopt.trees.levels import from_levels

_RESCALE_WITHIN = 0.01
_SILENT_WITHIN = 1e-6
_LONGEST_PERIOD = 200


def assemble(
    labels: Sequence[Hashable],
    parent: Ints,
    probability: Floats,
    series: Mapping[str, Floats],
    returns: GivenAs,
    period_years: PeriodYears,
    origin: Origin,
) -> TreeArrays:
    """`parent` holds positions in `labels`, and -1 for the root. A probability that was not given is NaN."""
    order = _stage_order(labels, parent, origin)
    position = np.empty(len(order), dtype=np.int64)
    position[order] = np.arange(len(order))
    ordered = np.concatenate([[-1], position[parent[order[1:]]]])
    tree = vouched_for(
        TreeArrays,
        ordered,
        probability[order],
        {name: values[order] for name, values in series.items()},
        periods(period_years, len(stage_starts(ordered)) - 2),
        "simple",
        [labels[node] for node in order.tolist()],
        replace(origin, rows=None if origin.rows is None else origin.rows[order]),
    )
    return checked(tree, returns)


def from_arrays(given: TreeArrays) -> TreeArrays:
    """A checked copy of what the constructor was handed."""
    try:
        parent, probability = np.array(given.parent), np.array(given.probability, dtype=float)
        series = {name.strip(): np.array(values, dtype=float) for name, values in dict(given.series).items()}
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            "ScenarioTree: give arrays of numbers, and `series` as a mapping from names to such."
        ) from None
    if parent.ndim != 1 or parent.dtype.kind != "i" or len(parent) < 2 or parent[0] != -1:
        raise InputError("parent: give each node's parent as a whole number, after -1 for the root.")
    if (wrong := (parent[1:] >= np.arange(1, len(parent))) | (parent[1:] < np.maximum(parent[:-1], 0))).any():
        raise InputError(
            f"parent: node {wrong.argmax() + 1} is out of order. Give the nodes stage by stage, with siblings together "
            "in their parents' order; or use ScenarioTree.from_node_table, which takes any order."
        )
    shapes = {name: values.shape for name, values in {**series, "probability": probability}.items()}
    for name, shape in (shapes | ({} if given._labels is None else {"labels": (len(given._labels),)})).items():
        if shape != parent.shape:
            raise InputError(f'"{name}" has the shape {shape}, and there are {len(parent)} nodes. Give one value each.')
    lengths = periods(given.period_years, len(stage_starts(parent)) - 2)
    # A tree that was changed by hand can no longer be drawn again by its generator.
    origin = replace(given.origin, generator=None)
    return checked(
        vouched_for(TreeArrays, parent, probability, series, lengths, "simple", given._labels, origin), given.returns
    )


def checked(tree: TreeArrays, returns: GivenAs) -> TreeArrays:
    """A tree in stage order, with its leaves, probabilities and series checked and completed."""
    if returns not in get_args(GivenAs):
        raise InputError(f'returns: "{returns}" is not a choice. {suggestion(returns, get_args(GivenAs))}')
    early = np.flatnonzero(tree.child_count[: tree.at(tree.stages).start] == 0)
    if len(early):
        raise InputError(
            f"{tree.place(early[0])} is a leaf at stage {tree.stage[early[0]]}, but other paths run to stage "
            f"{tree.stages}. All leaves must share a stage: give it children, or correct the parents."
        )
    probability, warnings = _probabilities(tree)
    origin = replace(tree.origin, warnings=(*tree.origin.warnings, *warnings))
    tree = changed(tree, probability=probability, series=_series(tree), origin=origin)
    return from_levels(tree) if returns == "index" else changed(tree, returns=returns)


def periods(period_years: PeriodYears, stages: int) -> tuple[float, ...]:
    """The length of each period, from one number or one for each stage."""
    try:
        lengths = np.asarray(period_years, dtype=float)
    except (TypeError, ValueError):
        lengths = np.array(np.nan)
    if not (np.isfinite(lengths) & (lengths > 0)).all():
        raise InputError(f"period_years: {period_years!r} will not do. Give a positive number of years, or a list.")
    if lengths.max(initial=0) > _LONGEST_PERIOD:
        raise InputError(
            f"period_years: a period of {lengths.max():g} years is longer than any fund lives. Give each period's "
            "length, such as 1 or 5, and not its date."
        )
    if lengths.ndim and lengths.shape != (stages,):
        raise InputError(
            f"period_years has {lengths.size} entries, and the tree has {stages} stages. "
            "Give one number, or one for each stage."
        )
    return tuple(np.broadcast_to(lengths, stages).tolist())


def _where(origin: Origin, nodes: Ints) -> str:
    if origin.rows is None:
        return origin.source
    rows = np.sort(origin.rows[nodes])
    if len(rows) > 1 and rows[-1] - rows[0] == len(rows) - 1:
        return f"{origin.source}, rows {rows[0]}-{rows[-1]}"
    return f"{origin.source}, row{'s' * (len(rows) > 1)} {listing(rows, most=6)}"


def _stage_order(labels: Sequence[Hashable], parent: Ints, origin: Origin) -> Ints:
    roots, children = np.flatnonzero(parent < 0), np.flatnonzero(parent >= 0)
    if not len(children):
        raise InputError(f"{origin.source} has no node with a parent. A tree needs a root and at least one stage.")
    if len(roots) > 1:
        names = listing((f'"{labels[root]}"' for root in roots.tolist()), most=4)
        raise InputError(f"{_where(origin, roots)}: the nodes {names} have no parent. Only the root may have none.")
    if not len(roots):
        raise InputError(
            f'{origin.source} has no root: every node has a parent, as "{labels[0]}" has "{labels[parent[0]]}". '
            "Leave the root's parent empty."
        )
    edges = sparse.csr_array((np.ones(len(children)), (parent[children], children)), shape=(len(parent),) * 2)
    order = breadth_first_order(edges, roots[0], return_predecessors=False)
    if len(order) < len(parent):
        node, seen = int(np.setdiff1d(children, order)[0]), set()
        while node not in seen:
            seen.add(node)
            node = int(parent[node])
        raise InputError(
            f'{_where(origin, np.array([node]))}: node "{labels[node]}" is its own ancestor, so the root does not '
            "reach it. Correct its parent."
        )
    return order


def _probabilities(tree: TreeArrays) -> tuple[Floats, list[str]]:
    given, parent, children = tree.probability[1:], tree.parent[1:], tree.child_count
    if abs(tree.probability[0] - 1) > _SILENT_WITHIN:
        raise InputError(f"{tree.place(0)}: the root's probability is {tree.probability[0]:g}. Write 1, or nothing.")
    outside = np.flatnonzero((given < 0) | (given > 1 + _RESCALE_WITHIN))
    if len(outside):
        raise InputError(
            f"{tree.place(outside[0] + 1)}: the probability is {given[outside[0]]:g}. It must lie between 0 and 1; "
            'if the column holds per cents, write them with a sign or set percent = ["probability"].'
        )
    empty = np.isnan(given)
    partly = empty & (np.bincount(parent, empty, len(tree)) < children)[parent]
    if partly.any():
        raise InputError(
            f"{tree.place(int(partly.argmax()) + 1)} has no probability, though a sibling has one. "
            "Give one for all the siblings, or for none to make them equally likely."
        )
    given = np.where(empty, 1 / children[parent], given)
    total = np.where(children > 0, np.bincount(parent, given, len(tree)), 1)
    error = np.abs(total - 1)

    def complaint(node: int) -> str:
        where = _where(tree.origin, np.flatnonzero(tree.parent == node))
        return f'{where}: the children of node "{tree.label(node)}" have probabilities that sum to {total[node]:.7g}.'

    if (wrong := error > _RESCALE_WITHIN + 1e-12).any():
        cure = "They must sum to 1: give each child's probability given its parent."
        raise InputError(f"{complaint(int(wrong.argmax()))}\n{cure}")
    warnings = []
    if rescaled := int((error > _SILENT_WITHIN).sum()):
        others = f", as were those of {rescaled - 1:,} other nodes" if rescaled > 1 else ""
        warnings.append(f"{complaint(int(error.argmax()))} They were rescaled to sum to 1{others}.")
    return np.concatenate([[1.0], given / np.where(error > 1e-14, total, 1)[parent]]), warnings


def _series(tree: TreeArrays) -> dict[str, Floats]:
    """The series, with the reserved ones under their own spelling and a `stage` column checked and dropped."""
    series: dict[str, Floats] = {}
    for given, values in tree.series.items():
        name = fold(given) if is_reserved(fold(given)) else given.strip()
        if fold(name) in map(fold, series):
            raise InputError(f'{tree.origin.source} has two series named "{name}". Rename or remove one.')
        if np.isinf(values).any():
            raise InputError(f'{tree.place(int(np.isinf(values).argmax()))}: "{name}" is infinite. Give a number.')
        if fold(name) != "stage":
            series[name] = values
        elif (wrong := np.abs(values - np.nan_to_num(values[0]) - tree.stage) > 0).any():
            node = int(wrong.argmax())
            raise InputError(
                f"{tree.place(node)} is given stage {values[node]:g}, but lies {tree.stage[node]} steps from the "
                "root. Correct its stage or its parent."
            )
    return series
