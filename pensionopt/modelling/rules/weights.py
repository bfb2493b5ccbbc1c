"""Rules on the shares of a portfolio, which every model with weights takes."""

from collections.abc import Mapping
from typing import Any

from pensionopt.modelling.node import Node, Scope
from pensionopt.modelling.rules.rule import Limit, Measure, Rule
from pensionopt.names import listing


class PortfolioShares(Measure):
    """In a node program, the shares are those of the variable `hold`."""

    name, counts_trades = "weights", True

    def rows(self, node: Node, own: Scope, rule: Rule) -> list[tuple[Any, Any]]:
        hold, named = node.component("hold"), dict.fromkeys(asset for limit in rule.limits for asset in limit.weights)
        if absent := [asset for asset in named if hold is None or asset not in hold]:
            raise rule.error(
                f"it limits shares of the variable `hold`, which has no {listing(absent)} at stage {node.stage}. "
                'Index `hold` by the assets, or end the rule with "at stages".'
            )
        return weight_rows(rule, dict(hold.items()), in_money=True)


WEIGHTS = PortfolioShares()


def weight_rows(rule: Rule, amounts: Mapping[str, Any], in_money: bool) -> list[tuple[Any, Any]]:
    """Each constraint on one portfolio, and its basis. Unless they are `in_money`, the amounts sum to 1."""

    def excess(limit: Limit) -> Any:
        if in_money:
            return sum((limit.weights.get(asset, 0.0) - limit.value) * amount for asset, amount in amounts.items())
        return sum(weight * amounts[asset] for asset, weight in limit.weights.items()) - limit.value

    total = sum(amounts.values()) if in_money else 1
    # One equality, where two opposed inequalities would leave an interior-point solver no interior.
    if len(rule.limits) == 2 and _are_opposite(*rule.limits):
        return [(excess(rule.limits[0]) == 0, total)]
    return [(excess(limit) <= 0, total) for limit in rule.limits]


def _are_opposite(one: Limit, other: Limit) -> bool:
    return one.value == -other.value and one.weights == {asset: -weight for asset, weight in other.weights.items()}
