"""What all tree generators share: the shape, the seed, the limit on size, and drawing again."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import accumulate
from operator import mul
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import PrivateAttr, model_validator

from pensionopt import progress
from pensionopt.arrays import Floats
from pensionopt.errors import InputError
from pensionopt.limits import memory, refuse_beyond_memory, refusing_overflow
from pensionopt.parameters import Count, Positive, Whole, parameter_error
from pensionopt.scenarios.shift import liability_factor, shift_yields
from pensionopt.scenarios.shocks import shock_of
from pensionopt.scenarios.transforms import TreeTransforms
from pensionopt.threads import by_parts
from pensionopt.trees.arrays import Origin, ReturnKind, refuse_overflow, vouched_for, with_series
from pensionopt.trees.structure import periods
from pensionopt.trees.tree import ScenarioTree

MAX_FAN_NODES = 10_000_000
# What solving a fund of six assets takes. A tree of the least limit is allowed on any machine.
_BYTES_PER_SOLVED_NODE, _LEAST_LIMIT = 2_500, 1_500_000
_BYTES_PER_NODE, _BYTES_PER_STAGE = 100, 100_000


@dataclass(frozen=True)
class Draw:
    """One drawing of a tree: the shape and the random numbers that a generator's `draw_series` is given.

    Parameters
    ----------
    tree
        The tree to fill. It has its shape, probabilities and dates, and no series yet.
    random
        The NumPy generator from which to take all random numbers, so that a seed fixes the tree.
    warnings
        Sentences for the user. Append to it.
    origin
        Facts to add to the tree's `origin`, such as the generator's own `states` by node.
    known
        How many of the first stages were drawn before. Only built-in generators are given any.
    past
        The generator's `states` at the nodes of those stages.

    Examples
    --------
    >>> import pensionopt as po
    >>> class Noise(po.contracts.Generator):
    ...     def draw_series(self, draw):
    ...         shocks = draw.normals(stage=1, loadings=[[0.2]], match_moments=True)
    ...         return {"stocks": [None, *shocks[:, 0]]}
    >>> round(float(Noise(branching=[10]).generate().series["stocks"][1:].std()), 3)
    0.2
    """

    tree: ScenarioTree
    random: np.random.Generator
    warnings: list[str] = field(default_factory=list)
    origin: dict[str, Any] = field(default_factory=dict)
    known: int = 0
    past: Floats | None = None

    def branches(self, stage: int) -> int:
        """How many children each node of the stage before `stage` has."""
        return int(self.tree.child_count[self.tree.at(stage - 1).start])

    def normals(self, stage: int, loadings: Floats, antithetic: bool = False, match_moments: bool = False) -> Floats:
        """Normal shocks with mean 0: a row for each node of a stage, and a column for each row of `loadings`.

        The two options act within each family of siblings; where the stage does not branch, across the whole stage.

        Parameters
        ----------
        stage
            The stage whose nodes get the shocks, from 1.
        loadings
            A matrix that multiplies independent standard normals, such as `[[0.2]]` for one shock of volatility 20%.
        antithetic
            Pair every draw with its mirror image.
        match_moments
            Make the means exact, and the covariances too, or with too few nodes only the variances.
        """
        loadings = np.atleast_2d(loadings)
        nodes, factors = self.tree.at(stage).stop - self.tree.at(stage).start, loadings.shape[1]
        size = self.branches(stage) if self.branches(stage) > 1 else nodes
        if antithetic:
            half = self.random.standard_normal((nodes // size, size // 2, factors))
            shocks = np.zeros((nodes // size, size, factors))  # an odd one out sits at the mean
            shocks[:, : size - 1 : 2], shocks[:, 1::2] = half, -half
        else:
            shocks = self.random.standard_normal((nodes // size, size, factors))
        if match_moments:
            return matched(shocks, loadings, size // 2 if antithetic else size - 1).reshape(nodes, -1)
        return shocks.reshape(nodes, factors) @ loadings.T


def matched(shocks: Floats, loadings: Floats, freedom: int) -> Floats:
    """`loadings` times shocks (by family, sibling and factor), with each family's means and covariances exact.

    With fewer degrees of freedom than factors, only the means and the variances can be.
    """
    centred = shocks - shocks.mean(axis=1, keepdims=True)
    if freedom >= shocks.shape[2]:
        left, _, right = by_parts(partial(np.linalg.svd, full_matrices=False), centred)
        return math.sqrt(shocks.shape[1]) * left @ right @ loadings.T
    loaded = centred @ loadings.T
    spread = loaded.std(axis=1, keepdims=True)
    return loaded / np.where(spread > 0, spread, 1) * np.linalg.norm(loadings, axis=1)


class Generator(TreeTransforms):
    """The base of every recipe for a tree: give `paths` and `periods` for a fan, or `branching`, and call `generate`.

    A generator of your own declares its parameters as fields, and writes `draw_series`. It sets `return_kind` to
    `simple` or `gross` if its assets do not hold `log` returns. If trees can be drawn from any node, it sets
    `can_continue`, and writes `opening_at` for whatever state it has.

    Examples
    --------
    >>> import pensionopt as po
    >>> class Steady(po.contracts.Generator):
    ...     return_kind = "simple"
    ...     rate: po.contracts.Rate = 0.02
    ...     def draw_series(self, draw):
    ...         return {"cash": [None] + [self.rate] * (len(draw.tree) - 1)}
    >>> Steady(rate="3%", paths=1, periods=2).generate().series["cash"].tolist()
    [nan, 0.03, 0.03]
    """

    return_kind: ClassVar[ReturnKind] = "log"
    # Whether `opening_at` carries all that the future depends on, so that a tree can be drawn from any node.
    can_continue: ClassVar[bool] = False
    # The keys that only a branching tree has.
    tree_keys: ClassVar[tuple[str, ...]] = ("branching", "reduce_to")
    # Whether `draw_series` carries on from `Draw.past`. A subclass may have more state, so none inherits this.
    _carries_on: ClassVar[bool] = False
    _starts_later: bool = PrivateAttr(False)

    paths: Count | None = None
    """For a fan, whose paths part only today: the number of paths. Give it with `periods`, or give `branching`."""
    periods: Count | None = None
    """For a fan: the number of periods in each path."""
    branching: tuple[Count, ...] | None = None
    """For a tree: the number of children of each node, stage by stage, such as [10, 5, 5]."""
    period_years: Positive | tuple[Positive, ...] = 1.0
    """The length of the periods, in years: one number, or one for each stage."""
    seed: Whole = 0
    """The seed of the random numbers. The same seed gives the same tree."""
    max_nodes: Count | None = None
    """A tree with more nodes is refused. By default 10,000,000 for a fan, and else 400,000 for each GB of memory, but
    at least 1,500,000."""

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if self.branching is not None and self.paths is not None:
            raise parameter_error("branching", "give `branching` for a tree or `paths` for a fan, not both.")
        if not self.branching and (self.paths is None or self.fan_periods is None):
            raise parameter_error(
                "", "give `paths` and `periods` for a fan, or `branching`, such as [10, 5, 5], for a tree."
            )
        if self.branching and self.periods not in (None, len(self.branching)):
            raise parameter_error("periods", f"`branching` has {len(self.branching)} stages. Remove `periods`.")
        fan = not self.branching or max(self.branches[1:], default=1) == 1
        nodes = 1 + (
            sum(accumulate(self.branches, mul)) if self.branching else (self.paths or 0) * (self.fan_periods or 0)
        )
        limit = self.max_nodes or (MAX_FAN_NODES if fan else _LEAST_LIMIT)
        if nodes > limit and not (fan or self.max_nodes):
            limit = max(limit, round(int(memory() / _BYTES_PER_SOLVED_NODE), -5))
        if nodes > limit:
            count = f"{nodes:,}" if nodes < 10**30 else f"about 10^{math.log10(nodes):.0f}"
            raise parameter_error(
                "branching" if self.branching else "paths",
                f"this makes {count} nodes, and the limit is {limit:,}. Use fewer branches or stages, "
                "or raise `max_nodes` if this machine has the memory.",
            )
        key = "branching" if self.branching else "paths"
        refuse_beyond_memory(key, nodes, "nodes", _BYTES_PER_NODE, "Use fewer branches or stages.")
        # Each stage is a round of work of its own, however few nodes it has.
        refuse_beyond_memory("periods", len(self.branching or ()) or self.fan_periods or 0, "periods", _BYTES_PER_STAGE)
        periods(self.period_years, len(self.branches))
        return self

    @property
    def _over_cash(self) -> tuple[str, ...]:
        """The assets that are drawn as cash plus a premium."""
        return ()

    def generate(self) -> ScenarioTree:
        """Draw the `ScenarioTree`. The same parameters and `seed` always give the same one.

        Examples
        --------
        >>> import pensionopt as po
        >>> market = po.Market(assets=["stocks"], mean=["6%"], volatility=["18%"])
        >>> po.Lognormal(market=market, branching=[4, 3]).generate()
        <ScenarioTree: 17 nodes, 2 stages, 12 scenarios; series stocks>
        """
        return self._drawn(Draw(self._shape(self.branches), np.random.default_rng(self.seed)))

    def _drawn(self, draw: Draw) -> ScenarioTree:
        with progress.step("Drawing the scenarios"), refusing_overflow(), np.errstate(over="ignore", invalid="ignore"):
            series = {name: np.asarray(values, dtype=float) for name, values in self.draw_series(draw).items()}
        for name in (name for name, values in series.items() if values.shape != (len(draw.tree),)):
            raise InputError(
                f'{type(self).__name__}.draw_series gives "{name}" the shape {series[name].shape}. Give one value for '
                f"each of the {len(draw.tree):,} nodes, the root first."
            )
        drawn = with_series(
            draw.tree, series, warnings=tuple(draw.warnings), yearly_wage="wage" in series, **draw.origin
        )
        refuse_overflow(drawn, series)
        return with_series(self.transformed(drawn), generator=self)

    @abstractmethod
    def draw_series(self, draw: Draw) -> Mapping[str, Floats]:
        """Each series' value at every node. Assets hold returns of the kind `return_kind`, and NaN at the root."""

    @property
    def fan_periods(self) -> int | None:
        """The number of periods of a fan. An economy with a horizon of its own overrides this."""
        return self.periods

    @property
    def branches(self) -> tuple[int, ...]:
        """The number of children of each node, stage by stage, for a fan as for a tree."""
        return self.branching or (self.paths or 1, *[1] * ((self.fan_periods or 1) - 1))

    @property
    def _period_lengths(self) -> tuple[float, ...]:
        return periods(self.period_years, len(self.branches))

    def _todays_state(self, state: Floats) -> Floats | None:
        """The state in which to judge whether the market allows an arbitrage. A later node's may be remote."""
        return None if self._starts_later else state

    def redrawn(self, number: int, **changes: Any) -> Self:
        """The same recipe on other random numbers, to see how much of an answer belongs to one sample.

        Parameters
        ----------
        number
            Which other sample, from 0. Each is independent of this generator's, and of every other number's.
        **changes
            Any other parameters to change, by name.

        Returns
        -------
        Generator
            A copy with another `seed`. Call its `generate` for the tree.

        Examples
        --------
        >>> import pensionopt as po
        >>> economy = po.HullWhite(curve="3%", paths=4, periods=3)
        >>> economy.redrawn(1).seed == economy.redrawn(1).seed != economy.seed
        True
        >>> economy.redrawn(2, paths=10).generate().scenarios
        10
        """
        seed = int(np.random.SeedSequence([self.seed, number], spawn_key=(1,)).generate_state(1)[0])
        redrawn = self.replace(seed=seed, **changes)
        redrawn._starts_later = self._starts_later
        return redrawn

    def as_fan(self, paths: int, number: int = 0) -> Self:
        """The recipe for independent paths from the same economy, on which to judge a decision.

        Parameters
        ----------
        paths
            How many paths to draw.
        number
            Which sample, from 0, as for `redrawn`.

        Returns
        -------
        Generator
            A copy with the same periods and another `seed`. Call its `generate` for the fan.

        Examples
        --------
        >>> import pensionopt as po
        >>> market = po.Market(assets=["stocks"], mean=["6%"], volatility=["18%"])
        >>> po.Lognormal(market=market, branching=[4, 3]).as_fan(100).generate()
        <ScenarioTree: 201 nodes, 2 stages, 100 scenarios; series stocks>
        """
        stages = len(self.branches)
        shape = {"paths": paths, "periods": stages, "max_nodes": 1 + paths * stages}
        return self.redrawn(number, **shape, **dict.fromkeys(self.tree_keys))

    def continued(self, tree: ScenarioTree, node: int, number: int) -> Self:
        """The recipe for the stages that remain, seen from a later node. It suits a generator that `can_continue`.

        Parameters
        ----------
        tree
            A tree that this generator drew.
        node
            The node's position in the tree's arrays. It must have children.
        number
            Which sample, from 0, as for `redrawn`.

        Returns
        -------
        Generator
            A copy for which that node is today. Call its `generate` for the tree.

        Examples
        --------
        >>> import pensionopt as po
        >>> economy = po.HullWhite(curve="3%", paths=4, periods=3)
        >>> tree = economy.generate()
        >>> later = economy.continued(tree, node=1, number=0).generate()
        >>> later.stages, bool(abs(later.series["yield_10"][0] - tree.series["yield_10"][1]) < 1e-9)
        (2, True)
        """
        stage, left = int(tree.stage[node]), tree.stages - int(tree.stage[node])
        shift = shock_of(tree)
        as_drawn, grown = shift_yields(tree, -shift.yield_shift), liability_factor(shift, tree.years)[stage] - 1
        changes = self.opening_at(as_drawn, node) | {
            "shift": self.shift and shift.replace(liability=grown),
            "branching": self.branching and self.branching[:left],
            "periods": left,
            "reduce_to": self.reduce_to and self.reduce_to[:left],
            "period_years": tree.period_years[stage:],
            "by_stage": {name: v[stage:] if isinstance(v, tuple) else v for name, v in self.by_stage.items()},
            "liabilities": self.liabilities and self.liabilities._seen_from(tree, node),
        }
        continued = self.redrawn(number, **changes)
        continued._starts_later = True
        return continued

    def opening_at(self, tree: ScenarioTree, node: int) -> dict[str, Any]:
        """The parameters that make a node's state today's. A generator that sets `can_continue` writes this."""
        return {}

    def _warn_if_too_thin(self, draw: Draw, risks: int, antithetic: bool = False) -> None:
        needed = 2 * risks if antithetic else risks + 1
        if thin := [count for count in self.branches if 1 < count < needed]:
            draw.warnings.append(
                f"{min(thin)} branches are too thin to match the covariances of {risks} risks, which takes {needed}. "
                "There, only the means and the volatilities are matched."
            )

    def _shape(self, branching: Sequence[int]) -> ScenarioTree:
        parents, probabilities, start, width = [np.array([-1])], [np.ones(1)], 0, 1
        for branches in branching:
            parents.append(np.repeat(np.arange(start, start + width), branches))
            probabilities.append(np.full(width * branches, 1 / branches))
            start, width = start + width, width * branches
        lengths, origin = self._period_lengths, Origin("the generated tree")
        return vouched_for(
            ScenarioTree,
            np.concatenate(parents),
            np.concatenate(probabilities),
            {},
            lengths,
            self.return_kind,
            None,
            origin,
        )
