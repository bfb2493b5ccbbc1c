"""A stress test's tables, its sentence and its charts."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from pensionopt.formatting import format_number, with_its_error
from pensionopt.modelling.assumptions import curve_in_words, curve_table
from pensionopt.modelling.terms import value_in_words
from pensionopt.presentation import FUNDING_RATIO, Chart, Label, Presentation, dates_tested
from pensionopt.results import Result, Status
from pensionopt.scenarios.shocks import NO_SHOCK
from pensionopt.studies.stress.balance import CAUSES, Balance, Sector

_WEAKEST = 12
_AFTER, _DEFICIT = "funding_ratio_after_worst_shock", "deficit_after_worst_shock"
_COSTS = [f"cost_of_{cause}" for cause in CAUSES]
_CAUSES = (
    "Falls in value",
    "Yields, on the assets",
    "Swaps",
    "Yields, on the liability",
    "Longer lives",
    "Other rises in the liability",
)
_MONEY = {
    "assets": "Assets",
    "liability": "Liability",
    "assets_before": "Assets before",
    "liability_before": "Liability before",
    "shocked.assets": "Assets after",
    "shocked.liability": "Liability after",
    "deficit": "Deficit after",
    "total_deficit": "Total deficit",
    "metrics.assets": "The sector's assets today",
    "metrics.liability": "The sector's liabilities today",
    "metrics.total_deficit": "Total deficit today",
    "objective": "Total deficit after the worst shock",
    "sector_ahead.total_deficit": "Expected total deficit",
    _DEFICIT: "Deficit after it",
    "cost": "In all",
    "amount": "Held by all the funds",
    **dict(zip(_COSTS, _CAUSES, strict=True)),
}
_RATIOS = {
    "funding_ratio": "Funding ratio",
    "metrics.funding_ratio": "The sector's funding ratio today",
    "ranking.funding_ratio": "Funding ratio today",
    "weakest.funding_ratio": "Today",
    f"weakest.{_AFTER}": "After its worst shock",
    "funding_ratio_before": "Funding ratio before",
    "shocked.funding_ratio": "Funding ratio after",
    _AFTER: "Funding ratio after its worst shock",
    f"metrics.{_AFTER}": "The sector's funding ratio after that shock",
    "expected_funding_ratio": "Expected funding ratio",
    "p05": "Funding ratio, 5th percentile",
}


def describe(
    sector: Sector, balances: Mapping[str, Balance], ahead: Mapping[str, pd.DataFrame], years: float
) -> Result:
    """`balances` begins with today's. `ahead` has the tables of the `years` ahead, if those were asked for."""
    ranking, totals = _ranking(sector, balances), _totals(sector, balances)
    shocked = _by_fund(sector, balances, ranking.index)
    by_cause = shocked[["fund", "shock", *_COSTS, "cost"]]
    tables = {
        "ranking": ranking.reset_index(drop=True),
        "weakest": ranking.iloc[:_WEAKEST].reset_index(drop=True),
        "sector": totals,
        "shocked": shocked.drop(columns=[*_COSTS, "cost"]),
        "costs": by_cause,
        "sector_costs": by_cause.drop(columns="fund").groupby("shock", sort=False, as_index=False).sum(),
        **ahead,
        **_assumed(sector),
    }
    if ahead:
        place = ahead["years_ahead"]["fund"].map(dict(zip(ranking["fund"], ranking["rank"], strict=True)))
        tables["years_ahead"] = ahead["years_ahead"].iloc[np.argsort(place, kind="stable")].reset_index(drop=True)
    today = totals.iloc[0]
    worst = totals.iloc[1:].sort_values(["total_deficit", "funding_ratio"], ascending=[False, True]).iloc[0]
    metrics = {"funds": len(ranking)} | dict(today.drop("shock"))
    metrics |= {_AFTER: worst["funding_ratio"], "funds_under_floor_after_worst_shock": worst["funds_under_floor"]}
    message = _sentence(sector, ranking, today, worst)
    if ahead:
        message += _sentence_ahead(ahead["sector_ahead"], years)
    shown = _presentation(sector, tables, years)
    return Result(Status.EVALUATED, message, worst["total_deficit"], {}, metrics, tables, presentation=shown)


def _ranking(sector: Sector, balances: Mapping[str, Balance]) -> pd.DataFrame:
    """Indexed by the funds' rows in their own table."""
    today, (_, *names), (_, *after) = sector.today, balances, balances.values()
    ratios, funds = np.array([one.funding_ratio for one in after]), np.arange(len(today.assets))
    worst = ratios.argmin(axis=0)
    table = pd.DataFrame(
        {
            "fund": sector.funds.names,
            "assets": today.assets,
            "liability": today.liability,
            "duration": today.liability_duration,
            "funding_ratio": today.funding_ratio,
            "worst_shock": np.array(names)[worst],
            _AFTER: ratios[worst, funds],
            _DEFICIT: np.array([one.deficit for one in after])[worst, funds],
            "fall": today.funding_ratio - ratios[worst, funds],
        }
    )
    order = sector.terms.rank_by
    table = table.sort_values(
        list(dict.fromkeys([order, _AFTER])), ascending=[order not in (_DEFICIT, "fall"), True][: 1 + (order != _AFTER)]
    )
    table.insert(0, "rank", funds + 1)
    return table


def _totals(sector: Sector, balances: Mapping[str, Balance]) -> pd.DataFrame:
    """One fund's surplus does not fill another's deficit."""
    return pd.DataFrame(
        {
            "shock": name,
            "assets": one.assets.sum(),
            "liability": one.liability.sum(),
            "funding_ratio": one.assets.sum() / one.liability.sum(),
            "total_deficit": one.deficit.sum(),
            "underfunded_funds": one.below(1).sum(),
            "funds_under_floor": one.below(sector.terms.floor).sum(),
        }
        for name, one in balances.items()
    )


def _by_fund(sector: Sector, balances: Mapping[str, Balance], order: pd.Index) -> pd.DataFrame:
    """A row for each fund and shock, with the funds in this order."""
    before = {f"{name}_before": getattr(sector.today, name) for name in ("assets", "liability", "funding_ratio")}
    parts = [
        pd.DataFrame(
            {"fund": sector.funds.names, "shock": shock, **before}
            | {name: getattr(one, name) for name in ("assets", "liability", "funding_ratio", "deficit")}
            | dict(zip(_COSTS, one.costs.T, strict=True))
            | {"cost": one.costs.sum(axis=1)}
        )
        for shock, one in balances.items()
        if shock != NO_SHOCK
    ]
    rows = order.to_numpy()[:, None] + len(order) * np.arange(len(parts))
    return pd.concat(parts).iloc[rows.ravel()].reset_index(drop=True)


def _assumed(sector: Sector) -> dict[str, pd.DataFrame]:
    funds, amounts = sector.funds, sector.funds.holdings.sum(axis=0)
    durations = (funds.holdings * sector.today.durations).sum(axis=0) / np.where(amounts != 0, amounts, np.nan)
    held = {"asset": funds.assets, "amount": amounts, "share": amounts / amounts.sum(), "duration": durations}
    return {"assumed_holdings": pd.DataFrame(held)} | curve_table(sector.curve)


def _sentence(sector: Sector, ranking: pd.DataFrame, today: pd.Series, worst: pd.Series) -> str:
    weakest, count = ranking.loc[ranking[_AFTER].idxmin()], len(ranking)
    ratios = (format_number(weakest[name], "share") for name in ("funding_ratio", _AFTER))
    own = "is {} funded today, and {} after ".format(*ratios) + f'"{weakest["worst_shock"]}"'
    if (ranking["fall"] <= 0).all():
        ratio = format_number(weakest["funding_ratio"], "share")
        return f"No shock lowers a funding ratio at once. The weakest fund is {weakest['fund']}, at {ratio} today."
    if count == 1:
        return f"{weakest['fund']} {own}, its worst shock."
    under = worst["funds_under_floor"]
    if not worst["total_deficit"] and not under:
        return f"No shock leaves any of the {count:,} funds in deficit. The weakest is {weakest['fund']}: it {own}."
    return (
        f'By its total deficit, the worst shock for the sector is "{worst["shock"]}". It takes that deficit from '
        f"{format_number(today['total_deficit'])} to {format_number(worst['total_deficit'])}, and leaves {under:,} of "
        f"{count:,} funds under the floor of {100 * sector.terms.floor:.4g}%, against {today['funds_under_floor']:,} "
        f"today. The weakest fund is {weakest['fund']}: it {own}."
    )


def _sentence_ahead(sector: pd.DataFrame, years: float) -> str:
    calm, worst = sector.iloc[0], sector.loc[sector["total_deficit"].iloc[1:].idxmax()]
    without, after = (
        with_its_error(row["total_deficit"], row["total_deficit_standard_error"]) for row in (calm, worst)
    )
    return (
        f" In {years:g} years, if every fund keeps its mix, the expected total deficit is {without} without a shock, "
        f'and {after} after "{worst["shock"]}".'
    )


def _presentation(sector: Sector, tables: Mapping[str, pd.DataFrame], years: float) -> Presentation:
    terms, floor = sector.terms, f"{100 * sector.terms.floor:.4g}%"
    runs_dry = "years_ahead" in tables and bool(tables["years_ahead"]["runs_dry_probability"].any())
    labels = {name: Label(text, "money") for name, text in _MONEY.items()}
    labels |= {name: replace(FUNDING_RATIO, text=text) for name, text in _RATIOS.items()}
    labels |= {
        "duration": Label("Duration in years", "years", decimals=1),
        "fall": Label("Fall in the funding ratio" * (terms.rank_by == "fall"), "share"),
        "share": Label("Share", "share"),
        "year": Label("Year", "years"),
        "funds": Label("Funds", "count"),
        "underfunded_funds": Label("Funds in deficit" * (terms.floor != 1), "count"),
        "funds_under_floor": Label(f"Funds under {floor}", "count"),
        "metrics.underfunded_funds": Label("Funds in deficit today", "count"),
        "metrics.funds_under_floor": Label(f"Funds under {floor} today", "count"),
        "funds_under_floor_after_worst_shock": Label(f"Funds under {floor} after that shock", "count"),
        "sector_ahead.funds_under_floor": Label(f"Expected number of funds under {floor}"),
        "under_floor_probability": Label(f"Chance of being under {floor}", "share"),
        "runs_dry_probability": Label("Chance of running out of money" * runs_dry, "share"),
        "ever_underfunded_probability": Label("Chance of a deficit at some time until then", "share"),
    }
    causes = tuple(name for name in _COSTS if tables["costs"][name].any())
    labels |= {name: Label("") for name in _COSTS if name not in causes}
    first = {_DEFICIT: "largest deficit", "fall": "largest fall"}.get(terms.rank_by, "weakest")
    captions = {
        "sector": "The sector, after each shock",
        "ranking": f"The funds, the {first} first",
        "sector_costs": "What each shock costs the sector at once, by cause. A negative cost is a gain",
        "sector_ahead": f"The sector in {years:g} years, if every fund keeps its mix",
        "years_ahead": f"Each fund in {years:g} years, at its own mix",
        "shocked": "Each fund before and after each shock",
        "costs": "What each shock costs each fund at once, by cause",
        "assumed_holdings": "What the funds hold",
    }
    count, line = len(tables["ranking"]), None if terms.floor == 1 else terms.floor
    title = f"The first {_WEAKEST} of {count:,} funds, the {first} first" if count > _WEAKEST else captions["ranking"]
    charts = [
        Chart("bar", title, "weakest", "fund", ("funding_ratio", _AFTER), FUNDING_RATIO, floor=line),
        Chart("bar", "The sector's total deficit", "sector", "shock", ("total_deficit",), labels["total_deficit"]),
        Chart(
            "bar",
            "What each shock costs the sector at once, by cause",
            "sector_costs",
            "shock",
            causes or ("cost",),
            Label("Cost", "money"),
        ),
    ]
    if count > _WEAKEST:
        title = "Every fund, today and after its worst shock"
        charts.insert(
            1, Chart("scatter", title, "ranking", "funding_ratio", (_AFTER,), labels[_AFTER], names="fund", floor=line)
        )
    if "sector_by_year" in tables:
        title = "The years ahead, if every fund keeps its mix"
        share = Label("Expected share of the funds in deficit", "share")
        charts.append(Chart("line", title, "sector_by_year", "year", ("underfunding_probability",), share, "shock"))
    assumptions = [(Label(f"Shock: {name}"), value_in_words(shock)) for name, shock in terms.shocks.items()]
    assumptions += [curve_in_words(terms.curve)] if terms.curve else []
    dates = dates_tested(tables["sector_by_year"]["year"].unique().tolist()) if "sector_by_year" in tables else ""
    if "years_ahead" in tables:
        closed = "Each fund pays its benefits, earns no new ones, gets no contributions, and keeps its mix"
        assumptions.append((Label("The years ahead"), closed))
    return Presentation(
        "A stress test of funds as they stand",
        labels,
        {name: caption for name, caption in captions.items() if name in tables},
        tuple(charts),
        key_figures=(
            *("funds", "assets", "liability", "funding_ratio", "total_deficit", "funds_under_floor"),
            *("objective", _AFTER, "funds_under_floor_after_worst_shock"),
        ),
        certainty="The instant figures involve no sampling. Where a duration stands in for the payments, a large move "
        f"in yields is priced only roughly. {dates}".rstrip(),
        assumptions=tuple(assumptions),
    )
