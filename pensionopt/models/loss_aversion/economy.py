"""The paper's economy: one member's career, with equity, bonds, a wage and a valuation rate."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from pensionopt.arrays import Floats
from pensionopt.parameters import Number, Positive, PositiveMoney, Rate, Share, Whole, parameter_error
from pensionopt.readers.life import LifeTable
from pensionopt.readers.schedules import SalaryScale
from pensionopt.scenarios.generator import Draw, Generator

_OLDEST = 130
_Age = Annotated[Whole, Field(lt=_OLDEST)]
_Volatility = Annotated[Rate, Field(ge=0)]


class CareerEconomy(Generator):
    """Scenarios of one member's career, a year at a time from joining to retirement, as `LossAversion` needs them.

    The tree has the log returns `equity` and `bond`, and `contribution`, `liability`, `wage` and the valuation rate
    `yield`. The liability is the value of the final-salary pension earned so far. Start with `age` and
    `contribution_rate`, and `paths` for a fan or `branching` for a tree; then call `generate`.

    Examples
    --------
    >>> import pensionopt as po
    >>> tree = po.CareerEconomy(age=55, initial_wage=50_000, contribution_rate="10%", paths=100).generate()
    >>> tree.stages, round(float(tree.series["contribution"][0]))
    (10, 5000)
    """

    tree_keys: ClassVar[tuple[str, ...]] = ("branching", "reduce_to", "branch_years")

    branching: tuple[Annotated[Whole, Field(ge=1)], ...] | None = None
    """The number of children at each branching, such as [10, 10, 10]. In the years between, a node has one."""
    branch_years: tuple[Whole, ...] | None = None
    """The year of each branching, such as [0, 20, 35]. By default they are evenly spread, from year 0."""
    age: _Age = 20
    """The member's age on joining, which is today, in whole years."""
    retirement_age: _Age = 65
    """The age at which the member retires. The tree ends there, unless `periods` ends it earlier."""
    equity_return: Rate = 0.0796
    """The expected yearly return on equity, compounded continuously."""
    equity_volatility: _Volatility = 0.162
    """The yearly volatility of the log return on equity."""
    bond_return: Rate = 0.0615
    """The expected yearly return on bonds, compounded continuously."""
    bond_volatility: _Volatility = 0.0565
    """The yearly volatility of the log return on bonds."""
    correlation: Annotated[Number, Field(ge=-1, le=1)] = -0.2434
    """The correlation between the log returns on equity and on bonds (rho)."""
    initial_wage: PositiveMoney = 1.0
    """The member's yearly wage today (W_0), which sets the unit of money."""
    wage_growth: Rate = 0.02
    """The expected yearly growth of the wage, on top of the salary scale."""
    wage_equity_volatility: Rate = 0.05
    """The yearly volatility of the part of the wage's growth that moves with equity."""
    wage_volatility: _Volatility = 0.02
    """The yearly volatility of the part of the wage's growth that is independent of the markets."""
    salary_scale: SalaryScale | None = None
    """A salary scale, in place of the quadratic one: its file, or in Python `read_salary_scale(file)`."""
    scale_slope: Number = -0.1865
    """Without `salary_scale`: the linear part of the quadratic scale (h1), which ends at 1, over the whole career."""
    scale_hump: Number = 0.7537
    """Without `salary_scale`: the size of the quadratic scale's hump (h2), which peaks two thirds of the way."""
    initial_rate: Rate = 0.0383
    """The yearly rate at which the liability is valued today (i_0)."""
    mean_rate: Rate = 0.0383
    """The long-run level to which the valuation rate reverts."""
    rate_reversion: Share = 0.1658
    """The share of the way to `mean_rate` that the valuation rate goes each year."""
    rate_volatility: _Volatility = 0.0113
    """The standard deviation of the yearly shock to the valuation rate."""
    contribution_rate: Share = 0.0833
    """The share of the wage paid in at the start of each year."""
    accrual_rate: Share = 0.0167
    """The yearly pension earned by a year's service, as a share of the final wage."""
    life_table: LifeTable | None = None
    """A life table, in place of the Gompertz law: its file, or in Python `read_life_table(file)`."""
    gompertz_mode: Annotated[Positive, Field(lt=_OLDEST)] = 86.0
    """Without `life_table`: the most common age at death, in years."""
    gompertz_dispersion: Annotated[Number, Field(ge=1)] = 10.0
    """Without `life_table`: the spread of the age at death, in years."""
    mortality_factor: Positive = 1.0
    """A factor on the force of mortality, or on a life table's chances of dying. Below 1, lives are longer."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if set(np.ravel(self.period_years)) != {1}:
            raise parameter_error(
                "period_years", "this economy moves a year at a time. Remove it, and see `branch_years`."
            )
        if self.branch_years is not None and len(self.branch_years) != len(self.branching or ()):
            raise parameter_error("branch_years", "give one year for each entry of `branching`.")
        for table, law in (("life_table", "gompertz_"), ("salary_scale", "scale_")):
            if getattr(self, table) and (idle := sorted(key for key in self.model_fields_set if key.startswith(law))):
                raise parameter_error(idle[0], f"it has no effect beside `{table}`. Remove one of the two.")
        self._expected_raises()
        self._survival()
        return self

    @property
    def fan_periods(self) -> int:
        """The years that the tree covers: those up to retirement, unless `periods` gives fewer."""
        career = self.retirement_age - self.age
        if career < 1:
            raise parameter_error("retirement_age", f"it must be above `age`, which is {self.age}.")
        if self.periods and self.periods > career:
            raise parameter_error(
                "periods", f"the member retires after {career} years. Remove it, or raise `retirement_age`."
            )
        return self.periods or career

    @property
    def branches(self) -> tuple[int, ...]:
        stages, counts = self.fan_periods, self.branching or (self.paths or 1,)
        if len(counts) > stages:
            raise parameter_error(
                "branching", f"it has {len(counts)} entries, and the career has {stages} years. Give fewer."
            )
        years = self.branch_years or [number * stages // len(counts) for number in range(len(counts))]
        if any(year >= later for year, later in pairwise([*years, stages])):
            raise parameter_error("branch_years", f"give rising years from 0 to {stages - 1}, counted from today.")
        at = dict(zip(years, counts, strict=False))
        return tuple(at.get(year, 1) for year in range(stages))

    def draw_series(self, draw: Draw) -> Mapping[str, Floats]:
        tree, career, raises = draw.tree, self.retirement_age - self.age, self._expected_raises()
        equity, bond = np.full((2, len(tree)), np.nan)
        wage, rate = np.full(len(tree), self.initial_wage), np.full(len(tree), self.initial_rate)
        liability, alive = np.zeros(len(tree)), self._survival()
        for year in range(1, tree.stages + 1):
            nodes = tree.at(year)
            z1, z2, z3, z4 = draw.normals(year, np.eye(4)).T
            last_wage, last_rate = wage[tree.parent[nodes]], rate[tree.parent[nodes]]
            bond_shock = self.correlation * z1 + np.sqrt(1 - self.correlation**2) * z2
            equity[nodes] = self.equity_return - self.equity_volatility**2 / 2 + self.equity_volatility * z1
            bond[nodes] = self.bond_return - self.bond_volatility**2 / 2 + self.bond_volatility * bond_shock
            wage[nodes] = last_wage * (raises[year - 1] + self.wage_equity_volatility * z1 + self.wage_volatility * z3)
            rate[nodes] = last_rate + self.rate_reversion * (self.mean_rate - last_rate) + self.rate_volatility * z4
            if wage[nodes].min() <= 0:
                raise parameter_error(
                    "wage_volatility", f"a wage falls below 0 in year {year}. Lower the wage's two shocks."
                )
            if rate[nodes].min() <= -0.5:
                raise parameter_error("rate_volatility", f"a valuation rate falls below -50% in year {year}. Lower it.")
            final_wage = last_wage if year == career else wage[nodes] * raises[year : career - 1].prod()
            discount = 1 / (1 + rate[nodes])
            annuity = np.polynomial.polynomial.polyval(discount, alive)
            liability[nodes] = self.accrual_rate * year * final_wage * annuity * discount ** (career - year)
        contribution = self.contribution_rate * wage
        if tree.stages == career:
            contribution[tree.at(career)] = 0
        flows = {"contribution": contribution, "liability": liability}
        return {"equity": equity, "bond": bond, **flows, "wage": wage, "yield": rate}

    def _expected_raises(self) -> Floats:
        """1 + m_t, for t from 1 to retirement."""
        ages = np.arange(self.age, self.retirement_age + 1, dtype=float)
        if self.salary_scale is None:
            u = np.linspace(0, 1, len(ages))
            scale: Floats = 1 + self.scale_slope * (u - 1) + self.scale_hump * (4 * u - 3 * u**2 - 1)
            if scale.min() <= 0:
                raise parameter_error(
                    "scale_hump", f"with `scale_slope` it makes the salary scale {scale.min():.3g}. Keep it above 0."
                )
        else:
            # No pension rests on the wage at retirement itself, so a scale may end a year before.
            ages[-1] = max(ages[-2], min(ages[-1], self.salary_scale.ages[-1]))
            scale = self.salary_scale.at(ages)
        return self.wage_growth + scale[1:] / scale[:-1]

    def _survival(self) -> Floats:
        """The chance of living 0, 1, 2, ... years beyond retirement."""
        if self.life_table is not None:
            return self.life_table.with_mortality(self.mortality_factor).survival(self.retirement_age)
        hazard = np.exp((np.arange(self.retirement_age, _OLDEST + 1) - self.gompertz_mode) / self.gompertz_dispersion)
        return np.exp(-self.mortality_factor * (hazard - hazard[0]))
