"""Generators of assets together with inflation, wages and the yield, one family of children at a time."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from pensionopt.arrays import Flags, Floats
from pensionopt.names import fold, resolve_keys
from pensionopt.parameters import Number, fault
from pensionopt.scenarios.generator import Draw, Generator
from pensionopt.scenarios.liabilities import bond_growth
from pensionopt.trees.arbitrage import arbitrage_trades
from pensionopt.trees.tree import NOT_ASSETS, ScenarioTree

FACTORS = ("inflation", "wage", "yield")
_REDRAWS = 400


class Economy(Generator):
    """A state has an entry for each series: the latest log growth, or for the yield its level."""

    _continues: ClassVar[bool] = True

    opening: dict[str, Number] = Field(default_factory=dict)
    """Today's `yield`, and today's `wage` in money, where those series are drawn."""

    @property
    @abstractmethod
    def _names(self) -> list[str]:
        """The series drawn, in the order of a state's entries."""

    @abstractmethod
    def _children(self, draw: Draw, years: float, states: Floats) -> tuple[Floats, Floats]:
        """From states by family, sibling and series: the period's log growth (or level), and the new states."""

    def _first_state(self) -> Floats:
        return np.array([self._opening("yield") if name == "yield" else 0.0 for name in self._names])

    @property
    def _avoids_arbitrage(self) -> bool:
        return False

    def _opening(self, name: str, default: float | None = None) -> float:
        value = resolve_keys(
            self.opening, [n for n in self._names if n in ("yield", "wage")], "series to open", "opening"
        ).get(name, default)
        if value is None:
            raise fault(
                "opening", f"give today's {name}, as in opening = {{ {name} = {'0.02' if name == 'yield' else '20'} }}."
            )
        if not (-0.5 < value < 0.5 if name == "yield" else value > 0):
            raise fault(f"opening.{name}", f'{value:g} will not do. Give a positive wage, and a yield such as "2.5%".')
        return value

    def _series(self, draw: Draw) -> Mapping[str, Floats]:
        tree, names = draw.tree, self._names
        if odd := [name for name in names if fold(name) in NOT_ASSETS and name not in FACTORS]:
            raise fault(
                "", f'"{odd[0]}" cannot be drawn. Give it under `by_stage` or `liabilities`, and leave it out here.'
            )
        self._opening("", 1)
        states = self._first_state()[None]
        moves = np.full((len(tree), len(names)), np.nan)
        moves[0] = np.where(np.array(names) == "yield", states[0], np.nan)
        for stage, years in enumerate(tree.period_years, 1):
            branches = draw.branches(stage)
            # Where the stage does not branch, its nodes are drawn as one family, so that moments can be matched.
            families = np.repeat(states[:, None], branches, axis=1) if branches > 1 else states[None]
            grown, states = self._sound_children(draw, stage, years, families)
            moves[tree.at(stage)], states = grown.reshape(-1, len(names)), states.reshape(-1, len(names))
        series = dict(zip(names, moves.T.copy(), strict=True))
        if "inflation" in series:
            series["inflation"] = np.expm1(series["inflation"] / np.diff(tree.years, prepend=-1)[tree.stage])
        if "wage" in series:
            series["wage"] = self._opening("wage") * np.exp(tree._along_paths(np.nan_to_num(series["wage"])))
        return series

    def _sound_children(self, draw: Draw, stage: int, years: float, families: Floats) -> tuple[Floats, Floats]:
        """Draw again each family that has an impossible return or, if that is wanted, an arbitrage."""
        check = self._avoids_arbitrage and draw.branches(stage) > 1
        grown, states = np.empty_like(families), np.empty_like(families)
        pending = np.arange(len(families))
        for _ in range(_REDRAWS):
            grown[pending], states[pending] = self._children(draw, years, families[pending])
            faulty = np.asarray(~np.isfinite(grown[pending]).all(axis=(1, 2)))
            if check and not faulty.all():
                sound = pending[~faulty]
                faulty[~faulty] = self._offers_arbitrage(grown[sound], families[sound], years)
            pending = pending[faulty]
            if not len(pending):
                return grown, states
        if not np.isfinite(grown[pending]).all():
            raise fault(
                "",
                f"at stage {stage}, draws keep losing more than everything. Lower the volatilities, "
                "or shorten the periods.",
            )
        raise fault(
            "branching",
            f"with {draw.branches(stage)} branches at stage {stage}, {_REDRAWS} draws all offered an arbitrage. "
            "Use more "
            "branches. If that does not help, the assets allow one: two riskless ones with different returns, or "
            "three bonds from the one yield, cash among them.",
        )

    def _offers_arbitrage(self, grown: Floats, before: Floats, years: float) -> Flags:
        names = self._names
        logs = [grown[..., k] for k, name in enumerate(names) if name not in FACTORS]
        if self.liabilities and "yield" in names:
            level = names.index("yield")
            logs += [
                bond_growth(before[..., level], grown[..., level], term, years)
                for term in self.liabilities.bonds.values()
            ]
        if len(logs) < 2:
            return np.zeros(len(grown), dtype=bool)
        gross = np.exp(np.stack(logs, axis=-1))
        return arbitrage_trades(gross[..., :-1] - gross[..., -1:])[0]

    def _opening_at(self, tree: ScenarioTree, node: int) -> dict[str, Any]:
        return {"opening": {name: float(tree.series[name][node]) for name in ("yield", "wage") if name in self._names}}

    def _asset_count(self) -> int:
        return sum(name not in FACTORS for name in self._names) + (
            len(self.liabilities.bonds) if self.liabilities else 0
        )
