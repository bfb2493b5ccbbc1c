"""What can be done to any tree once it is read or drawn: reduce it, add known series or liabilities, stress it."""

import numpy as np
from pydantic import Field

from pensionopt.names import find, fold, suggestion
from pensionopt.parameters import Count, Number, Parameters, fault
from pensionopt.scenarios.liabilities import Liabilities
from pensionopt.scenarios.reduction import reduce_fan
from pensionopt.scenarios.shift import Shift
from pensionopt.trees.tree import NOT_ASSETS, ScenarioTree, is_reserved, is_yield


class Finishing(Parameters):
    reduce_to: tuple[Count, ...] | None = None
    """Reduce the paths to a tree with this branching, one entry for each period."""
    by_stage: dict[str, Number | tuple[Number, ...]] = Field(default_factory=dict)
    """Series that no scenario changes, such as { contribution = 3.5 }: a number or a list, the root included."""
    liabilities: Liabilities | None = None
    """Add the liability and the benefits of a benefit schedule, and bonds, all from the tree's yield curve."""
    shift: Shift | None = None
    """Stress the tree: other means, volatilities, yields or liabilities, on the same random numbers."""

    def _finished(self, tree: ScenarioTree) -> ScenarioTree:
        if self.reduce_to is not None:
            tree = reduce_fan(tree, self.reduce_to)[0]
        for name, values in self.by_stage.items():
            key = f"by_stage.{name}"
            if not is_reserved(fold(name)):
                raise fault(
                    key, f"only the series with reserved names can be given here. {suggestion(name, NOT_ASSETS)}"
                )
            if find(name, tree.series):
                raise fault(key, f"{tree._origin.source} has that series already. Remove one of the two.")
            if isinstance(values, tuple) and len(values) != tree.stages + 1:
                raise fault(
                    key, f"it has {len(values)} entries. Give one number, or {tree.stages + 1}: the root's comes first."
                )
            if (fold(name) == "inflation" or is_yield(fold(name))) and (size := np.median(np.abs(values))) > 0.5:
                raise fault(key, f'{size:g} would be {size:.0%} a year. For per cents write "{size:g}%".')
            tree = tree._with({fold(name): np.broadcast_to(values, tree.stages + 1)[tree.stage]})
        if self.shift is not None:
            tree = self.shift._before_liabilities(tree)
        if self.liabilities is not None:
            tree = self.liabilities.add_to(tree)
        return tree if self.shift is None else self.shift._after_liabilities(tree)._with(shift=self.shift)
