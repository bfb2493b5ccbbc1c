"""Numbering a node program's variables, constraints and expressions over the whole tree."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo

from pensionopt.arrays import Floats, Ints
from pensionopt.errors import InputError
from pensionopt.modelling.node import NodeGroup, Over

_SCOPE_NAMES = {"node": "node", "family": "node.family", "stage": "node.whole_stage", "tree": "node.whole_tree"}


@dataclass(eq=False)
class Piece:
    """A component as one group has it. Its entries are numbered from `first`, owner by owner and then key by key.

    It `repeats` an earlier piece where other nodes of its family, stage or tree have already declared the same.
    """

    group: NodeGroup
    over: Over
    keys: list[Hashable]
    items: list[Any]
    first: int = 0
    repeats: bool = False

    @cached_property
    def owners(self) -> slice:
        """The nodes, their parents, their roots, or the number of their stage. A forest counts each tree's stages."""
        if self.over == "node":
            return self.group.nodes
        first = self.group.stage * self.group.tree.trees * (self.over == "stage")
        return slice(first + int(self._sharers[0]), first + int(self._sharers[-1]) + 1)

    @property
    def _sharers(self) -> Ints:
        tree = self.group.tree
        return (tree.parent if self.over == "family" else tree.root)[self.group.nodes]

    @cached_property
    def span(self) -> slice:
        return slice(self.first, self.first + (self.owners.stop - self.owners.start) * len(self.keys))

    @property
    def decided_at(self) -> int:
        """The last stage whose outcome is known to it."""
        return {"node": self.group.stage, "family": self.group.stage - 1}.get(self.over, 0)

    def entries(self, item: int) -> slice:
        """The numbers of one key's entries."""
        return slice(self.first + item, self.span.stop, len(self.keys))

    def numbers(self, item: int) -> Ints:
        """The number of one key's entry, for each node of the group."""
        if self.over == "node":
            return np.arange(self.first + item, self.span.stop, len(self.keys), dtype=np.int32)
        return self.first + item + (self._sharers - self._sharers[0]) * len(self.keys)

    @cached_property
    def weights(self) -> Floats:
        """Each node's part in a shared row. A family that cannot be reached has none."""
        tree, nodes = self.group.tree, self.group.nodes
        if self.over == "family":
            return tree.probability[nodes] * (tree.path_probability[tree.parent[nodes]] > 0)
        return tree.path_probability[nodes]


@dataclass(eq=False)
class Component:
    """All the entries of one name, which are numbered in one run."""

    name: str
    rule: str | None
    kind: type
    over: Over
    pieces: list[Piece] = field(default_factory=list)
    span: slice = field(default_factory=lambda: slice(0, 0))

    @property
    def distinct(self) -> list[Piece]:
        return [piece for piece in self.pieces if not piece.repeats]

    def number_from(self, start: int) -> int:
        """Returns the number after the last."""
        earlier: dict[int, Piece] = {}
        stop = start
        for piece in self.pieces:
            twin = earlier.setdefault(piece.owners.start, piece)
            if twin.keys != piece.keys:
                raise InputError(f"The nodes that share `{self.name}` index it differently. Give it one index.")
            piece.first, piece.repeats = (stop, False) if twin is piece else (twin.first, True)
            stop = max(stop, piece.span.stop)
        self.span = slice(start, stop)
        return stop

    def by_key(self, numbered: Floats, owners: int) -> dict[str, Floats]:
        """From a value for each entry to a column for each key, named as `hold[stocks]`, with NaN where it has none."""
        columns: dict[str, Floats] = {}
        for piece in self.distinct:
            for key, values in zip(piece.keys, numbered[piece.span].reshape(-1, len(piece.keys)).T, strict=True):
                parts = key if isinstance(key, tuple) else (key,)
                name = self.name if key is None else f"{self.name}[{','.join(map(str, parts))}]"
                if name not in columns:
                    columns[name] = np.full(owners, np.nan)
                columns[name][piece.owners] = values
        return columns


class NodeLayout:
    """The components, by rule and name. A variable's entries are columns, and a constraint's are rows."""

    def __init__(self, groups: Sequence[NodeGroup]) -> None:
        self.groups, self.tree = groups, groups[0].tree
        self.components: dict[tuple[str | None, str], Component] = {}
        self._entries: dict[int, tuple[Piece, int]] = {}
        for group in groups:
            for (rule, over), scope in group.scopes.items():
                for declared in scope.component_objects((pyo.Var, pyo.Expression, pyo.Constraint), active=True):
                    self._add(group, rule, over, declared)
        self.count: dict[type, int] = dict.fromkeys((pyo.Var, pyo.Expression, pyo.Constraint), 0)
        for component in self.components.values():
            self._add_plain_numbers(component)
            self.count[component.kind] = component.number_from(self.count[component.kind])

    def of_kind(self, kind: type) -> Iterator[Component]:
        return (component for component in self.components.values() if component.kind is kind)

    def pieces(self, kind: type) -> Iterator[Piece]:
        return (piece for component in self.of_kind(kind) for piece in component.pieces)

    def has(self, item: Any) -> bool:
        return id(item) in self._entries

    def numbers(self, item: Any, group: NodeGroup) -> Ints:
        """The number of a variable's or an expression's entry, as each node of `group` sees it."""
        if not self.has(item):
            raise InputError(f"The variable {item} belongs to no node. Assign it to one, as in node.x = pyo.Var().")
        piece, position = self._entries[id(item)]
        return group.seen_from(piece.group, piece.numbers(position))

    def nodes_of(self, kind: type) -> Ints:
        """The node that owns each entry. What a stage or a tree shares belongs to the root."""
        nodes = np.empty(self.count[kind], dtype=np.int32)
        for piece in self.pieces(kind):
            owners = np.arange(piece.owners.start, piece.owners.stop)
            nodes[piece.span] = (owners % self.tree.trees if piece.over == "stage" else owners).repeat(len(piece.keys))
        return nodes

    def settled_by(self, stage: int) -> Iterator[tuple[tuple[str | None, str, int, Hashable], slice, Ints]]:
        """The variables that are decided once that stage is: by rule, name, stage and key, their columns and trees."""
        trees = self.tree.root[self.nodes_of(pyo.Var)]
        for one in self.of_kind(pyo.Var):
            for piece in (piece for piece in one.distinct if piece.decided_at <= stage):
                for position, key in enumerate(piece.keys):
                    columns = piece.entries(position)
                    yield (one.rule, one.name, piece.group.stage * (one.over != "tree"), key), columns, trees[columns]

    def by_node(self, terms: Iterable[Any]) -> list[Piece]:
        """From a term for each group, pieces whose entries are numbered as the nodes are."""
        return [
            Piece(one, "node", [None], [term], one.nodes.start) for one, term in zip(self.groups, terms, strict=True)
        ]

    def assign(self, x: Floats, values: Mapping[str, Floats], rule: str | None = None) -> None:
        """Give variables their values, each from an array by owner and key. Names that the model lacks are left out."""
        for name, array in values.items():
            for piece in self.components[rule, name].distinct if (rule, name) in self.components else ():
                x[piece.span] = array[piece.owners].ravel()

    def _add(self, group: NodeGroup, rule: str | None, over: Over, declared: Any) -> None:
        name, kind = declared.local_name, declared.ctype
        entries = {key: item for key, item in declared.items() if kind is not pyo.Constraint or item.active}
        if not entries:
            return
        component = self.components.setdefault((rule, name), Component(name, rule, kind, over))
        if (component.kind, component.over) != (kind, over):
            raise InputError(
                f"`{name}` is both a {component.kind.__name__} of {_SCOPE_NAMES[component.over]} and a "
                f"{kind.__name__} of {_SCOPE_NAMES[over]}. Give the two different names."
            )
        component.pieces.append(piece := Piece(group, over, list(entries), list(entries.values())))
        self._entries |= {id(item): (piece, position) for position, item in enumerate(piece.items)}

    def _add_plain_numbers(self, component: Component) -> None:
        """What is an expression at some nodes may be a number at others, as wealth is at the root."""
        if component.kind is pyo.Expression and component.rule is None:
            given = ((group, vars(group.node).get(component.name)) for group in self.groups)
            plain = [Piece(group, "node", [None], [value]) for group, value in given if isinstance(value, int | float)]
            component.pieces = sorted([*component.pieces, *plain], key=lambda piece: piece.owners.start)
