"""Warnings that a figure or a weight says more about one sample than about the fund."""

import numpy as np
import pandas as pd

from pensionopt.arrays import Flags, Floats
from pensionopt.evaluation.standard_errors import standard_error
from pensionopt.evaluation.tails import cvar
from pensionopt.formatting import format_number, with_its_error
from pensionopt.modelling.rules.rule import Rule
from pensionopt.modelling.run import Run
from pensionopt.models.alm import measures
from pensionopt.models.alm.fund import Fund
from pensionopt.models.alm.plan import ON_THE_LINE, Plan
from pensionopt.trees.tree import ScenarioTree

_FEWEST_IN_A_TAIL = 5
_LEAST_PARKED = 0.005
_UNSTEADY = 0.1


def thin_tails(run: Run, fund: Fund) -> list[str]:
    """An optimiser dodges the few outcomes that make up a thin tail, and not the risk that they stand for."""
    tree = run.tree
    if tree.scenarios == 1 or fund.policy == "given":
        return []
    tails = [
        (f"the rule {rule.name}", rule.level or 0, *min((_outcomes(tree, t), t) for t in stages))
        for rule in run.rules
        if rule.measure is measures.CVAR and (stages := [stage for stage in rule.stages(tree.stages) if stage])
    ]
    if fund.objective == "mean_cvar" and fund.cvar_weight:
        tails.append(("the objective", fund.cvar_level, _outcomes(tree, tree.stages), tree.stages))
    if fund.objective == "nested_cvar" and fund.cvar_weight:
        families = [(tree.child_count[tree.at(stage)].max(), stage + 1) for stage in range(tree.stages)]
        tails.append(("the objective", fund.cvar_level, *min(family for family in families if family[0] > 1)))
    return [
        f"The tree is too thin for the tail in {what}: the worst {100 - 100 * level:.4g}% of {count:,.0f} outcomes in "
        f"year {tree.years[stage]:g} are {_in_words((1 - level) * count)}. The optimiser dodges those alone, so the "
        f"fund's own tail is worse. Use {_FEWEST_IN_A_TAIL / (1 - level):,.0f} or more outcomes in that year: "
        "widen `branching`, or draw more `paths`."
        for what, level, count, stage in tails
        if (1 - level) * count < _FEWEST_IN_A_TAIL - 1e-6
    ]


def _outcomes(tree: ScenarioTree, stage: int) -> float:
    """So many equally likely ones would sample as well as the stage's nodes do."""
    probability = tree.path_probability[tree.at(stage)]
    return float(1 / (probability @ probability))


def _in_words(count: float) -> str:
    return "one at most" if count < 1 + 1e-6 else f"only {count:.2g}"


def parked_nodes(run: Run, plan: Plan) -> list[str]:
    """A node exactly on a line counts as above it, where a real fund would land on either side."""
    tree, owed, warnings = plan.data.tree, plan.data.liability, []
    lines = {1.0, *(rule.level or 0 for rule in run.rules if rule.measure is measures.PROBABILITY)}

    def by_stage(nodes: Flags) -> Floats:
        return np.bincount(tree.stage, tree.path_probability * nodes * (tree.stage > 0)).astype(float)

    for line in sorted(lines) if tree.scenarios > 1 else ():
        parked = by_stage((np.abs(plan.assets - line * owed) <= ON_THE_LINE * owed) & (owed > 0) & (plan.top_up == 0))
        if parked[stage := int(parked.argmax())] >= _LEAST_PARKED:
            below = by_stage(plan.below(line))[stage]
            share, without, counted = (format_number(p, "share") for p in (parked[stage], below, below + parked[stage]))
            warnings.append(
                f"In year {tree.years[stage]:g}, the optimiser parks {share} of its scenarios exactly on the line of "
                f"{100 * line:.4g}% funding. That flatters the chance of being below it on those scenarios, which is "
                f"{without}, and would be {counted} if they counted."
            )
    return warnings


def broken_rules(run: Run, stage: int, assets: Floats, owed: Floats, fan: ScenarioTree) -> list[str]:
    """The funding rules that fail at this stage of fresh paths, by more than noise."""
    rules = [r for r in run.rules if r.measure in measures.ON_FUNDING and stage in r.stages(run.tree.stages)]
    return [
        f"The rule {rule.name} holds on the tree alone. In year {fan.years[stage]:g} of {len(owed):,} fresh paths, "
        f"{breach}. Use more branches, or a stricter limit."
        for rule in rules
        if owed.min() > 0 and (breach := _breach(rule, assets, owed, fan))
    ]


def _breach(rule: Rule, assets: Floats, owed: Floats, fan: ScenarioTree) -> str:
    limit, ratios, level = rule.limits[0].value, assets / owed, rule.level or 0
    if rule.measure is measures.FUNDING_RATIO:
        broken = float(np.mean(ratios < limit - ON_THE_LINE))
        return f"{format_number(broken, 'share')} break it" * bool(broken)
    by_path: Floats = np.maximum(owed - assets, 0) / owed.mean()
    if rule.measure is measures.CVAR:
        threshold = cvar(1 - ratios, np.full(len(owed), 1 / len(owed)), level)[1]
        by_path = threshold + np.maximum(1 - ratios - threshold, 0) / (1 - level)
    elif rule.measure is measures.PROBABILITY:
        by_path = (ratios < level - ON_THE_LINE).astype(float)
    value, error = float(by_path.mean()), standard_error(by_path, fan)
    found = f"its figure is {with_its_error(value, error, 'share')}, where the limit is {100 * limit:.4g}%"
    return found * bool(value > limit + 2 * error + ON_THE_LINE)


def unsteady_weights(weights: dict[str, tuple[float, float, float]]) -> list[str]:
    asset, (_, low, high) = max(weights.items(), key=lambda item: item[1][2] - item[1][1])
    warning = (
        f"The weights depend on the sample: on other draws from the same economy, {asset} goes from {low:.0%} to "
        f"{high:.0%}. Use more branches, above all at the first stage, or more paths."
    )
    return [warning] * (high - low > _UNSTEADY)


def beaten(side_by_side: pd.DataFrame, broken: dict[str, str]) -> list[str]:
    """The policies that lead the first by more than noise. `broken` has the rules that each is known to break."""
    rows = side_by_side[side_by_side["lead"] < -2 * side_by_side["lead_standard_error"]]
    return [
        f'On the unseen paths, "{name}" {"keeps the rules and " * (name in broken)}does better than this policy.'
        for name in rows["policy"]
        if not broken.get(name)
    ]
