"""The years after each shock, with every fund at its own mix. Nothing is optimised, so every path is an unseen one."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from pensionopt import progress
from pensionopt.arrays import Floats
from pensionopt.errors import InputError
from pensionopt.evaluation.standard_errors import standard_error
from pensionopt.modelling.run import Run
from pensionopt.models.alm import ALM
from pensionopt.names import find, listing, resolve_keys
from pensionopt.results import Result
from pensionopt.scenarios.benefits import Benefits
from pensionopt.scenarios.liabilities import Liabilities
from pensionopt.scenarios.shocks import over_cash
from pensionopt.scenarios.transforms import TreeTransforms
from pensionopt.solvers.roots import find_root
from pensionopt.studies.stress.balance import Balance, Sector
from pensionopt.trees.arrays import with_series
from pensionopt.trees.tree import ScenarioTree

_RUN_OFF_YEARS = np.arange(1.0, 101)
_DURATIONS = 1.5, 45.0


def check(tree: ScenarioTree, sector: Sector) -> None:
    funds, today, origin = sector.funds, sector.today, tree.origin
    for name in {"liability", "benefit", "contribution"} & set(tree.series):
        raise InputError(f'The scenarios have the series "{name}", where each fund has its own. Remove it from [tree].')
    if origin.shift is not None:
        raise InputError("tree.shift: the years ahead follow each shock. Move it to `shocks`.")
    drawn = np.array([find(asset, tree.series) is not None for asset in funds.assets])
    for row, column in np.argwhere((funds.holdings != 0) & ~drawn & (today.durations == 0)):
        raise InputError(
            f'{funds.places[row]} holds "{funds.assets[column]}", for which the scenarios have no returns. Add it to '
            "their market, or give it a duration, such as 1 for cash, so that it follows the curve."
        )
    for row, _ in np.argwhere(funds.holdings < 0):
        raise InputError(
            f"{funds.places[row]} has a negative holding, which no mix for the years ahead can have. Net it off."
        )
    for row, duration in enumerate(today.liability_duration):
        if (schedule := funds.schedules[row]) is not None and not schedule.payments[
            schedule.years > tree.years[-1]
        ].any():
            raise InputError(
                f"{funds.places[row]} has no payment after year {tree.years[-1]:g}, where the scenarios end. Extend "
                "its schedule, or use fewer periods."
            )
        if schedule is None and not _DURATIONS[0] <= duration <= _DURATIONS[1]:
            raise InputError(
                f"{funds.places[row]}: the years ahead need a schedule, or a duration from {_DURATIONS[0]:g} to "
                f"{_DURATIONS[1]:g} years from which to make one."
            )


def take_lasting_parts(balance: Balance) -> dict[str, Any]:
    return {key: balance.shock.take(key) for key in ("means", "volatilities")}


def project(run: Run, sector: Sector, balances: Mapping[str, Balance]) -> dict[str, pd.DataFrame]:
    """All funds meet the same scenarios, so their deficits can be added up path by path."""
    names, floor, tree = sector.funds.names, sector.terms.floor, run.tree
    promises = {row: promise for promise, rows in sector.promises.values() for row in rows}
    promises |= {row: _run_off(sector, row) for row in range(len(names)) if row not in promises}
    by_fund, by_year = [], []
    totals = {shock: np.zeros((2, tree.scenarios)) for shock in balances}

    def estimates(**by_path: Floats) -> dict[str, float]:
        chance, found = tree.path_probability[tree.leaves], dict[str, float]()
        for name, values in by_path.items():
            found |= {name: float(chance @ values), f"{name}_standard_error": standard_error(values, tree)}
        return found

    for row, shock in progress.track(list(product(range(len(names)), balances)), "The years ahead, projection"):
        result = _projected(tree, sector, balances[shock], row, promises[row])
        paths, stages, which = result.tables["paths"], result.tables["stages"], {"fund": names[row], "shock": shock}
        ratio = paths["funding_ratio"].to_numpy().clip(0)  # a fund that has run dry holds nothing
        under = 1.0 * (ratio < floor - 1e-6)
        chances = {f"{name}_probability": paths[name].to_numpy() for name in ("ever_underfunded", "runs_dry")}
        figures = estimates(expected_funding_ratio=ratio, under_floor_probability=under, **chances)
        spread = stages.loc[:, "p05":"ever_underfunded_probability"].clip(lower=0)
        by_fund.append(which | figures | {"p05": spread["p05"].iloc[-1]})
        by_year.append(pd.DataFrame(which | {"year": tree.years} | dict(spread)))
        totals[shock] += paths["shortfall"].to_numpy(), under
    if dry := list(dict.fromkeys(line["fund"] for line in by_fund if line["runs_dry_probability"])):
        run.warnings.append(
            f"In some scenarios, these funds run out of money: {listing(dry, 5)}. Their funding ratio then counts as "
            "0, and the benefits that they could not pay are added to their deficit."
        )
    yearly = pd.concat(by_year, ignore_index=True)
    share = yearly.groupby(["shock", "year"], sort=False, as_index=False)["underfunding_probability"].mean()
    sector_ahead = [
        {"shock": shock} | estimates(total_deficit=a, funds_under_floor=b) for shock, (a, b) in totals.items()
    ]
    return {
        "years_ahead": pd.DataFrame(by_fund),
        "years_ahead_by_year": yearly,
        "sector_ahead": pd.DataFrame(sector_ahead),
        "sector_by_year": share,
    }


def _run_off(sector: Sector, row: int) -> Benefits:
    """Payments that fall by one factor each year, and have the fund's duration."""

    def promise(factor: float) -> Benefits:
        share, inflation = sector.funds.indexation[row], sector.terms.expected_inflation
        return Benefits(benefits=factor**_RUN_OFF_YEARS, indexation=share, expected_inflation=inflation)

    wanted = sector.today.liability_duration[row]
    return promise(find_root(lambda factor: sector.worth(promise(factor))[1] - wanted, 0.05, 1.5, tolerance=1e-10))


def _projected(market: ScenarioTree, sector: Sector, balance: Balance, row: int, promise: Benefits) -> Result:
    """It starts from the balance sheet after the shock, and goes back at once to the mix from before it."""
    funds, generator = sector.funds, market.origin.generator
    held = {asset: column for column, asset in enumerate(funds.assets) if funds.holdings[row, column]}
    drawn = [asset for asset in funds.assets if find(asset, market.series)]
    if funds.schedules[row] is not None:
        promise = promise.replace(longer_lives=balance.shock.longer_lives)
    size, schedule = balance.liability[row] / sector.worth(promise, balance.move)[0], promise.benefits
    schedule = replace(schedule, payments=size * schedule.payments * (schedule.years > 0))
    bonds = {asset: balance.durations[row, column] for asset, column in held.items() if asset not in drawn}
    shift: dict[str, Any] = take_lasting_parts(balance) | {"yield_shift": balance.move}
    # A repriced asset earns its new yield, and a premium is earned over the new cash rate. The bonds follow the curve.
    following = [a for a in drawn if balance.durations[row, funds.assets.index(a)] or find(a, over_cash(market))]
    shift["means"] |= {asset: shift["means"].get(asset, 0) + balance.move for asset in following}
    for key in ("means", "volatilities"):
        shift[key] = {
            a: size for a, size in resolve_keys(shift[key], funds.assets, "asset", key).items() if a in (*drawn, *bonds)
        }
    own = {"liabilities": Liabilities(**dict(promise) | {"benefits": schedule}, bonds=bonds), "shift": shift}
    tree = TreeTransforms(**own).transformed(market) if generator is None else generator.replace(**own).generate()
    fund = ALM(
        assets=list(held),
        initial_holdings={asset: balance.holdings[row, column] for asset, column in held.items()},
        initial_cash=balance.swap_gain[row],
        swap_hedge=funds.swap_hedge[row],
        policy="given",
        portfolio={asset: funds.holdings[row, column] / funds.holdings[row].sum() for asset, column in held.items()},
    )
    return fund.solve(with_series(tree, generator=None))
