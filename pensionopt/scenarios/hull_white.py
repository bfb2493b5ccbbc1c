"""An economy for long horizons: a two-factor Hull-White curve, inflation, wages, and assets that earn a premium."""

from collections.abc import Mapping
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import model_validator

from pensionopt.arrays import Floats
from pensionopt.parameters import Positive, parameter_error
from pensionopt.scenarios.curves import YieldCurve, yield_name
from pensionopt.scenarios.families import arbitrage_sizes, sound_children
from pensionopt.scenarios.generator import Draw, Generator, matched
from pensionopt.scenarios.hull_white_dynamics import ASSETS, FACTORS, INFLATION, PRICES, STATE, WAGE, Dynamics
from pensionopt.scenarios.market import independent_loadings
from pensionopt.trees.arbitrage import state_prices
from pensionopt.trees.tree import ScenarioTree

_USUAL_MATURITIES = (1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 100)
_CLOSE_ENOUGH, _MOST_ADDED = 2.5e-5, 20


class HullWhite(Dynamics, Generator):
    """Scenarios for a whole fund over decades, from today's yield curve: rates, inflation, wages and assets.

    Two factors move the curve. The tree has `inflation`, yields such as `yield_10`, the log returns of the assets in
    `market`, and `wage` if `opening` gives one. `liabilities` adds the liability, the benefits and any number of bond
    funds, all from the same curve.

    Start with `curve`, `market`, `premiums` and `liabilities`, and `paths` and `periods` for a fan or `branching` for a
    tree; then call `generate`.

    Examples
    --------
    >>> import pensionopt as po
    >>> stocks = dict(market={"assets": ["stocks"], "volatility": ["16%"]}, premiums={"stocks": "3.5%"})
    >>> owed = po.Liabilities(benefits=[10] * 20, bonds={"long_bonds": 15})
    >>> tree = po.HullWhite(curve={1: "2%", 30: "3%"}, **stocks, liabilities=owed, paths=100, periods=5).generate()
    >>> [name for name in tree.series if not name.startswith("yield")]
    ['stocks', 'inflation', 'long_bonds', 'liability', 'benefit']
    >>> round(float(tree.series["liability"][0]), 1)
    157.1
    """

    can_continue: ClassVar[bool] = True
    _carries_on: ClassVar[bool] = True

    maturities: tuple[Positive, ...] | None = None
    """The maturities, in years, of the series `yield_1`, `yield_10` and so on. By default, enough to follow today's
    curve closely."""

    @model_validator(mode="after")
    def _check_branches(self) -> Self:
        for stage, (count, years) in enumerate(zip(self.branches, self._period_lengths, strict=True), 1):
            risky = len(self._assets) + min(len(self._long_bonds(years)), 1)
            if self.branching and 1 < count <= risky:
                raise parameter_error(
                    "branching",
                    f"{count} branches at stage {stage} are too thin to avoid arbitrage among {risky} risks and cash. "
                    f"Use at least {risky + 1} wherever the tree branches.",
                )
        return self

    @property
    def _over_cash(self) -> tuple[str, ...]:
        return self._assets

    def draw_series(self, draw: Draw) -> Mapping[str, Floats]:
        tree, maturities = draw.tree, self._maturities()
        draw.warnings.extend(self._warnings())
        needed = self._loadings(1.0).shape[1] + 1
        if thin := [count for count in self.branching or () if 1 < count < needed]:
            draw.warnings.append(
                f"{min(thin)} branches are too thin to match all the economy's correlations, which takes {needed}. "
                "There, those of rates and assets come first, and those of inflation and wages hold only on average."
            )
        yields = np.empty((len(maturities), len(tree)))
        moves = np.full((ASSETS.start + len(self._assets), len(tree)), np.nan)
        yields[:, 0], moves[STATE, 0] = self.curve.at(maturities), self._first_state
        for stage, years in enumerate(tree.period_years, 1):
            nodes, parent = tree.at(stage), tree.parent[tree.at(stage)]
            branches = draw.branches(stage) if self.branching and stage > draw.known else 1
            states = moves[STATE, parent].T.reshape(-1, branches, STATE.stop)
            if draw.past is not None and stage <= draw.known:
                children = draw.past[nodes]
            elif branches > 1:
                attempt = partial(self._attempt, years)
                children = sound_children(draw, stage, states, attempt, self._todays_state(self._first_state))
            else:
                loadings = self._loadings(years)
                children = self._step(states, draw.normals(stage, loadings)[:, None], years)
            moves[:, nodes] = children.reshape(len(parent), -1).T
            yields[:, nodes] = self._yields(moves[FACTORS, nodes].T, tree.years[: stage + 1], maturities).T
            moves[ASSETS, nodes] += (
                years * np.log1p(yields[_position(maturities, years), parent]) * (stage > draw.known)
            )
            if branches > 1 and len(self._long_bonds(years)) > 1:
                self._price_bonds(yields, maturities, tree, stage, self._state_prices(states, children, years))
        series = dict(zip(self._assets, moves[ASSETS], strict=True))
        series["inflation"] = np.expm1(moves[PRICES] / np.diff(tree.years, prepend=-1)[tree.stage])
        if (wage := self._opening().get("wage")) is not None:
            series["wage"] = wage * np.exp(tree.along_paths(np.nan_to_num(moves[WAGE])))
        draw.origin.update(states=moves.T, opens_wage=True)
        return series | dict(zip(map(yield_name, maturities), yields, strict=True))

    def _attempt(self, years: float, draw: Draw, states: Floats) -> tuple[Floats, Floats]:
        children = self._step(states, self._matched_shocks(draw, years, *states.shape[:2]), years)
        # An optimiser would chase any noise in a family's mean returns.
        drawn = np.log(np.exp(children[..., ASSETS]).mean(axis=1, keepdims=True))
        children[..., ASSETS] += years * np.log1p(self._premiums) - drawn
        excess = self._excess(states, children, years, self._long_bonds(years)[-1:])
        flaws = np.zeros(len(states))
        if excess.shape[2] and (unpriced := np.isnan(state_prices(excess)[:, 0])).any():
            flaws[unpriced] = np.maximum(arbitrage_sizes(excess[unpriced]), 1e-300)
        return children, flaws

    def _matched_shocks(self, draw: Draw, years: float, families: int, branches: int) -> Floats:
        """With exact means and covariances; or on too few branches, with those of the traded risks alone."""

        def drawn(covariance: Floats) -> Floats:
            loadings = independent_loadings(covariance)
            normals = draw.random.standard_normal((families, branches, loadings.shape[1]))
            return matched(normals, loadings, branches - 1) if loadings.shape[1] else normals @ loadings.T

        covariance = self._covariance(years)
        if branches > independent_loadings(covariance).shape[1]:
            return drawn(covariance)
        traded = np.r_[FACTORS, ASSETS.start : len(covariance)]
        explained = covariance[:, traded] @ np.linalg.pinv(covariance[np.ix_(traded, traded)], hermitian=True)
        rest = np.ix_(*[np.arange(INFLATION, ASSETS.start)] * 2)
        shocks = drawn(covariance[np.ix_(traded, traded)]) @ explained.T
        left = (covariance - explained @ covariance[traded])[rest]
        shocks[..., INFLATION : ASSETS.start] += drawn(np.where(np.abs(left) > 1e-12 * covariance[rest].max(), left, 0))
        return shocks

    def _excess(self, states: Floats, children: Floats, years: float, durations: Floats) -> Floats:
        """The returns over cash of the assets, and of bonds with these durations."""
        bonds = self._bond_excess(states[..., FACTORS], children[..., FACTORS], durations, years)
        return np.expm1(np.concatenate([children[..., ASSETS], bonds], axis=2))

    def _state_prices(self, states: Floats, children: Floats, years: float) -> Floats:
        """Those of the assets and the longest bond, and where they can be, of the shortest one too."""
        durations = self._long_bonds(years)
        both, longest = (state_prices(self._excess(states, children, years, durations[at])) for at in ([0, -1], [-1]))
        return np.where(np.isnan(both), longest, both)

    def _price_bonds(self, yields: Floats, maturities: Floats, tree: ScenarioTree, stage: int, prices: Floats) -> None:
        """Move the yields at which bonds are sold, so that each family's state prices hold for every bond.

        Two factors move any number of bonds, so among a few children a third one would be a copy of two others, bar
        a trace of convexity. That trace is an arbitrage, and this takes it out.
        """
        years, nodes, families = tree.period_years[stage - 1], tree.at(stage), tree.at(stage - 1)
        cash = (1 + yields[_position(maturities, years), families]) ** years
        for duration in self._long_bonds(years):
            left, sold = duration - years, yields[_position(maturities, duration - years), nodes].reshape(prices.shape)
            forward = cash / (1 + yields[_position(maturities, duration), families]) ** duration
            mispricing = np.nan_to_num(np.vecdot(prices, (1 + sold) ** -left) / forward, nan=1)
            sold[:] = (1 + sold) * mispricing[:, None] ** (1 / left) - 1

    def _long_bonds(self, years: float) -> Floats:
        """The durations of the bond funds that do not mature within a period."""
        durations = np.unique(self.liabilities._durations if self.liabilities else [])
        return durations[durations > years + 1e-6]

    def _maturities(self) -> Floats:
        """A bond's return is exact only if the curve has a point where it is bought, and one where it is sold."""
        chosen = set(self.maturities or _USUAL_MATURITIES)
        for years in set(self._period_lengths):
            chosen |= {years, *self._long_bonds(years), *(self._long_bonds(years) - years)}
        points, curve = np.unique(np.round(list(chosen), 9)), self.curve
        for _ in range(0 if self.maturities else _MOST_ADDED):
            errors = np.abs(np.interp(curve.maturities, points, curve.at(points)) - curve.rates)
            if errors.max() <= _CLOSE_ENOUGH:
                break
            points = np.union1d(points, curve.maturities[errors.argmax()].round(9))
        return points

    def opening_at(self, tree: ScenarioTree, node: int) -> dict[str, Any]:
        """The parameters that make a node today. Refitted to the node's own curve, the model keeps its future."""
        assert tree.origin.states is not None
        state, maturities = tree.origin.states[node], self._maturities()
        points = np.union1d(maturities, np.arange(1.0, maturities[-1] + tree.years[-1]))
        rates = self._yields(state[None, FACTORS], tree.years[: tree.stage[node] + 1], points)[0]
        opening = {"inflation": float(np.expm1(state[INFLATION]))}
        opening |= {"wage": float(tree.series["wage"][node])} if "wage" in self._opening() else {}
        return {"curve": YieldCurve(points, rates), "opening": opening, "maturities": maturities.tolist()}


def _position(maturities: Floats, maturity: float) -> int:
    return int(np.abs(maturities - maturity).argmin())
