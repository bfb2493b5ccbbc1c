"""Which of a tree's series are assets, and their returns in the form that a model needs."""

import re
from collections.abc import Sequence

import numpy as np

from pensionopt.arrays import Floats, Ints
from pensionopt.errors import InputError
from pensionopt.names import fold, nearest, resolve
from pensionopt.trees.arrays import NOT_ASSETS, ReturnKind, TreeArrays, is_reserved, is_yield

_ALIASES = {"p": "probability", "prob": "probability", "weight": "probability", "salary": "wage", "cpi": "inflation"}
_DATES = ("year", "years", "time", "t", "period", "date", "dt", "period_years")
_RATES = ("inflation", "cash_rate")
_A_MATURITY = re.compile(r"yield_?(\d+(?:[.,_]\d+)?)_?(?:y|yr|yrs|years?)?")
# Bounds on log growth: the typical value per year, and any single value per root year.
_TYPICAL_AT_MOST = 0.45
_SINGLE_AT_MOST = 3.0
_SAMPLE = 1_000
# What -99.99 and 999 become in a file of per cents.
_CODES = (-0.9999, -0.999, 9.99, 9.999, 9.9999)


def select_assets(tree: TreeArrays, listed: Sequence[str] | None) -> tuple[list[str], list[str]]:
    """The assets, checked to hold returns, and any warnings."""
    candidates = [name for name in tree.series if not is_reserved(name)]
    assets = candidates if listed is None else [resolve(name, candidates, "asset", "assets") for name in listed]
    if len(set(assets)) < len(assets):
        raise InputError("assets: a name is listed twice. Remove one.")
    warnings = []
    for name in candidates:
        meant = _meant_by(name)
        where = f'{tree.origin.source}: the series "{name}"'
        if listed is None and (meant or fold(name) in _DATES):
            cure = f'Did you mean "{meant}"? Rename it' if meant else "Remove it, as `period_years` gives the dates"
            raise InputError(f"{where} would be taken for an asset. {cure}; or, if it is one, list it in `assets`.")
        if meant and name not in assets and meant not in tree.series:
            warnings.append(f'{where} is not used. Did you mean "{meant}"? If so, rename it.')
    if not assets:
        raise InputError(f"{tree.origin.source} has no asset. Add a column of returns for each.")
    for asset in assets:
        tree.required(asset, "an asset needs a return at every node but the root", slice(1, None))
        warnings += _check_returns(tree, asset, listed is not None)
    for name in (*_RATES, *filter(is_yield, tree.series)):
        check_rate(tree, name)
    return assets, warnings


def _meant_by(name: str) -> str | None:
    """The name with a meaning of its own that this one nearly is."""
    if maturity := _A_MATURITY.fullmatch(fold(name)):
        return f"yield_{re.sub('[,_]', '.', maturity[1])}"
    return _ALIASES.get(fold(name)) or nearest(name, (*NOT_ASSETS, "probability"), cutoff=0.8)


def log_returns(tree: TreeArrays, assets: Sequence[str], nodes: Ints | None = None) -> Floats:
    """A row for each node, or each of `nodes`, and a column for each asset; the root's row is 0."""
    returns = to_log(_as_given(tree, assets, nodes), tree.returns)
    if tree.returns != "log" and returns.min() == -np.inf:
        row, column = np.argwhere(np.isinf(returns))[0]
        raise InputError(
            f'{tree.place(row if nodes is None else nodes[row])}: "{assets[column]}" loses everything, and this '
            "model works in log returns. Leave it a small residual value."
        )
    return returns


def gross_returns(tree: TreeArrays, assets: Sequence[str], nodes: Ints | None = None) -> Floats:
    """One plus the return, laid out as `log_returns` is; the root's row is 1."""
    values = _as_given(tree, assets, nodes)
    return np.exp(values) if tree.returns == "log" else values + (tree.returns == "simple")


def _as_given(tree: TreeArrays, assets: Sequence[str], nodes: Ints | None) -> Floats:
    values = np.array([tree.series[asset] if nodes is None else tree.series[asset].take(nodes) for asset in assets]).T
    values[0 if nodes is None else nodes == 0] = tree.returns == "gross"
    return values


def to_log(values: Floats, kind: ReturnKind) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return values if kind == "log" else np.log1p(values) if kind == "simple" else np.log(values)


def from_log(values: Floats, kind: ReturnKind) -> Floats:
    return values if kind == "log" else np.expm1(values) if kind == "simple" else np.exp(values)


def _check_returns(tree: TreeArrays, asset: str, listed: bool) -> list[str]:
    values, root = tree.series[asset][1:], tree.series[asset][0]
    cure = (
        f'If the values are per cents, set percent = ["{asset}"], or percent = true if all returns and rates are; '
        "if they are of another kind, set returns = "
        '"simple", "gross", "log" or "index"; if this is no asset, list the assets in the parameter `assets`.'
    )
    bound = _SINGLE_AT_MOST * np.sqrt(max(1, *tree.period_years))
    for node in (int(values.argmin()), int(values.argmax())):
        growth = to_log(values[node : node + 1], tree.returns)[0]
        if np.isnan(growth) or growth > bound or (tree.returns == "log" and growth < -2 * bound):
            raise InputError(
                f'{tree.place(node + 1)}: "{asset}" is {values[node]:g}, which cannot be a {tree.returns} return. '
                + cure
            )
    # The first nodes are the likeliest, so none of them may stand for its neighbours.
    sample = np.r_[: min(len(values), _SAMPLE), _SAMPLE : len(values) : 1 + len(values) // _SAMPLE]
    years = np.maximum(1, tree.period_years)[tree.stage[1:][sample] - 1]
    growth = to_log(values[sample], tree.returns)
    typical = _median_nearest_zero(growth / years, np.add.reduceat(tree.path_probability[1:], sample))
    doubts = []
    # Gross returns read as simple ones over long periods look modest per year, but none of them is ever low.
    if abs(typical) > _TYPICAL_AT_MOST or (growth.min() > 0.6 and np.median(growth) < 0.9 and years.max() < 8):
        node = 1 + int(sample[np.argsort(growth)[len(growth) // 2]])
        doubt = (
            f'{tree.place(node)}: "{asset}" is {tree.series[asset][node]:g}, and half its values are as far out. '
            f"As {tree.returns} returns they mean {np.expm1(typical):+.0%} a year. {cure}"
        )
        if not listed:
            raise InputError(doubt)
        doubts.append(doubt)
    if tree.origin.generator is None and not doubts:
        doubts += _doubt_levels(tree, asset, listed)
        if (coded := np.isin(values.round(8), _CODES)).any() and np.median(np.abs(growth)) < 0.3:
            doubts.append(
                f'{tree.place(int(coded.argmax()) + 1)}: "{asset}" is {values[coded.argmax()]:.2%}, and was read so. '
                "If that is a code for a missing value, give the return instead."
            )
    if not np.isnan(root) and root not in (0, 1):
        doubts.append(f'{tree.place(0)}: the root has no return, so its value for "{asset}" is not used.')
    return doubts


def _median_nearest_zero(values: Floats, weights: Floats) -> float:
    """One crash among two branches, or several unlikely ones, is not what the asset usually does."""
    order = np.argsort(values)
    below = np.cumsum(weights[order] + 1e-300) / (weights + 1e-300).sum()
    low, high = values[order[np.searchsorted(below, [0.5 - 1e-9, 0.5 + 1e-9]).clip(max=len(order) - 1)]]
    return float(np.clip(0, low, high))


def _doubt_levels(tree: TreeArrays, asset: str, listed: bool) -> list[str]:
    """An index, a price or a return since today stays near its parent's value. A period's return does not."""
    if tree.stages < 3:
        return []
    values, years = tree.series[asset], np.array(tree.period_years)
    nodes = np.arange(tree.at(2).start, len(tree), 1 + len(tree) // (10 * _SAMPLE))

    def size(logs: Floats) -> float:
        return float(np.sqrt(np.mean(np.nan_to_num(logs, posinf=0, neginf=0) ** 2)))

    own, before = (to_log(values[where], tree.returns) for where in (nodes, tree.parent[nodes]))
    if not np.isfinite([own, before]).all() or size(own - before) >= 0.75 * size(own):
        return []
    first, last = (size(to_log(values[tree.at(stage)], tree.returns)) for stage in (1, tree.stages))
    builds_up = last / years[-1] > 1.6 * first / years[0]
    large = last / years[-1] > 0.12
    is_price = tree.returns == "simple" and own.min() > 0 and np.median(own) > 0.09 * years.max() and np.ptp(own) > 0.01
    if not (is_price or (builds_up and (large or (values[0] == 1 and tree.returns == "gross")))):
        return []
    doubt = (
        f'{tree.origin.source}: each value of "{asset}" stays near the one before it, as a price, an index level or '
        f'a cumulative return does. If these are levels, set returns = "index" and give today\'s level too'
    )
    if builds_up and large and tree.returns == "gross" and not listed:
        raise InputError(f"{doubt}; if they are each period's own returns, list the asset in the parameter `assets`.")
    return [f"{doubt}. They were read as each period's own {tree.returns} returns."]


def check_rate(tree: TreeArrays, name: str) -> None:
    values = tree.series.get(name, np.zeros(0))
    largest = 1.0 if name != "cash_rate" else max(1.0, 1.3 ** max(tree.period_years) - 1)
    sample = values[:: 1 + len(values) // (10 * _SAMPLE)]
    sizes = np.abs(sample[~np.isnan(sample)])
    if (len(sizes) and np.median(sizes) > largest / 2) or (values <= -1).any():
        node = int(np.nanargmax(np.abs(values)))
        raise InputError(
            f'{tree.place(node)}: "{name}" is {values[node]:g}, which would be {values[node]:.0%}. '
            f'Write rates as fractions, such as 0.02, or set percent = ["{name}"].'
        )
