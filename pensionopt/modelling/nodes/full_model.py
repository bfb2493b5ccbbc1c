"""A node program as one Pyomo model, indexed by the tree's labels: for `build`, `customize` and nonlinear terms."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.numeric_types import native_types
from pyomo.core.expr import numeric_expr as expr

from pensionopt.arrays import Ints
from pensionopt.modelling.formulation import rule_block
from pensionopt.modelling.labels import declare_unit, label_set, linear
from pensionopt.modelling.node import NodeGroup
from pensionopt.modelling.nodes.curved import NeedsPyomo
from pensionopt.modelling.nodes.layout import Component, NodeLayout, Piece
from pensionopt.modelling.nodes.matrix import mean_over_paths
from pensionopt.modelling.nodes.values import Columns, Evaluator, row_bounds
from pensionopt.solvers.compiler.pyomo_model import Compiler
from pensionopt.solvers.owners import Owners

_MADE_FROM_A_LIST = (expr.SumExpression, expr.LinearExpression)
_MADE_FROM_A_TUPLE = (expr.MonomialTermExpression, expr.ProductExpression, expr.NegationExpression)


@dataclass(frozen=True)
class ModelStyle:
    """The names of the model and its objective, and the components whose own index comes before the node's label.

    `sets` makes further named sets, from the model's layout. A `flat_objective` has one term for each variable, and
    refers to no named expression, which makes it far quicker to compile.
    """

    model: str = "node_program"
    objective: str = "objective"
    key_first: Collection[str] = ()
    flat_objective: bool = False
    sets: Callable[[NodeLayout], Mapping[tuple[str | None, str], Sequence[Hashable]]] = field(default=lambda _: {})


class FullModel:
    """`entries` holds the model's variables, expressions and constraints in the order of the layout's numbers."""

    def __init__(
        self, layout: NodeLayout, columns: Columns, sign: float, style: ModelStyle, rules: Sequence[str]
    ) -> None:
        self.model = pyo.ConcreteModel(style.model)
        self.entries = {kind: np.empty(count, dtype=object) for kind, count in layout.count.items()}
        self._layout, self._columns, self._style = layout, columns, style
        for name in rules:  # in the order in which they were given
            self._block(name)
        for (rule, name), members in style.sets(layout).items():
            self._block(rule).add_component(name, label_set(members))
        for component in layout.of_kind(pyo.Var):
            self._keep(component, self._add_variable(component))
        # An expression may refer to a later one at an earlier node, so all are declared before any is filled.
        for component in layout.of_kind(pyo.Expression):
            self._keep(component, self._declare_expression(component))
        for component in layout.of_kind(pyo.Expression):
            for entry, value in zip(self.entries[pyo.Expression][component.span], self._values(component), strict=True):
                entry.set_value(value)
        self._bounds = row_bounds(layout)
        for component in layout.of_kind(pyo.Constraint):
            self._keep(component, self._add_constraint(component))
        sense = pyo.minimize if sign > 0 else pyo.maximize
        self.model.add_component(style.objective, pyo.Objective(expr=self._objective(), sense=sense))

    def _objective(self) -> Any:
        groups = self._layout.groups
        if self._style.flat_objective and not self._columns.fixed.any():
            with suppress(NeedsPyomo):
                cost, offset = mean_over_paths(self._layout, (group.objective for group in groups))
                return linear(cost[cost != 0].tolist(), self.entries[pyo.Var][cost != 0]) + offset
        means = self._means([Piece(group, "tree", [None], [group.objective]) for group in groups], lambda term: term)
        return means[0] if len(means) == 1 else expr.SumExpression(means)

    def owners(self, compiler: Compiler) -> Owners:
        """Those of the compiled program, which has its own order, and may hold what `customize` added."""
        columns, rows = (np.full(count, -1, dtype=np.int32) for count in compiler.program.matrix.shape[::-1])
        for kind, found, numbers in zip(
            (pyo.Var, pyo.Constraint), (columns, rows), self.numbers(compiler), strict=True
        ):
            found[numbers[numbers >= 0]] = self._layout.nodes_of(kind)[numbers >= 0]
        return Owners.fitted(self._layout.tree.parent, columns, rows, compiler.program.matrix)

    def numbers(self, compiler: Compiler) -> tuple[Ints, Ints]:
        """The compiled program's column and row for each of the layout's, or -1."""
        columns = [-1 if (at := compiler.column_of(variable)) is None else at for variable in self.entries[pyo.Var]]
        return np.array(columns, dtype=int), compiler.rows_of(self.entries[pyo.Constraint])

    def _block(self, rule: str | None) -> Any:
        return self.model if rule is None else rule_block(self.model, rule)

    def _keep(self, component: Component, entries: Sequence[Any]) -> None:
        self.entries[component.kind][component.span] = np.fromiter(entries, dtype=object, count=len(entries))

    def _owners(self, piece: Piece) -> Sequence[Hashable]:
        tree = self._layout.tree
        return (
            tree.nodes[piece.owners] if piece.over in ("node", "family") else [*range(piece.owners.stop)[piece.owners]]
        )

    def _has_one_owner(self, component: Component) -> bool:
        return component.over == "tree" and self._layout.tree.trees == 1

    def _index(self, component: Component) -> list[Any]:
        index: list[Any] = []
        for piece in component.distinct:
            if self._has_one_owner(component) or piece.keys == [None]:
                index += piece.keys if self._has_one_owner(component) else self._owners(piece)
            else:
                pairs = product(self._owners(piece), piece.keys)
                index += [pair[::-1] for pair in pairs] if component.name in self._style.key_first else pairs
        return index

    def _declare(self, component: Component, kind: Callable[..., Any], **options: Any) -> Any:
        scalar = self._has_one_owner(component) and component.pieces[0].keys == [None]
        declared = kind(**options) if scalar else kind(pyo.Any, **options)
        self._block(component.rule).add_component(component.name, declared)
        return declared

    def _add_variable(self, component: Component) -> list[Any]:
        pieces, columns, span = component.distinct, self._columns, component.span
        keys, domain = pieces[0].keys, pieces[0].items[0].domain
        bounds = np.array([columns.lower[span], columns.upper[span]]).T
        usual = _as_bounds(bounds[0].tolist())
        options = {"within": domain} | ({} if usual == domain.bounds() else {"bounds": usual})
        if any(piece.keys != keys for piece in pieces):
            declared = self._declare(component, pyo.Var, dense=False, **options)
        else:
            owners = [owner for piece in pieces for owner in self._owners(piece)]
            sets = [
                label_set(one)
                for one, counts in ((owners, not self._has_one_owner(component)), (keys, keys != [None]))
                if counts
            ]
            declared = pyo.Var(*sets[:: -1 if component.name in self._style.key_first else 1], **options)
            self._block(component.rule).add_component(component.name, declared)
        in_order = len(declared) == len(bounds) and component.name not in self._style.key_first
        variables = list(declared.values()) if in_order else [declared[index] for index in self._index(component)]
        for piece in pieces:
            for position, item in enumerate(piece.items):
                for column in piece.numbers(position).tolist() if item.domain is not domain else ():
                    variables[column - span.start].domain = item.domain
        for at in np.flatnonzero((bounds != bounds[0]).any(axis=1)).tolist():
            variables[at].bounds = _as_bounds(bounds[at].tolist())
        for at in np.flatnonzero(~np.isnan(columns.value[span])).tolist():
            variables[at].set_value(float(columns.value[span.start + at]), skip_validation=True)
            variables[at].fixed = bool(columns.fixed[span.start + at])
        units = np.nan_to_num(columns.units[span])
        for at in np.flatnonzero(units != units[0]).tolist():
            declare_unit(self.model, float(units[at]), variables[at])
        if units[0]:
            declare_unit(self.model, float(units[0]), declared)
        return variables

    def _declare_expression(self, component: Component) -> list[Any]:
        """One that holds only data becomes a mutable parameter, which `customize` can change."""
        parts = (getattr(item, "expr", item) for piece in component.pieces for item in piece.items)
        is_data = not any(map(pyo.is_potentially_variable, parts))
        declared = self._declare(
            component, partial(pyo.Param, within=pyo.Any, mutable=True) if is_data else pyo.Expression
        )
        for index in self._index(component):
            declared[index] = 0
        return list(declared.values())

    def _values(self, component: Component) -> list[Any]:
        return self._by_node(component, lambda copies, item: copies.of(getattr(item, "expr", item), None))

    def _add_constraint(self, component: Component) -> list[Any]:
        if component.over == "node":
            relations = self._by_node(component, lambda copies, item: copies.rebuilt(item.expr, item))
        else:
            bodies = self._means(component.pieces, lambda item: item.to_bounded_expression()[1])
            bounds = map(_as_bounds, self._bounds[:, component.span].T.tolist())
            relations = [
                (body, low) if low == high else (low, body, high)
                for body, (low, high) in zip(bodies, bounds, strict=True)
            ]
        if component.rule is not None:
            self._block(component.rule).add_component(component.name, numbered := pyo.ConstraintList())
            return list(map(numbered.add, relations))
        declared = self._declare(component, pyo.Constraint)
        entries = list(zip(indices := self._index(component), relations, strict=True))
        key_first = component.name in self._style.key_first
        for index, relation in sorted(entries, key=lambda entry: entry[0][0]) if key_first else entries:
            declared[index] = relation
        return [declared[index] for index in indices] if key_first else list(declared.values())

    def _by_node(self, component: Component, copy: Callable[["_Copies", Any], list[Any]]) -> list[Any]:
        found: list[Any] = []
        for piece in component.pieces:
            copies = _Copies(self._layout, piece.group, self.entries)
            found += [entry for row in zip(*(copy(copies, item) for item in piece.items), strict=True) for entry in row]
        return found

    def _means(self, pieces: Sequence[Piece], expression: Callable[[Any], Any]) -> list[Any]:
        terms: dict[int, list[Any]] = defaultdict(list)
        for piece in pieces:
            copies, weights = _Copies(self._layout, piece.group, self.entries), piece.weights.tolist()
            for position, item in enumerate(piece.items):
                each = copies.of(expression(item), item)
                for number, weight, term in zip(piece.numbers(position).tolist(), weights, each, strict=True):
                    terms[number].append(
                        weight * term if term.__class__ in native_types else expr.ProductExpression((weight, term))
                    )
        return [expr.SumExpression(terms[number]) for number in sorted(terms)]


class _Copies:
    """Turns an expression of a group into a list with one for each of its nodes, in the full model's components."""

    def __init__(self, layout: NodeLayout, group: NodeGroup, entries: Mapping[type, Any]) -> None:
        self._layout, self._group, self._entries, self._value = layout, group, entries, Evaluator(layout, group)

    def of(self, expression: Any, user: Any) -> list[Any]:
        if expression.__class__ in native_types or not expression.is_potentially_variable():
            # An empty value is a fault only in what a solver is given, and a named expression may be for a table.
            values = self._value(expression) if user is None else self._value.checked(expression, user, endless=True)
            return np.broadcast_to(values, len(self._group)).tolist()
        if expression.is_variable_type() or self._layout.has(expression):
            return self._entries[expression.ctype][self._layout.numbers(expression, self._group)].tolist()
        if expression.is_named_expression_type():
            return self.of(expression.expr, user)
        return self.rebuilt(expression, user)

    def rebuilt(self, expression: Any, user: Any) -> list[Any]:
        kind, arguments = expression.__class__, zip(*(self.of(part, user) for part in expression.args), strict=True)
        if kind in _MADE_FROM_A_LIST:
            return list(map(kind, map(list, arguments)))
        return list(map(kind if kind in _MADE_FROM_A_TUPLE else expression.create_node_with_local_data, arguments))


def _as_bounds(pair: list[float]) -> tuple[float | None, float | None]:
    return None if pair[0] == -np.inf else pair[0], None if pair[1] == np.inf else pair[1]
