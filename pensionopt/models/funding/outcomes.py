"""What a funding result holds."""

import math

import numpy as np
import pandas as pd

from pensionopt.arrays import Floats
from pensionopt.formatting import format_number, with_its_error
from pensionopt.models.funding.moments import Moments
from pensionopt.models.funding.plan import CASH, SUPPLEMENTARY_COST
from pensionopt.models.funding.presentation import presentation
from pensionopt.models.funding.rule import FundingRule
from pensionopt.models.funding.summary import SimulationSummary
from pensionopt.results import Result, SolverReport, Status


def describe(rule: FundingRule, fund: float, moments: Moments, months: Floats, found: SimulationSummary) -> Result:
    plan, money = rule.plan, rule.plan.liability
    payment, holdings = rule.holdings(np.array(fund), money)
    decision = {name: float(amount) for name, amount in ({SUPPLEMENTARY_COST: payment} | holdings).items()}
    tables = {
        "conditions": _conditions(rule),
        "thresholds": pd.DataFrame(rule.thresholds(), columns=["negative", "funding_ratio"]),
        "policy": _policy_table(rule, _ratios_around(fund / money, rule.target)),
        "moments": _moment_table(moments, np.append(months[: -1 : 1 if months[-1] <= 50 else 12], months[-1]), money),
    }
    tables["thresholds"].insert(0, "asset", [*plan.assets, CASH])
    last = tables["moments"].iloc[-1]
    metrics = {
        "amortisation_rate": rule.speed,
        "target_funding_ratio": rule.target,
        "valuation_rate": plan.valuation_rate,
    }
    if plan.benefit is not None and plan.normal_cost is not None:
        metrics |= {"liability": money, "benefit": plan.benefit, "normal_cost": plan.normal_cost}
        metrics["contribution"] = plan.normal_cost + decision[SUPPLEMENTARY_COST]
    metrics["total_supplementary_cost"] = moments.total_payment() * money
    metrics |= {name: last[name] for name in ("expected_fund", "solvency_risk", "contribution_risk")}
    metrics |= _nearest_thresholds(rule) | found.metrics
    metrics["alpha_ff"] = rule.contribution_weight * rule.speed
    metrics["alpha_fal"] = -2 * metrics["alpha_ff"] * rule.target
    tables |= found.tables
    cost = moments.cost() * money * money if np.isfinite(last).all() else math.nan
    return Result(
        Status.OPTIMAL,
        _message(decision, last, cost, found.metrics),
        cost,
        decision,
        metrics,
        tables,
        warnings=[*_warnings(rule, moments), *found.warnings],
        solver=SolverReport("closed form"),
        presentation=presentation(plan, float(months[-1]), found.paths, tables),
    )


def _message(decision: dict[str, float], last: pd.Series, cost: float, simulated: dict[str, float]) -> str:
    payment, *risky, cash = decision.values()
    pay = f"{format_number(abs(payment))} a year {'above' if payment >= 0 else 'below'} the normal cost"
    hold = f"hold {format_number(sum(risky))} in risky assets" + " net of short sales" * (min(risky) < 0)
    rest = f"{format_number(cash)} in cash" if cash >= 0 else f"borrow {format_number(-cash)}"
    advice = (
        f"{pay if payment else 'just the normal cost'} for now, {hold} and {rest}: by year {last['year']:g} the "
        f"fund is expected to reach {format_number(last['expected_fund'])}, against a liability of "
        f"{format_number(last['expected_liability'])}."
    )
    if (limits_cost := simulated.get("limits_cost")) is None:
        return f"Pay {advice}"
    change = f"{'raise' if limits_cost > 0 else 'lower'} the manager's cost of {format_number(cost)}"
    size = with_its_error(abs(limits_cost), simulated["limits_cost_standard_error"])
    effect = f"{change} by {size}" if limits_cost else "cost nothing on any simulated path"
    return f"Without limits, pay {advice} Keeping to the limits until then would {effect}."


def _warnings(rule: FundingRule, moments: Moments) -> list[str]:
    if rule.gap_growth >= 0:
        return [
            f"The plan is not stable: it pays {format_number(rule.speed, 'share')} of a deficit a year, too little to "
            "close it, so the supplementary cost has no total. A lower `contribution_weight` pays faster."
        ]
    if math.isnan(moments.total_payment()):
        return [
            f"The valuation rate is not the spread rate, {rule.plan.spread_rate:.7f}, so the expected supplementary "
            "cost never dies out and has no total."
        ]
    return []


def _policy_table(rule: FundingRule, ratios: Floats) -> pd.DataFrame:
    """The rule at each funding ratio, in money at today's liability."""
    payment, holdings = rule.holdings(ratios * rule.plan.liability, rule.plan.liability)
    return pd.DataFrame({"funding_ratio": ratios, SUPPLEMENTARY_COST: payment} | holdings)


def _ratios_around(today: float, target: float) -> Floats:
    return np.linspace(max(0, min(today, target, 1) - 0.2), max(today, target, 1) + 0.2, 41)


def _moment_table(moments: Moments, months: Floats, money: float) -> pd.DataFrame:
    forms = moments.fund, moments.liability, moments.deficit, moments.payment
    fund, liability, deficit, payment = moments.means(forms, 1, months)
    deficit_squared, payment_squared = moments.means(forms[2:], 2, months)
    return pd.DataFrame(
        {
            "year": months,
            "expected_fund": fund * money,
            "expected_liability": liability * money,
            "expected_deficit": deficit * money,
            "expected_supplementary_cost": payment * money,
            "solvency_risk": deficit_squared * money * money,
            "contribution_risk": payment_squared * money * money,
        }
    )


def _conditions(rule: FundingRule) -> pd.DataFrame:
    plan, rho = rule.plan, rule.discount.long_run
    g, c = 2 * plan.growth + plan.variance, 2 * rule.gap_growth + plan.sharpe_squared
    rows = [
        ("The liability's growth leaves the cost finite", "g < rho", g, rho),
        ("A deficit's growth leaves the cost finite", "c < rho", c, rho),
        ("Today's deficit is expected to die out", "r - tt - k < 0", rule.gap_growth, 0.0),
        ("The risk from today's deficit dies out", "c < 0", c, 0.0),
    ]
    table = pd.DataFrame(rows, columns=["condition", "formula", "value", "bound"])
    return table.assign(holds=table["value"] < table["bound"])


def _nearest_thresholds(rule: FundingRule) -> dict[str, float]:
    """The funding ratios at which the rule starts to borrow, or to sell any asset short."""
    *risky, cash = rule.thresholds()
    return {
        f"{verb}_{side}": nearest(ratios)
        for verb, thresholds in (("borrows", [cash]), ("sells_short", risky))
        for side, nearest in (("below", max), ("above", min))
        if (ratios := [ratio for when, ratio in thresholds if when == side])
    }
