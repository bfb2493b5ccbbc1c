"""A guarantee's terms, and what they come to period by period on a given tree."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from pensionopt.arrays import Flags, Floats
from pensionopt.models.guarantee.resets import reset_stages
from pensionopt.parameters import (
    Change,
    Count,
    Money,
    Parameters,
    Positive,
    Rate,
    Share,
    Weights,
    Whole,
    parameter_error,
)
from pensionopt.readers.life import LifeTable
from pensionopt.scenarios.shocks import portfolio_value
from pensionopt.trees.assets import by_asset
from pensionopt.trees.tree import ScenarioTree

ONLY_FOR = {
    "benchmark": "benchmark",
    "real": "money_safe",
    "retirement_period": "income",
    "annuity_factor": "income",
    "minimum_income": "income",
    "survival": "income",
}


class Contract(Parameters):
    guarantee: Literal["annual", "money_safe", "terminal", "benchmark", "income"] = "annual"
    """What is guaranteed: a return in every year (`annual`), the money paid in (`money_safe`), a return over the whole
    term (`terminal`), the return of a `benchmark`, or an `income` in retirement."""
    guaranteed_rate: Rate = 0.0
    """The guaranteed yearly return (g), compounded continuously. `money_safe` and `benchmark` do not use it."""
    participation: Share = 1.0
    """The share of the portfolio's return that members are credited (delta); for `benchmark`, of its excess return."""
    liability_share: Annotated[Share, Field(gt=0)] = 1.0
    """The members' share of the initial assets (alpha). The rest is equity."""
    risk_free_rate: Rate = 0.0
    """The yearly rate (r), compounded continuously, for which the tree is risk-neutral. It discounts the cost."""
    initial_assets: Money = 1.0
    """The fund's assets today (A0), in money."""
    contributions: tuple[Money, ...] = ()
    """The money that is paid in at the end of periods 1, 2, ... Nothing is paid in after the list ends."""
    portfolio: Weights | None = None
    """The weights of a portfolio to price beside the cheapest, such as { bonds = "40%", stocks = "60%" }."""
    opening_returns: dict[str, Change] = Field(default_factory=dict)
    """A jump in each asset's value today, such as { stocks = "-30%" }. The fund still holds `portfolio` when it comes,
    and the gain or loss counts in the first period's return."""
    benchmark: Weights | None = None
    """For `benchmark`: the weights whose return is guaranteed."""
    real: bool = False
    """For `money_safe`: guarantee the money's purchasing power, by the tree's series `inflation`."""
    retirement_period: Count | None = None
    """For `income`: the period at whose end the income is fixed."""
    annuity_factor: Positive | None = None
    """For `income`: the money in the account that buys a yearly income of 1."""
    minimum_income: Money = 0.0
    """For `income`: the least yearly income, in money."""
    survival: tuple[Share, ...] | None = None
    """For `income`: a retiree's chance of being alive at the end of each period after retirement."""
    member_survival: tuple[Share, ...] | None = None
    """A member's chance of being alive at the end of each period up to retirement. By default nobody dies."""
    life_table: LifeTable | None = None
    """A life table: its file, or in Python `read_life_table(file)`. With `age`, it gives both survival curves."""
    age: Whole | None = None
    """For `life_table`: the members' age today, in whole years."""
    on_death: Literal["pays", "lapses"] = "pays"
    """Whether the guarantee is settled at the end of the period in which a member dies, or lapses."""
    mixing: Literal["log", "simple"] = "log"
    """Whether the weights mix log returns, as in the paper, or simple returns, as a rebalanced portfolio does."""

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        for key, kind in ONLY_FOR.items():
            if getattr(self, key) and self.guarantee != kind:
                raise parameter_error(
                    key, f'only guarantee = "{kind}" uses it, and this one is "{self.guarantee}". Change either.'
                )
        needed = {"benchmark": ["benchmark"], "income": ["retirement_period", "annuity_factor"]}.get(self.guarantee, [])
        for key in needed + ["survival"] * (self.guarantee == "income" and self.life_table is None):
            if getattr(self, key) is None:
                raise parameter_error(
                    key, f'guarantee = "{self.guarantee}" needs it. {Contract.model_fields[key].description}'
                )
        if (self.life_table is None) != (self.age is None):
            raise parameter_error(
                "age" if self.age is None else "life_table", "`life_table` and `age` go together. Give both."
            )
        for key in ("survival", "member_survival"):
            if getattr(self, key) is not None and self.life_table is not None:
                raise parameter_error(key, "`life_table` gives it already. Remove one of the two.")
            if (np.diff(getattr(self, key) or []) > 0).any():
                raise parameter_error(
                    key, "it rises. Give the chance of being alive at each date, not that of surviving one period."
                )
        if not self.initial_assets and not any(self.contributions):
            raise parameter_error(
                "initial_assets", "with no assets and no contributions there is nothing to guarantee."
            )
        return self


@dataclass(frozen=True)
class Schedule:
    """The terms by stage. `settled[t]` weighs the shortfall at stage t: the share who leave then, discounted.

    `income[t]` is what is paid at stage t for each 1 of yearly income, and `income_weight[t]` weighs what the
    guarantor pays of that. The jumps are the log returns of `opening_returns`, at stage 1. `resets` marks the
    stages at which an annual guarantee's years begin and end.
    """

    terms: Contract
    retirement: int
    guaranteed: Floats
    deposits: Floats
    settled: Floats
    income: Floats
    income_weight: Floats
    benchmark: Floats | None
    jump: Floats
    benchmark_jump: Floats
    resets: Flags

    @classmethod
    def of(cls, terms: Contract, tree: ScenarioTree, assets: list[str]) -> Self:
        last, years = tree.stages, tree.years
        retirement = terms.retirement_period or last
        if terms.retirement_period and retirement >= last:
            raise parameter_error(
                "retirement_period", f"it is {retirement}, and the tree has {last} periods. Leave one for the income."
            )
        if any(terms.contributions[retirement:]):
            end = "retirement" if terms.retirement_period else "the tree's end"
            raise parameter_error(
                "contributions",
                f"it has {len(terms.contributions)} entries, and none may follow {end} at period {retirement}.",
            )
        if terms.real:
            tree.required("inflation", "a guarantee in real terms follows it", slice(1, None))
        alive = _survival(terms, years, retirement)
        leaving = np.zeros(last + 1)
        leaving[1 : retirement + 1] = -np.diff(alive[: retirement + 1]) * (terms.on_death == "pays")
        leaving[retirement] += alive[retirement] * (terms.guarantee != "income")
        discount, lengths = np.exp(-terms.risk_free_rate * years), np.diff(years, prepend=0)
        retired = np.arange(last + 1) > retirement
        deposits = np.zeros(last + 1)
        deposits[1 : len(terms.contributions[:retirement]) + 1] = terms.contributions[:retirement]
        opening, first = 1 + by_asset(terms.opening_returns, assets, "opening_returns"), np.arange(last + 1) == 1
        resets = np.zeros(last + 1, dtype=bool)
        if terms.guarantee in ("annual", "income"):
            resets[: retirement + 1] = reset_stages(years[: retirement + 1])
        return cls(
            terms,
            retirement,
            terms.guaranteed_rate * lengths,
            deposits,
            leaving * discount,
            retired * lengths * alive / (alive[retirement] or 1),
            retired * discount * alive[retirement],
            None if terms.benchmark is None else by_asset(terms.benchmark, assets, "benchmark"),
            first * np.log(portfolio_value(opening, terms.portfolio, assets)),
            first * np.log(1 if terms.benchmark is None else by_asset(terms.benchmark, assets, "benchmark") @ opening),
            resets,
        )

    @property
    def money(self) -> float:
        """All that is paid in."""
        return self.terms.initial_assets + self.deposits.sum()

    @property
    def ratchets(self) -> bool:
        return bool(self.resets[0])

    @property
    def splits(self) -> bool:
        """Whether the paper's split program applies."""
        closed = not (self.deposits.any() or self.settled[:-1].any() or self.jump.any())
        return self.terms.guarantee == "annual" and self.terms.mixing == "log" and closed


def _survival(terms: Contract, years: Floats, retirement: int) -> Floats:
    """The chance of being alive at each stage."""
    if terms.life_table is not None and terms.age is not None:
        return terms.life_table.survival(terms.age, years)
    before = np.ones(retirement) if terms.member_survival is None else np.array(terms.member_survival)
    after = np.array(terms.survival or ())
    for key, given, needed, span in (
        ("member_survival", before, retirement, "up to retirement"),
        ("survival", after, len(years) - 1 - retirement, "after retirement"),
    ):
        if len(given) != needed:
            raise parameter_error(key, f"it has {len(given)} entries. Give {needed}, one for each period {span}.")
    return np.concatenate([[1.0], before, before[-1] * after])
