"""What an answer rests on, for its report: the terms, the returns, the curve and the liability."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pensionopt.formatting import format_number
from pensionopt.modelling.run import Run
from pensionopt.modelling.terms import terms_in_words, value_in_words
from pensionopt.names import find, fold, listing
from pensionopt.parameters import Parameters
from pensionopt.presentation import Chart, Label, Presentation
from pensionopt.results import Result
from pensionopt.scenarios.benefits import Benefits, expected_payments
from pensionopt.scenarios.curves import YieldCurve, todays_curve
from pensionopt.scenarios.market import Market
from pensionopt.trees.arrays import is_reserved
from pensionopt.trees.moments import yearly_moments
from pensionopt.trees.tree import ScenarioTree

_MOST_CORRELATED = 16
_WITH = "correlation_with_"
_RATE = Label("Zero rate", "share")
_LABELS = {
    "assumed_returns.series": Label("Asset"),
    "assumed_returns.mean": Label("Mean return a year", "share"),
    "assumed_returns.volatility": Label("Volatility a year", "share"),
    "assumed_returns.given_mean": Label("Mean, as given", "share"),
    "assumed_returns.given_premium": Label("Premium over cash, as given", "share"),
    "assumed_returns.given_volatility": Label("Volatility, as given", "share"),
    "assumed_correlations.series": Label("Asset"),
    "assumed_curve.maturity": Label("Years to maturity", "years"),
    "assumed_curve.rate": _RATE,
    "assumed_payments.year": Label("Year", "years"),
    "assumed_payments.benefit": Label("Pensions earned so far", "money"),
    "assumed_payments.accrual": Label("Earned by one more year of service", "money"),
    "assumed_flows.year": Label("Year", "years"),
    **{f"assumed_flows.{name}": Label(name.capitalize(), "money") for name in ("liability", "benefit", "contribution")},
    "assumed_flows.claim": Label("Claim", "money"),
    "assumed_flows.wage": Label("Wages of the next period", "money"),
    "assumed_drivers.series": Label("Series"),
    "assumed_drivers.mean": Label("Mean a year", "share"),
    "assumed_drivers.volatility": Label("Volatility a year", "share"),
}
_CAPTIONS = {
    "assumed_returns": "Returns, as they are in the scenarios",
    "assumed_correlations": "Correlations within a period, as they are in the scenarios",
    "assumed_drivers": "The market's other series, as given, with their correlations",
    "assumed_flows": "The liability, and the cash flows of the period that ends then, as means over the scenarios",
}
# The tables show these, or they describe the shape of the tree.
_SHOWN_OTHERWISE = ("market", "premiums", "curve", "liabilities", "period_years", "shift", "benefits", "accrual")


def with_assumptions(result: Result, problem: Parameters, run: Run, unused: Sequence[str]) -> Result:
    """`unused` are the problem's parameters that have no effect."""
    tree, shown = run.given_tree, result.presentation
    # A model may word a parameter itself, under the same name.
    own = {label.text for label, _ in shown.assumptions}
    lines = [
        *shown.assumptions,
        *(line for line in terms_in_words(problem, [*unused, "shocks"]) if line[0].text not in own),
    ]
    lines += [(Label(f"Group {name}"), listing(members, 100)) for name, members in run.groups.items()]
    lines += [(Label(f"Rule {rule.name}"), rule.text) for rule in run.rules if "rules" not in result.tables]
    tables = {}
    if tree is not None:
        lines += _scenarios_in_words(tree)
        with np.errstate(all="ignore"):
            tables = _market(tree, [asset for asset in run.assets if asset in tree.series]) | _promise(tree)
        tables |= _drivers(tree)
        if tree.origin.yearly_wage:
            shown = replace(shown, labels={"assumed_flows.wage": Label("Wages a year", "money")} | shown.labels)
    result = replace(result, tables=result.tables | tables)
    return replace(result, presentation=_presented(replace(shown, assumptions=tuple(lines)), result))


def curve_table(curve: YieldCurve) -> dict[str, pd.DataFrame]:
    """None for a flat curve, which takes no chart."""
    if not np.ptp(curve.rates):
        return {}
    return {"assumed_curve": pd.DataFrame({"maturity": curve.maturities, "rate": curve.rates})}


def curve_in_words(curve: YieldCurve) -> tuple[Label, str]:
    points = listing(f"{curve.at(years):.2%} for {years} year{'s' * (years > 1)}" for years in (1, 5, 10, 20, 30))
    return Label("Yield curve today"), points if np.ptp(curve.rates) else f"{curve.rates[0]:.2%} for every maturity"


def _scenarios_in_words(tree: ScenarioTree) -> Iterator[tuple[Label, str]]:
    origin, lengths = tree.origin, tree.period_years
    steps = f"{lengths[0]:.4g}" if len(set(lengths)) == 1 else listing(f"{years:.4g}" for years in lengths)
    unit = "year" if steps == "1" else "years"
    yield Label("Scenarios"), f"{tree.scenarios:,} over {tree.years[-1]:g} years, in periods of {steps} {unit}"
    if (curve := todays_curve(tree)) is not None:
        yield curve_in_words(curve)
    if origin.liabilities is not None:
        owed, years = tree.series["liability"][0], _duration(origin.liabilities, curve)
        yield Label("Liability today", "money"), f"{format_number(owed)}, with a duration of {years:.1f} years"
        yield from terms_in_words(origin.liabilities, _SHOWN_OTHERWISE)
    if origin.generator is None:
        yield Label("Source of the scenarios"), origin.source
    else:
        for label, words in terms_in_words(origin.generator, _SHOWN_OTHERWISE):
            yield replace(label, text=f"Economy: {label.text[:1].lower()}{label.text[1:]}"), words
    if origin.shift is not None:
        yield Label("The scenarios are stressed by"), value_in_words(origin.shift)


def _duration(promise: Benefits, curve: YieldCurve | None) -> float:
    """Macaulay's, at the rates that value it."""
    years, payments = expected_payments(promise)
    rates = promise.valuation_rate if promise.valuation_rate is not None or curve is None else curve.at(years)
    worth = payments * (1 + np.asarray(rates)) ** -years * (years > 0)
    return float(worth @ years / worth.sum())


def _market(tree: ScenarioTree, assets: Sequence[str]) -> dict[str, pd.DataFrame]:
    if not assets:
        return {}
    mean, covariance = yearly_moments(tree, assets)
    volatility = np.sqrt(np.diag(covariance))
    returns = pd.DataFrame({"series": assets, "mean": mean, "volatility": volatility})
    generator = tree.origin.generator
    if (market := getattr(generator, "market", None)) is not None:
        premiums, used = getattr(generator, "premiums", None), getattr(generator, "measure", "") != "risk_neutral"
        means = dict(zip(market.assets, market.mean, strict=True)) if market.mean and used else {}
        given = {"given_mean": means} if premiums is None else {"given_premium": premiums}
        given["given_volatility"] = dict(zip(market.assets, market.volatility, strict=True))
        for column, values in given.items():
            returns[column] = [values.get(find(asset, values), np.nan) for asset in assets]
    tables = {"assumed_returns": returns}
    if len(risky := np.flatnonzero(volatility > 1e-9)) > 1:
        names = [assets[column] for column in risky.tolist()]
        matrix = pd.DataFrame((covariance / np.outer(volatility, volatility))[np.ix_(risky, risky)], columns=names)
        tables["assumed_correlations"] = pd.concat([pd.DataFrame({"series": names}), matrix], axis=1)
    return tables


def _drivers(tree: ScenarioTree) -> dict[str, pd.DataFrame]:
    """The market's rows that are no assets, such as `yield` and `inflation`. They move the liability."""
    market = getattr(tree.origin.generator, "market", None)
    if not isinstance(market, Market) or not (rows := [is_reserved(fold(name)) for name in market.assets]).count(True):
        return {}
    table = pd.DataFrame({"series": market.assets, "mean": market.mean or np.nan, "volatility": market.volatility})
    correlations = pd.DataFrame(market.correlation or [[1.0]], columns=[f"{_WITH}{name}" for name in market.assets])
    return {"assumed_drivers": table.join(correlations)[rows].reset_index(drop=True)}


def _promise(tree: ScenarioTree) -> dict[str, pd.DataFrame]:
    curve, promise = todays_curve(tree), tree.origin.liabilities
    tables = {} if curve is None else curve_table(curve)
    if promise is not None:
        schedules = {"benefit": promise.benefits, "accrual": promise.accrual}
        columns = {name: pd.Series(one.payments, one.years) for name, one in schedules.items() if one is not None}
        tables["assumed_payments"] = pd.DataFrame(columns).rename_axis("year").reset_index()
    flows = {
        name: np.bincount(tree.stage, tree.path_probability * (values if name == "liability" else tree.flow(name)))
        for name in ("liability", "benefit", "contribution", "claim", "wage")
        if (values := tree.series.get(name)) is not None
    }
    return tables | ({"assumed_flows": pd.DataFrame({"year": tree.years} | flows)} if flows else {})


def _presented(shown: Presentation, result: Result) -> Presentation:
    tables, captions = result.tables, dict(_CAPTIONS)
    correlated = list(tables.get("assumed_correlations", ()))[1:]
    labels = _LABELS | {f"assumed_correlations.{asset}": Label(asset, decimals=2) for asset in correlated}
    for column in list(tables.get("assumed_drivers", ()))[3:]:
        heading = f"With {column.removeprefix(_WITH)}" * (len(correlated) <= _MOST_CORRELATED)
        labels[f"assumed_drivers.{column}"] = Label(heading, decimals=2)
    if len(correlated) > _MOST_CORRELATED:
        del captions["assumed_correlations"]
    charts = [Chart("line", "The yield curve today", "assumed_curve", "maturity", ("rate",), _RATE)]
    if "assumed_payments" in tables:
        title, paid = "The pensions to be paid, in today's money", tuple(tables["assumed_payments"].columns[1:])
        charts.append(Chart("line", title, "assumed_payments", "year", paid, Label("Payment a year", "money")))
    if len(flows := tables.get("assumed_flows", ())) > 12:
        title, amounts = captions.pop("assumed_flows"), tuple(flows.columns[1:])
        charts.append(Chart("line", title, "assumed_flows", "year", amounts, Label("Amount", "money")))
    return replace(
        shown,
        labels=labels | shown.labels,
        captions=shown.captions | {name: caption for name, caption in captions.items() if name in tables},
        charts=(*shown.charts, *(chart for chart in charts if chart.table in tables)),
    )
