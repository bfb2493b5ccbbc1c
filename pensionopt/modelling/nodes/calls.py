"""Calling a node function: once for each stage where that can be done, and otherwise for each node."""

from collections.abc import Callable, Iterable
from contextlib import suppress

from pyomo.common.errors import PyomoException
from pyomo.common.log import LoggingIntercept

from pensionopt.errors import InputError
from pensionopt.limits import refuse_beyond_memory
from pensionopt.modelling.node import NodeGroup
from pensionopt.modelling.nodes.relations import declare_relations
from pensionopt.trees.tree import ScenarioTree

_BYTES_PER_CALL = 30_000
_NO_BRANCHING = (
    "A decision has no value yet, so `if`, `max` and `min` cannot use it. For max(0, x), add a non-negative variable "
    "that is at least x, and let the reward fall as it grows."
)


def describe_nodes(tree: ScenarioTree, describe: Callable[[NodeGroup], None]) -> list[NodeGroup]:
    """The groups, in the order of their nodes. `describe` gives one its components and its reward."""
    # Whatever goes wrong here may be for want of a number. A true fault is raised again below.
    with suppress(Exception), LoggingIntercept(module="pyomo.core"):
        return _call(tree, describe, map(tree.at, range(tree.stages + 1)), symbolic=True)
    firsts = [tree.at(stage).start for stage in range(tree.stages + 1)]
    _call(tree, describe, (slice(node, node + 1) for node in firsts), symbolic=False)  # one path finds a fault at once
    cure = "Write the node function without branching on a series, so that one call serves a whole stage."
    refuse_beyond_memory("", len(tree), "calls of the node function", _BYTES_PER_CALL, cure)
    return _call(tree, describe, (slice(node, node + 1) for node in range(len(tree))), symbolic=False)


def _call(
    tree: ScenarioTree, describe: Callable[[NodeGroup], None], parts: Iterable[slice], symbolic: bool
) -> list[NodeGroup]:
    by_first_node: dict[int, NodeGroup] = {}
    for nodes in parts:
        parent = by_first_node.get(int(tree.parent[nodes.start]))
        by_first_node[nodes.start] = group = NodeGroup(tree, int(tree.stage[nodes.start]), nodes, parent, symbolic)
        try:
            describe(group)
        except ArithmeticError as error:
            raise InputError(
                f"{tree.place(nodes.start)}: the node function stopped with {error!r}. Allow for that node's values."
            ) from error
        except Exception as error:
            if isinstance(error, PyomoException) and "to bool" in str(error):
                error.add_note(_NO_BRANCHING)
            if not isinstance(error, InputError):
                error.add_note(f"The node function was describing {tree.place(nodes.start)}.")
            raise
        if symbolic and any(one.needs_numbers for one in by_first_node.values()):
            raise TypeError("The function needs the series' numbers.")
        group.finished = True
    declare_relations(groups := list(by_first_node.values()))
    return groups
