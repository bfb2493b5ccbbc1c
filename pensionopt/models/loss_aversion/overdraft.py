"""A fund that pays out more than it has. The model knows no rate for debt, so its recursion would invest that too."""

from collections.abc import Sequence

import numpy as np

from pensionopt.arrays import Floats
from pensionopt.errors import InputError
from pensionopt.formatting import format_number
from pensionopt.models.loss_aversion.plan import PensionPlan
from pensionopt.names import listing

# So few scenarios hardly move a policy, and a large sample should not be refused for its very worst path.
_TOLERATED = 0.01


def overdraft_probability(plan: PensionPlan, assets: Floats) -> Floats:
    """By period: the chance that the fund has by then opened one in debt."""
    debt = assets + plan.contribution < -1e-9 * np.abs(plan.benefit - plan.contribution)
    if not debt.any():
        return np.zeros(plan.tree.stages)
    return plan.mean_by_stage(plan.tree.along_paths(1.0 * debt, np.maximum))[:-1]


def refuse_sure_overdraft(plan: PensionPlan) -> None:
    """Even if the fund always held the asset that turns out best."""
    if plan.benefit.any():
        tree, assets = plan.tree, np.full(len(plan.tree), plan.opening)
        for stage in range(1, tree.stages + 1):
            nodes = tree.at(stage)
            invested = assets[tree.parent[nodes]] + plan.contribution[tree.parent[nodes]]
            assets[nodes] = invested * np.exp(plan.returns[nodes].max(axis=1)) - plan.benefit[nodes]
        refuse_overdraft(plan, assets, "Whatever it holds")


def refuse_overdraft(plan: PensionPlan, assets: Floats, holding: str) -> None:
    chance = overdraft_probability(plan, assets)
    if plan.benefit.any() and chance[-1] > _TOLERATED:
        stage = int((chance > _TOLERATED).argmax())
        shorten = f", or end the tree at year {format_number(plan.tree.years[stage], 'years')}" * (stage > 0)
        raise InputError(
            f'{plan.tree.origin.source}: the fund cannot pay the series "benefit". {holding}, it runs out of money '
            f"in {format_number(chance[-1], 'share')} of the scenarios, and this model cannot borrow. Raise "
            f'`initial_assets` or the series "contribution"{shorten}; or use the model alm, whose sponsor can top up.'
        )


def overdraft_warnings(strategies: Sequence[str], chances: Floats) -> list[str]:
    pairs = zip(strategies, chances, strict=True)
    cases = [f"{max(chance, 1e-4):.2%} under {name}" for name, chance in pairs if chance > 0]
    if not cases:
        return []
    return [
        f'A "benefit" or a negative "contribution" empties the fund in some scenarios: {listing(cases)}. There its '
        "debt grows at the portfolio's return, so the weights mean nothing and the deficit is only rough."
    ]
