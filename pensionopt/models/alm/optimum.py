"""From a fund and its tree to the best plan, and back from any plan to the program's variables."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.core as pyo

from pensionopt.arrays import Floats
from pensionopt.errors import InputError
from pensionopt.formatting import format_number
from pensionopt.modelling.node import Node
from pensionopt.modelling.nodes.program import TreeProgram
from pensionopt.modelling.nodes.solution import NodeSolution
from pensionopt.modelling.nodes.ties import TieBreak
from pensionopt.modelling.rules.conflict import Conflict
from pensionopt.modelling.run import Run, sub_run
from pensionopt.models.alm.components import model_style
from pensionopt.models.alm.data import FundData
from pensionopt.models.alm.formulation import FundNode
from pensionopt.models.alm.fund import Fund
from pensionopt.models.alm.objectives.contract import declare_money
from pensionopt.models.alm.plan import ON_THE_LINE, Plan, as_weights, follow
from pensionopt.solvers.settings import SolverSettings
from pensionopt.trees.arrays import changed, with_series


@dataclass(frozen=True)
class Optimum:
    """`plan` is None unless the solve succeeded."""

    fund: Fund
    data: FundData
    program: TreeProgram
    solved: NodeSolution
    plan: Plan | None

    @property
    def value(self) -> float | None:
        """The user's own objective, if `customize` gave one, and otherwise the fund's, from the plan alone."""
        if self.plan is None:
            return None
        return self.solved.solution.objective if self.solved.formulation.own_objective else self.plan.value(self.fund)

    def at(self, plan: Plan) -> NodeSolution:
        """With a plan's values, and each rule's own variables at their tightest, so that rows show true headroom."""
        layout, x = self.solved.layout, self.solved.x.copy()
        layout.assign(x, _variables(plan))
        for rule in self.solved.rules:
            layout.assign(x, rule.measure.own_values(plan, rule), rule.name)
        return replace(self.solved, x=x)

    def broken_rules(self, plan: Plan) -> dict[str, float | None]:
        """Each with the year in which it is first broken, where that is known.

        One whose measure does not give the values of its own variables cannot be judged, and is marked so.
        """
        point, program, found = self.at(plan).point, self.solved.compiled.program, {}
        values = program.row_values(point)
        for one in (one for one in self.solved.named_rows if one.rule):
            assert one.rule is not None
            basis, own = (
                one.basis_at(point),
                {v.name for v in self.solved.layout.of_kind(pyo.Var) if v.rule == one.name},
            )
            room = 10 * ON_THE_LINE * np.where(np.isclose(basis, 1), 1, np.maximum(basis, 1e-3 * self.data.size))
            if (broken := one.slack(program, values) < -room).any():
                name = one.name + " (perhaps)" * bool(own - set(one.rule.measure.own_values(plan, one.rule)))
                found[name] = float(self.data.tree.years[one.places.stage[broken].min()]) if one.places else None
        return found


def stochastic_program(fund: Fund, data: FundData, pin: Callable[[Node], None] | None = None) -> TreeProgram:
    """`pin` fixes some decisions."""
    at_node, goal = FundNode(fund, data), fund._goal

    def pinned(node: Node) -> Any:
        reward = at_node(node)
        if pin is not None:
            pin(node)
        return reward

    def start() -> dict[str, Floats]:
        equal = np.full((data.tree.inner.stop, len(data.assets)), 1 / len(data.assets))
        plan = follow(data, equal, fund._rate_bounds[0], fund._hedge_bounds[0])
        own = goal.own_values(plan.course)
        return _variables(plan) | {name: np.pad(values, (len(equal), 0)) for name, values in own.items()}

    # Free top-ups would make the final assets endless.
    is_free = not (fund.top_up_penalty and (goal.counts_payments or fund.payment_weight))
    kept = [lambda node: node.top_up] * (fund._chooses_payments and is_free)
    ties = TieBreak(lambda node: node.assets if node.is_leaf else 0, data.size, kept) if goal.ignores_upside else None
    first = start if goal.writes("own_values") else None
    return TreeProgram(pinned, data.for_nodes(fund), goal.minimises, goal.risk, model_style(data), ties, first)


def hold_weights(weights: Floats, node: Node) -> None:
    """A `pin`, from a row of weights for each trading stage."""
    if not node.is_leaf:
        shares = list(zip(node.hold, weights[node.stage].tolist(), strict=True))[:-1]
        node.given_weights = {asset: node.hold[asset] == share * sum(node.hold.values()) for asset, share in shares}


def optimise(
    run: Run, fund: Fund, data: FundData, pin: Callable[[Node], None] | None = None, break_ties: bool = True
) -> Optimum:
    program = stochastic_program(fund, data, pin)
    solved = (program if break_ties else replace(program, tie_break=None)).solve(run)
    if not solved.solution.status.solved:
        return Optimum(fund, data, program, solved, None)
    best = Optimum(fund, data, program, solved, played(data, solved))
    return best if run.customize is None else _as_customised(run, best)


def played(data: FundData, solved: NodeSolution, on_trust: bool = False) -> Plan:
    """The plan that the solved weights and payments make; or `on_trust`, with the solver's own holdings."""
    count = data.tree.inner.stop

    def decided(name: str, nodes: int, dust: float) -> Floats:
        values = solved.values(name)
        return np.where(np.abs(values) < dust, 0, values) if len(values) else np.zeros(nodes)

    hold, rate, hedge = (
        solved.values("hold").reshape(count, -1),
        decided("rate", count, 1e-8),
        decided("swap_hedge", count, 1e-8),
    )
    top_up = decided("top_up", len(data.tree), 1e-9 * data.size).clip(0)
    return Plan(data, hold, rate, top_up, hedge) if on_trust else follow(data, as_weights(hold), rate, hedge, top_up)


def where_it_runs_dry(run: Run, fund: Fund, data: FundData) -> Conflict:
    """Lend the fund money wherever it likes, as little and as late as will do, and see where it takes some."""
    at_node, tree = FundNode(fund, data), changed(data.for_nodes(fund), probability=data.tree.probability.clip(1e-3))
    price = (1 + 1e-6 / tree.path_probability) * (1 + tree.stages - tree.stage) ** 2

    def borrowing(node: Node) -> Any:
        node.lent = pyo.Var(within=pyo.NonNegativeReals)
        at_node(node, node.lent)
        declare_money(node, node.lent)
        return node.series["price"] * node.lent

    own = sub_run(
        run, rules=[], customize=None, settings=SolverSettings(name="highs", time_limit=run.settings.time_limit)
    )
    solved = TreeProgram(borrowing, with_series(tree, {"price": price.astype(float)}), minimises=True).solve(own)
    lent = solved.values("lent")
    if not solved.solution.status.solved or not len(dry := np.flatnonzero(lent > 1e-9 * data.size)):
        return Conflict([], "No plan meets the fund's own conditions, whatever the rules.")
    others = f" In all it is short at {len(dry):,} nodes." if len(dry) > 1 else ""
    return Conflict(
        [],
        f'No rule is to blame: the fund runs dry at node "{tree.label(dry[0])}", stage {tree.stage[dry[0]]}, '
        f"where it lacks {format_number(lent[dry[0]])}.{others} Add assets or contributions, or allow top-ups with "
        'objective = "cost" or sponsor = "chosen".',
    )


def _variables(plan: Plan) -> dict[str, Floats]:
    values = {"hold": plan.hold, "buy": np.maximum(plan.trade, 0), "sell": np.maximum(-plan.trade, 0)}
    return values | {"rate": plan.rate, "top_up": plan.top_up, "shortfall": plan.shortfall, "swap_hedge": plan.hedge}


def _as_customised(run: Run, best: Optimum) -> Optimum:
    solved, size, plan = best.solved, best.data.size, played(best.data, best.solved, on_trust=True)
    assert best.plan is not None
    # The user's own Pyomo may change how money moves, and then only the solver knows the holdings.
    if np.allclose(best.plan.hold, plan.hold, rtol=0, atol=1e-5 * size):
        plan = best.plan
    else:
        run.warnings.append("Under `customize`, money enters or leaves the fund beyond its cash flows and costs.")
    bought, sold = (solved.layout.components[None, name].span for name in ("buy", "sell"))
    if np.minimum(solved.x[bought], solved.x[sold]).max() > 1e-6 * size:
        program = solved.compiled.program
        values, slopes = program.rows(best.at(plan).point)
        trades = np.append(solved.columns[bought], solved.columns[sold])
        on_trades = np.diff(slopes[:, trades[trades >= 0]].indptr) > 0
        for one in (one for one in solved.named_rows if not one.rule):
            room = 1e-5 * np.maximum(np.abs(values[one.rows]), max(1.0, 1e-2 * size))
            if (on_trades[one.rows] & (one.slack(program, values) < -room)).any():
                raise InputError(
                    f"Your constraint {one.name} is met only by buying and selling one asset at one node, which no "
                    "plan does. Limit `hold`, or `sell` less `buy`, instead."
                )
    return replace(best, plan=plan)
