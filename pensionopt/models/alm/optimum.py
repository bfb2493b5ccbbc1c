"""From a fund and its scenarios to the best plan: solve, break ties, and explain a failure."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr import identify_variables

from pensionopt import progress
from pensionopt.arrays import Floats
from pensionopt.errors import InputError
from pensionopt.formatting import format_number
from pensionopt.modelling.labels import add_constraints, linear, values_of
from pensionopt.modelling.rules.rule import Rule
from pensionopt.modelling.run import NoAnswer, Run
from pensionopt.models.alm import limits, objectives
from pensionopt.models.alm.formulation import Books
from pensionopt.models.alm.fund import Fund
from pensionopt.models.alm.plan import Plan, follow
from pensionopt.models.alm.scenarios import Scenarios
from pensionopt.results import Result, Status
from pensionopt.solvers.compiled import CompiledModel
from pensionopt.solvers.settings import SolverSettings
from pensionopt.solvers.solution import Solution

# How much of the optimum, as a share of the fund, the tie-break may give up. The second try has more room.
_TIE_SLACKS = (1e-10, 1e-8)


@dataclass(frozen=True)
class Optimum:
    """`plan` is None unless the solve succeeded."""

    books: Books
    compiled: CompiledModel
    solution: Solution
    plan: Plan | None

    @property
    def value(self) -> float | None:
        return None if self.plan is None else objectives.value(self.books.fund, self.plan)

    def settled(self) -> Self:
        """A solve that failed, or ran out of time, must not pass for proof that there is no plan."""
        if self.solution.status in (Status.FAILED, Status.LIMIT):
            raise NoAnswer(Result(self.solution.status, self.solution.message, solver=self.solution.solver))
        return self


def build(fund: Fund, scenarios: Scenarios, rules: Sequence[Rule]) -> Books:
    books = Books(fund, scenarios)
    objectives.add_objective(books)
    limits.add_rules(books, rules)
    if fund.objective == "utility":
        equal = np.full((len(scenarios.trading), len(scenarios.assets)), 1 / len(scenarios.assets))
        objectives.start_from(books, follow(scenarios, equal, fund._rate_bounds[0], fund._hedge_bounds[0]))
    return books


def optimise(
    run: Run, fund: Fund, scenarios: Scenarios, pin: Callable[[Books], None] | None = None, break_ties: bool = True
) -> Optimum:
    """`pin` fixes some decisions before the solve."""
    built: list[Books] = []

    def builder() -> Any:
        built.append(build(fund, scenarios, run.rules))
        if pin is not None:
            pin(built[0])
        return built[0].model

    compiled = CompiledModel(run.build(builder), run.settings)
    books, solution = built[0], run.attempt(compiled)
    if not solution.status.solved:
        return Optimum(books, compiled, solution, None)
    if break_ties and fund._ignores_upside:
        _keep_the_most(run, books, solution)
    plan = books.read_plan()
    if run.customize is not None:
        solved = books.read_plan(as_solved=True)
        # The user's own Pyomo may change how money moves, and then only the solver knows the holdings.
        if not np.allclose(plan.hold, solved.hold, rtol=0, atol=1e-5 * scenarios.size):
            run.warnings.append("Under `customize`, money enters or leaves the fund beyond its cash flows and costs.")
            plan = solved
        churned = np.minimum(values_of(books.model.buy), values_of(books.model.sell)).max()
        if churned > 1e-6 * scenarios.size and (broken := _needs_churn(books, plan)):
            message = (
                f"Your constraint {broken} is met only by buying and selling one asset at one node, "
                "which no plan does. "
                "Limit `hold`, or `sell` less `buy`, instead."
            )
            raise InputError(message)
    return Optimum(books, compiled, solution, plan)


def pin_weights(books: Books, weights: Floats) -> None:
    """Fix the weights of the first trading nodes, one for each row."""
    shares = {
        (n, k): books.hold[n][k] == linear([share] * len(row), books.hold[n])
        for n, row in enumerate(weights.tolist())
        for k, share in enumerate(row[:-1])
    }
    add_constraints(books.model, "given_weights", shares)


def where_it_runs_dry(fund: Fund, scenarios: Scenarios, time_limit: float | None) -> str:
    """Lend the fund money wherever it likes, as little and as late as will do, and see where it takes some."""
    books = Books(fund, scenarios, rescue=True)
    objectives.add_objective(books)
    price = (scenarios.probability + 1e-6) * (1 + scenarios.last - scenarios.stage) ** 2
    books.model.objective.deactivate()
    books.model.lent = pyo.Objective(expr=linear(price.tolist(), books.model.rescue.values()))
    solved = CompiledModel(books.model, SolverSettings(name="highs")).solve(time_limit=time_limit).status.solved
    lent = values_of(books.model.rescue)
    dry = np.flatnonzero(lent > 1e-9 * scenarios.size)
    if not solved or not len(dry):
        return "No plan meets the fund's own conditions, whatever the rules."
    others = f" In all it is short at {len(dry):,} nodes." if len(dry) > 1 else ""
    return (
        f'No rule is to blame: the fund runs dry at node "{scenarios.nodes[dry[0]]}", stage {scenarios.stage[dry[0]]}, '
        f"where it lacks {format_number(lent[dry[0]])}.{others} Add assets or contributions, or allow top-ups with "
        'objective = "cost".'
    )


def _keep_the_most(run: Run, books: Books, solution: Solution) -> None:
    """Among the optimal plans, move to the one with the highest expected final assets."""
    model = books.model
    (objective,) = model.component_data_objects(pyo.Objective, active=True)
    objective.deactivate()
    model.final_assets = pyo.Objective(expr=books.expected_final_assets(), sense=pyo.maximize)
    if books.top_up and not books.fund.top_up_penalty:  # free top-ups would make the final assets endless
        paid = linear(books.scenarios.probability.tolist(), books.top_up)
        model.no_more_top_ups = pyo.Constraint(expr=paid <= pyo.value(paid) + _TIE_SLACKS[-1] * books.scenarios.size)
    with progress.step("Breaking ties"):
        for slack in _TIE_SLACKS:
            model.del_component("stay_optimal")
            given_up = int(objective.sense) * (objective.expr - solution.objective)
            model.stay_optimal = pyo.Constraint(expr=given_up <= slack * books.scenarios.size)
            # The simplex method is at home on so thin a slice, where interior-point methods stall.
            simplex = slack == _TIE_SLACKS[-1] and solution.solver.name != "highs" and not _is_curved(solution)
            second = run.attempt(CompiledModel(model, SolverSettings(name="highs") if simplex else run.settings))
            if second.status.solved:
                break
        else:
            run.warnings.append(
                f"The plan is optimal, but may not be the optimal one with most assets. {second.message}"
            )
    for name in ("final_assets", "stay_optimal", "no_more_top_ups"):
        model.del_component(name)
    objective.activate()


def _needs_churn(books: Books, plan: Plan) -> str | None:
    """The first of the user's own constraints that held in the solver's trades, and breaks once they are netted."""
    books.write_plan(plan)
    rows = (row for component in books.model._own_constraints for row in component.values() if row.active)
    traded = {id(books.model.buy), id(books.model.sell)}
    for row in rows:
        on_trades = any(id(variable.parent_component()) in traded for variable in identify_variables(row.body))
        if on_trades and row.slack() < -1e-5 * max(1.0, abs(pyo.value(row.body)), 1e-2 * books.scenarios.size):
            return str(row.name)
    return None


def _is_curved(solution: Solution) -> bool:
    return solution._compiler is not None and solution._compiler.program.nonlinear is not None
