"""Checking a study without solving it."""

import numpy as np

from pensionopt.formatting import format_number
from pensionopt.names import listing
from pensionopt.solvers import registry
from pensionopt.studies.study import Study
from pensionopt.studies.whatif.campaign import Campaign
from pensionopt.trees.moments import yearly_moments
from pensionopt.trees.tree import ScenarioTree


def check_study(study: Study) -> tuple[list[str], list[str]]:
    """Lines that describe the study, and its warnings. A fault raises an error."""
    campaign = Campaign(study) if study.content.get("whatif") else None
    inputs = campaign.inputs if campaign else study.load()
    run = campaign.prepared if campaign else study.prepare(inputs)
    if inputs.solver.name != "auto":
        solver = registry.backend(inputs.solver.name)
        solver.check_options(inputs.solver.profile_options(solver.name) | inputs.solver.options)
    else:
        inputs.solver.profile_options("auto")
    lines = [f"{study.path.name} is a valid study of the model {inputs.problem.model_name}."]
    if inputs.tree is not None:
        lines += _describe(inputs.tree, run.assets)
        found = any("There is an arbitrage" in warning for warning in run.warnings)
        lines.append(f"Arbitrage: {'found; see the warning' if found else 'none found'}.")
    lines += [f"Rule {rule.name}: {rule.text}" for rule in run.rules]
    if campaign:
        lines.append(f"What-if runs: {campaign.row_count:,}.")
    return lines, list(dict.fromkeys(run.warnings + (campaign.warnings if campaign else [])))


def _describe(tree: ScenarioTree, assets: list[str]) -> list[str]:
    counts = [tree.child_count[tree.at(stage)] for stage in range(tree.stages)]
    branching = [f"{count.min()}" if count.min() == count.max() else f"{count.min()}-{count.max()}" for count in counts]
    lines = [
        f"Tree: {len(tree):,} nodes, {tree.stages} stages over {tree.years[-1]:g} years, {tree.scenarios:,} scenarios; "
        + ("a fan." if tree.is_fan else f"branching {_in_short(branching)}."),
        "Assets, with the mean and volatility of their returns per year:",
    ]
    (means, covariance), width = yearly_moments(tree, assets), max(map(len, assets), default=0)
    for asset, mean, volatility in zip(assets, means, np.sqrt(np.diag(covariance)), strict=True):
        lines.append(f"  {asset:<{width}}  {format_number(mean, 'share'):>7}  {format_number(volatility, 'share'):>7}")
    others = [name for name in tree.series if name not in assets]
    return lines + [f"Other series: {listing(others)}."] * bool(others)


def _in_short(branching: list[str]) -> str:
    if branching.count("1") < 3:
        return " x ".join(branching)
    return listing(f"{count} at stage {stage}" for stage, count in enumerate(branching) if count != "1")
