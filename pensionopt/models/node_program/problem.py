"""The problem that a node function poses: as a function, or as a class with parameters that a study file can set."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Literal

import pyomo.core as pyo
from pydantic import InstanceOf

from pensionopt.evaluation.analysis import Analysis, check_new_scenarios
from pensionopt.evaluation.information import information_values
from pensionopt.evaluation.redraws import Answer, redraw
from pensionopt.evaluation.rolling import RollingHorizon, rewards_on_fresh_paths
from pensionopt.modelling.checks import refuse_fan, warn_of_lone_children
from pensionopt.modelling.node import Node
from pensionopt.modelling.nodes.full_model import ModelStyle
from pensionopt.modelling.nodes.program import TreeProgram
from pensionopt.modelling.nodes.risk import RISK_COMPONENTS, MeanCVaR, Risk
from pensionopt.modelling.problem import TreeProblem
from pensionopt.modelling.rules.rule import Measure
from pensionopt.modelling.rules.weights import WEIGHTS
from pensionopt.modelling.run import Run, sub_run
from pensionopt.modelling.stress import Stressable
from pensionopt.models.node_program import outcomes
from pensionopt.parameters import Parameters, Whole
from pensionopt.results import Result, Status
from pensionopt.scenarios.shocks import Settings, Shock
from pensionopt.trees.arrays import is_reserved
from pensionopt.trees.forests import forest_of
from pensionopt.trees.returns import select_assets
from pensionopt.trees.tree import ScenarioTree


class NodeProblem(TreeProblem, Stressable):
    """A model of your own: set `model_name`, declare its parameters as fields, and write `at_node`."""

    analysis_type: ClassVar[type[Parameters]] = Analysis

    @abstractmethod
    def at_node(self, node: Node) -> Any:
        """Give the node its variables and constraints, and return its reward, or its cost if the model `minimises`."""

    @property
    def minimises(self) -> bool:
        return False

    def risk_measure(self) -> Risk:
        """How a node values its children. By default, at their mean."""
        return None

    def rule_measures(self) -> Sequence[Measure]:
        return [WEIGHTS]

    def choose_assets(self, tree: ScenarioTree) -> tuple[list[str], list[str]]:
        """A series may be anything to the function, so only those that are listed as assets are held to be returns."""
        if self.assets is None:
            return [name for name in tree.series if not is_reserved(name)], []
        listed = [asset for asset in self.assets if asset in tree.series]
        return list(self.assets), select_assets(tree, listed)[1] if listed else []

    def check_inputs(self, run: Run) -> None:
        check_new_scenarios(run)
        run.prepared = layout = self._program(run).layout(run.rules)
        as_held = [
            name for group in layout.groups for name, as_growth in group.read if not as_growth and name in run.assets
        ]
        if as_held and run.tree.returns != "simple":
            run.warnings.append(
                f'The tree holds {run.tree.returns} returns, so 1 + node.series["{as_held[0]}"] is not what money '
                "grows by. If that series is a return, use node.growth, which is right on any tree."
            )
        own = (one for one in layout.of_kind(pyo.Var) if not (one.rule or one.name in RISK_COMPONENTS))
        if any(piece.decided_at > 0 and not piece.group.node.is_leaf for one in own for piece in one.pieces):
            refuse_fan(run, "; or use variables only at the root and the leaves, and expressions in between")
            warn_of_lone_children(run)

    def shocked(self, run: Run, shock: Shock) -> Settings:
        return shock.on_tree(run.tree)

    def formulate(self, run: Run) -> Any:
        return self._program(run).build(run.rules)

    def answer(self, run: Run) -> Result:
        program = self._program(run)
        best = program.solve(run, run.prepared)
        constraints = best.constraint_rows()
        best.accept(run, lambda: run.conflict(best.compiled, [*constraints, *best.named_rows]), constraints)
        metrics = information_values(run, program, best)
        if metrics and best.solution.status is Status.LOCALLY_OPTIMAL:
            run.warnings.append(
                "The EVPI and the VSS compare local optima, so they hold only if the program is convex."
            )

        def solve_on(trees: Sequence[ScenarioTree]) -> list[Answer]:
            return outcomes.in_short(program.on(forest_of(trees)[0]).solve(sub_run(run)))

        if run.analysis.redraws:
            metrics |= redraw(run, outcomes.in_short(best)[0], solve_on)
        if run.analysis.out_of_sample:
            with run.optional("The out-of-sample run"):
                horizon = RollingHorizon(run, run.analysis.out_of_sample)
                metrics |= outcomes.out_of_sample(
                    run, program, horizon.fan, rewards_on_fresh_paths(horizon, program, best)
                )
        return outcomes.describe(run, program, best, metrics)

    def _program(self, run: Run) -> TreeProgram:
        return TreeProgram(self.at_node, run.tree, self.minimises, self.risk_measure(), ModelStyle(self.model_name))


class NodeProgram(NodeProblem):
    """A model on a tree, from a function that writes plain Pyomo for one node and returns that node's reward."""

    model_name: ClassVar[str] = "node_program"

    function: Callable[[Node], Any]
    """Called with a node, usually once for each stage. It returns the node's reward or cost; None counts as 0."""
    sense: Literal["max", "min"] = "max"
    """Whether the function returns rewards to maximise, or costs to minimise."""
    risk: InstanceOf[MeanCVaR] | dict[Whole, MeanCVaR] | None = None
    """How a node values its children: one measure, or one for each stage of the parent. By default, the mean."""
    own_measures: tuple[Measure, ...] = ()
    """What rules can limit, beside the shares of the variable `hold`."""

    def __init__(self, function: Callable[[Node], Any], **values: Any) -> None:
        super().__init__(**{"function": function} | values)

    def at_node(self, node: Node) -> Any:
        return self.function(node)

    @property
    def minimises(self) -> bool:
        return self.sense == "min"

    def risk_measure(self) -> Risk:
        return self.risk

    def rule_measures(self) -> Sequence[Measure]:
        return [WEIGHTS, *self.own_measures]
