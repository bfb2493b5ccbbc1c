"""What rules can limit in a fund beside its weights: turnover, hedging and funding."""

import numpy as np
import pyomo.core as pyo

from pensionopt.arrays import Floats
from pensionopt.evaluation.tails import cvar
from pensionopt.modelling.node import Node, Scope
from pensionopt.modelling.rules.rule import Measure, Ratio, Rule
from pensionopt.modelling.rules.weights import WEIGHTS
from pensionopt.models.alm.plan import Plan


class _Cap(Measure):
    only = "cap"

    def complaint(self, limit: float) -> str:
        if limit < 0:
            return f"{self.name} is never negative. Give a limit of 0 or more."
        return _out_of_range(limit, "it can do nothing") * (limit >= 1)


class Turnover(_Cap):
    name, counts_trades, argument = "turnover", True, "assets"

    def ratios(self, node: Node, own: Scope, rule: Rule) -> list[Ratio]:
        traded = [asset for asset in node.before if asset in rule.assets or not rule.assets]
        sides = (node.sell, node.buy) if rule.assets else (node.sell,)
        return [Ratio(sum(side[a] for a in traded), sum(node.before[a] for a in traded)) for side in sides]


class HedgeRatio(Measure):
    name, counts_trades = "hedge_ratio", True

    def ratios(self, node: Node, own: Scope, rule: Rule) -> list[Ratio]:
        bonds = sum(node.series[f"exposure[{asset}]"] * held for asset, held in node.hold.items())
        return [Ratio(bonds + node.series["swap_exposure"] * node.swap_hedge, node.series["payment_exposure"])]

    def complaint(self, limit: float) -> str:
        return f"{limit:g} means {limit:.0%}. Write a share from 0% to 200%, such as 60%." * (not 0 <= limit <= 2)


class FundingFloor(Measure):
    name, only = "funding_ratio", "floor"

    def ratios(self, node: Node, own: Scope, rule: Rule) -> list[Ratio]:
        return [Ratio(node.assets, node.series["liability"])]

    def complaint(self, limit: float) -> str:
        return _out_of_range(limit, "no fund can meet it" if limit > 0 else "it can do nothing") * (not 0 < limit < 10)


class MeanShortfall(_Cap):
    name, over = "mean_shortfall", "family"

    def ratios(self, node: Node, own: Scope, rule: Rule) -> list[Ratio]:
        return [Ratio(node.shortfall, node.series["liability"])]


class DeficitCVaR(_Cap):
    name, over, argument = "cvar", "stage", "level"

    def ratios(self, node: Node, own: Scope, rule: Rule) -> list[Ratio]:
        own.whole_stage.value_at_risk = threshold = pyo.Var()
        own.tail_loss = pyo.Var(within=pyo.NonNegativeReals)
        own.tail = node.assets / node.series["liability"] + threshold + own.tail_loss >= 1
        return [Ratio(threshold + own.tail_loss / (1 - (rule.level or 0)))]

    def own_values(self, plan: Plan, rule: Rule) -> dict[str, Floats]:
        tree, loss = plan.data.tree, 1 - plan.funding_ratio
        stages = map(tree.at, range(tree.stages + 1))
        thresholds = np.array([cvar(loss[at], tree.path_probability[at], rule.level or 0)[1] for at in stages])
        return {"value_at_risk": thresholds, "tail_loss": np.maximum(loss - thresholds[tree.stage], 0)}

    def complaint(self, limit: float) -> str:
        return super().complaint(max(limit, 0))


class ChanceBelow(_Cap):
    name, over, argument = "probability", "family", "line"

    def ratios(self, node: Node, own: Scope, rule: Rule) -> list[Ratio]:
        line = rule.level * node.series["liability"]
        gap = line - node.series["least_assets"]
        own.below = pyo.Var(within=pyo.Binary)
        own.line = node.assets + (gap + abs(gap)) / 2 * own.below >= line
        return [Ratio(own.below)]

    def own_values(self, plan: Plan, rule: Rule) -> dict[str, Floats]:
        return {"below": plan.below(rule.level or 0).astype(float)}


TURNOVER, HEDGE_RATIO, FUNDING_RATIO = Turnover(), HedgeRatio(), FundingFloor()
MEAN_SHORTFALL, CVAR, PROBABILITY = MeanShortfall(), DeficitCVaR(), ChanceBelow()
ON_FUNDING = (FUNDING_RATIO, MEAN_SHORTFALL, CVAR, PROBABILITY)
BUILT_IN = (WEIGHTS, TURNOVER, HEDGE_RATIO, *ON_FUNDING)


def _out_of_range(limit: float, effect: str) -> str:
    return f"{limit:g} means {limit:.0%}, so {effect}. Write a share such as 5% or 105%."
