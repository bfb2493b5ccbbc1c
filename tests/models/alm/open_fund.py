"""A small open fund on random paths, and the manual's formulas for it, a path at a time, sharing no product code."""

from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy.optimize import brentq

import pensionopt as po

ASSETS = ["stocks", "cash", "long"]
MATURITIES = [1, 8, 25]
BENEFITS = [7.6 - 0.25 * k for k in range(22)]
ACCRUAL = [0.02 * min(k, 26 - k) for k in range(1, 26)]
TERMS = {"benefits": BENEFITS, "accrual": ACCRUAL, "indexation": 0.5, "expected_inflation": 0.02}
TERMS |= {"bonds": {"cash": 1, "long": 12}}
HOLDINGS = {"stocks": 35, "cash": 10, "long": 55}
LADDERS = {
    "indexation_ladder": [{"funding_ratio": 1.02, "share": 0}, {"funding_ratio": 1.25, "share": 1}],
    "contribution_ladder": [{"funding_ratio": 0.95, "rate": 0.26}, {"funding_ratio": 1.3, "rate": 0.12}],
    "top_up_below": 1.0,
    "max_top_up": 2,
    "cut_below": 0.96,
}


def path_table(paths, periods, seed=0, equally_likely=True):
    random, rows = np.random.default_rng(seed), []
    chances = np.full(paths, 1 / paths) if equally_likely else random.dirichlet(np.full(paths, 4))
    for path, chance in enumerate(chances):
        curve, wage = np.array([0.015, 0.025, 0.03]), 18
        rows.append([path, 0, chance, np.nan, np.nan, wage, *curve])
        for period in range(1, periods + 1):
            inflation = random.normal(0.02, 0.02)
            curve, wage = curve + random.normal(0, 0.006) + random.normal(0, 0.002, 3), wage * (1.01 + inflation)
            rows.append([path, period, chance, np.expm1(random.normal(0.05, 0.17)), inflation, wage, *curve])
    names = ["scenario", "period", "probability", "stocks", "inflation", "wage", *(f"yield_{m}" for m in MATURITIES)]
    return pd.DataFrame(rows, columns=names)


def fan(table, period_years=1, **terms):
    return po.Liabilities(**TERMS | terms).add_to(po.ScenarioTree.from_path_table(table, period_years=period_years))


def along_a_path(rows, terms, fund, weights_at):
    """`weights_at(year, funding ratio)` gives the mix. Returns a row for each year."""

    def price(row, term, move=0):
        return (1 + move + np.interp(term, MATURITIES, [row[f"yield_{m}"] for m in MATURITIES])) ** -term

    def ladder(key, field, ratio, otherwise):
        steps = fund.get(key)
        return (
            np.interp(ratio, *zip(*((s["funding_ratio"], s[field]) for s in steps), strict=True))
            if steps
            else otherwise
        )

    def liability(row, rights):
        rate = terms.get("valuation_rate")
        return (rights * ahead) @ (price(row, k) if rate is None else (1 + rate) ** -k)

    k, cost, hedge = np.arange(1.0, 31), fund.get("transaction_cost", 0), fund.get("swap_hedge", 0)
    ahead = (1 + terms["indexation"] * terms["expected_inflation"]) ** k
    rights, accrual = (np.pad(terms[key] or [], (0, 30 - len(terms[key] or []))) for key in ("benefits", "accrual"))
    before = np.array([fund["initial_holdings"].get(asset, 0) for asset in ASSETS], dtype=float)
    assets, owed, power = before.sum(), liability(rows[0], rights), 1.0
    years = [SimpleNamespace(assets=assets, liability=owed, ratio=assets / owed, top_up=0, cut=1, power=1)]
    for year, (p, n) in enumerate(pairwise(rows)):
        now = years[-1]
        weights = np.asarray(weights_at(year, now.ratio))
        now.paid = ladder("contribution_ladder", "rate", now.ratio, fund.get("contribution_rate", 0)) * p["wage"]
        debt = min(0, assets + now.paid - cost * before.sum())

        def unspent(total, weights=weights, before=before, money=assets + now.paid):
            return money - total - cost * np.abs(weights * total - before).sum()

        hold = weights * (0 if debt else brentq(unspent, 0, 1e4, xtol=1e-13))
        now.hold, now.turnover = hold, np.maximum(before - hold, 0).sum() / (before.sum() or 1)
        earned = rights + accrual * p["wage"] / rows[0]["wage"]
        moved = price(p, k, 1e-7) - price(p, k, -1e-7)
        swaps = (earned * ahead) @ (moved - price(p, k) * moved[0] / price(p, 1))
        bonds = hold[1:] @ (moved / price(p, k))[[0, 11]]
        now.hedge_ratio = (bonds + hedge * swaps) / ((earned * ahead) @ moved)
        share = ladder("indexation_ladder", "share", now.ratio, terms["indexation"])
        growth = 1 + np.clip(share * n["inflation"], *terms.get("indexation_bounds") or (-9, 9))
        swap = hedge * (earned * ahead) @ (price(n, k - 1) - price(p, k) / price(p, 1))
        before = hold * [1 + n["stocks"], 1 / price(p, 1), price(n, 11) / price(p, 12)]
        rights = growth * np.append(earned[1:], 0)
        assets, owed = before.sum() + debt / price(p, 1) - growth * earned[0] + swap, liability(n, rights)
        top_up = (
            np.clip(fund["top_up_below"] * owed - assets, 0, fund.get("max_top_up")) if "top_up_below" in fund else 0
        )
        cut = min(1, (assets + top_up) / (fund["cut_below"] * owed)) if "cut_below" in fund else 1
        power *= growth * cut / (1 + n["inflation"])
        ratio = (assets + top_up) / (cut * owed)
        years.append(SimpleNamespace(assets=assets, liability=owed, ratio=ratio, top_up=top_up, cut=cut, power=power))
        assets, rights = assets + top_up, rights * cut
    years[-1].paid = 0
    return years


def simulate(table, terms, fund, weights_at):
    """Each figure by path and year, and the paths' probabilities."""
    groups = [group.to_dict("records") for _, group in table.groupby("scenario")]
    paths = [along_a_path(rows, TERMS | terms, fund, weights_at) for rows in groups]
    figures = {
        key: np.array([[getattr(year, key) for year in path if hasattr(year, key)] for path in paths])
        for key in vars(paths[0][0])
    }
    return SimpleNamespace(**figures, probability=np.array([rows[0]["probability"] for rows in groups]))
