"""What an ALM result opens with: the answer, how sure that is, and today's policy beside it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pensionopt.arrays import Floats
from pensionopt.formatting import Unit, chance_in_words, format_number, weight_decimals, with_its_error
from pensionopt.modelling.portfolios import in_words
from pensionopt.modelling.run import Run
from pensionopt.models.alm.fund import Fund
from pensionopt.models.alm.risks import EVER, FINAL, FIRST
from pensionopt.presentation import UNTESTED, dates_tested
from pensionopt.results import UNSEEN, Result, error_of


@dataclass(frozen=True)
class Headline:
    """`beside` has the name and the weights of the policy that the proposal is set against, if there is one."""

    run: Run
    fund: Fund
    result: Result
    beside: Mapping[str, Floats]

    @cached_property
    def metrics(self) -> dict[str, float]:
        return {name: value for name, value in self.result.metrics.items() if np.isfinite(value)}

    @property
    def is_optimised(self) -> bool:
        return self.fund.policy != "given"

    @property
    def prefix(self) -> str:
        """That of the figures over the whole horizon which lead."""
        return UNSEEN * (f"{UNSEEN}paths" in self.metrics)

    @cached_property
    def rival(self) -> str:
        held = self.result.tables["trades"]["before"].to_numpy()
        is_todays = all(np.allclose(mix * held.sum(), held) and held.any() for mix in self.beside.values())
        # Only the mix is the rival's own where the hedge or the payments are chosen.
        (low, high), whose = self.fund._hedge_bounds, "today's" if is_todays else "the given"
        return (
            f"{whose} mix and the same hedge"
            if low < high
            else f"{whose} {'mix' if self.fund._chooses_payments else 'policy'}"
        )

    @property
    def own_name(self) -> str:
        return "Proposal" if self.is_optimised else "Given policy"

    @property
    def rivals_name(self) -> str:
        return self.rival.removeprefix("the ").capitalize()

    @cached_property
    def weights(self) -> dict[str, tuple[float, float, float]]:
        """Today's, each with its lowest and highest on the re-drawn trees."""
        own = self.result.tables["trades"]["weight"].to_numpy()
        redraws = self.run.tables.get("redraws") if self.is_optimised else None
        others = own[None] if redraws is None else np.vstack([own, redraws.iloc[:, -len(own) :].to_numpy(dtype=float)])
        ranges = zip(own.tolist(), np.nanmin(others, axis=0).tolist(), np.nanmax(others, axis=0).tolist(), strict=True)
        return dict(zip(self.run.assets, ranges, strict=True))

    @property
    def is_sampled(self) -> bool:
        """Whether another seed could give other weights."""
        return self.is_optimised and self.run.tree.origin.generator is not None

    @property
    def decimals(self) -> int:
        return weight_decimals(self.weights.values()) if self.is_sampled else 1

    def message(self) -> str:
        return " ".join(filter(None, [self._advice(), self._first_period(), self._outlook(), self._payments()]))

    def certainty(self) -> str:
        dates = dates_tested(self.run.tree.years.tolist()) * (self.prefix + EVER in self.metrics)
        return " ".join(filter(None, [self._against_today(), self._steadiness(), self._what_is_missing(), dates]))

    def at_a_glance(self) -> pd.DataFrame:
        """The weights and the risks of the proposal and of its rival, with whiskers."""
        theirs = next(iter(self.beside.values()), np.full(len(self.weights), np.nan))
        part = "Share of the fund" + ", with its range over re-drawn trees" * self._was_redrawn
        rows = [
            (part, name, *own, other, np.nan, np.nan)
            for (name, own), other in zip(self.weights.items(), theirs, strict=True)
        ]
        unseen = f"Chance of underfunding on {self._kind} scenarios, with its standard error"
        for name, when in self.chances().items():
            if UNSEEN + name in self.metrics:
                rows.append(
                    (unseen, when, *self._whiskers(UNSEEN + name), *self._whiskers(f"{UNSEEN}portfolio_{name}"))
                )
        columns = [f"{policy}{end}" for policy in ("proposal", "today") for end in ("", "_low", "_high")]
        return pd.DataFrame(rows, columns=["part", "figure", *columns])

    def chances(self) -> dict[str, str]:
        """When each is counted. With one period all three are the same, and top-ups make the last one nil."""
        years = self.run.tree.years
        found = {FIRST: f"After {_years(years[1])}"}
        if len(years) > 2:
            found[EVER] = f"At some time in {_years(years[-1])}"
        if len(years) > 2 and not self.fund._chooses_payments:
            found[FINAL] = f"After {_years(years[-1])}"
        return found

    @property
    def _kind(self) -> str:
        return "fresh" if self.run.tree.origin.generator else "held-out"

    @property
    def _was_redrawn(self) -> bool:
        redraws = self.run.tables.get("redraws")
        return self.is_optimised and redraws is not None and bool(redraws["objective"].count() > 1)

    def _whiskers(self, name: str) -> tuple[float, float, float]:
        value, error = self.metrics.get(name, np.nan), self.metrics.get(error_of(name), 0)
        return value, value - error, value + error

    def _figure(self, name: str, unit: Unit = "share") -> str:
        is_fitted = self.is_optimised and not name.startswith(UNSEEN)
        return with_its_error(self.metrics[name], None if is_fitted else self.metrics.get(error_of(name)), unit)

    def _chance(self, name: str, draws: float) -> str:
        """On unseen scenarios, with that of today's policy."""
        keys = [key for key in (UNSEEN + name, f"{UNSEEN}portfolio_{name}") if key in self.metrics]
        own, *theirs = (
            chance_in_words(self.metrics[key], self.metrics.get(error_of(key), 0), int(draws)) for key in keys
        )
        return own + "".join(f", against {words} with {self.rival}" for words in theirs)

    def _advice(self) -> str:
        fund, metrics = self.fund, self.metrics
        text = f"{'Hold' if self.is_optimised else 'The given policy holds'} "
        text += in_words(self.result.decision, decimals=self.decimals)
        text += " today" * (fund.policy in ("glide_path", "funding_ratio"))
        if metrics.get("swap_hedge"):
            text += f", with swaps on {metrics['swap_hedge']:.{self.decimals}%} of the payments"
        if fund._chooses_payments and "contribution_rate" in metrics:
            text += f", and contribute {format_number(metrics['contribution_rate'], 'share')} of wages"
        if metrics.get("top_up"):
            text += f", with a top-up of {format_number(metrics['top_up'])} now"
        return f"{text}."

    def _first_period(self) -> str:
        """It leads only where nothing unseen is known of the later ones."""
        if self.prefix or UNSEEN + FIRST not in self.metrics:
            return ""
        draws, years = self.metrics[f"{UNSEEN}first_periods"], _years(self.run.tree.years[1])
        return f"In {draws:,.0f} fresh draws, the chance of underfunding after {years} is {self._chance(FIRST, draws)}."

    def _outlook(self) -> str:
        metrics, prefix, tree = self.metrics, self.prefix, self.run.tree
        years, parts = _years(tree.years[-1]), []
        topped = ", before any top-up," * bool(self.fund._chooses_payments or self.fund.top_up_below)
        name = EVER if prefix + EVER in metrics else FINAL
        when = "at some time in" if name == EVER and tree.stages > 1 else "after"
        when = f"{when} {years}{topped * (name == EVER)}"
        if prefix and prefix + name in metrics:
            parts.append(f"the chance of being underfunded {when} is {self._chance(name, metrics[f'{prefix}paths'])}")
        elif name in metrics and not (self.is_optimised and UNSEEN + FIRST in metrics):
            parts.append(f"the chance of being underfunded {when} is {self._figure(name)}")
        if f"{prefix}expected_funding_ratio" in metrics:
            parts.append(
                f"the funding ratio in {years} is expected to be {self._figure(f'{prefix}expected_funding_ratio')}"
            )
        else:
            parts.append(
                f"the assets in {years} are expected to be {self._figure(f'{prefix}expected_final_assets', 'money')}"
            )
        if prefix and len(parts) > 1:
            return f"{self._where()}, {parts[0]}. T{parts[1][1:]}."
        return f"{self._where()}, {', and '.join(parts)}."

    def _where(self) -> str:
        if self.prefix:
            return f"On {self.metrics[f'{UNSEEN}paths']:,.0f} {self._kind} paths"
        if self.is_optimised:
            return "On the scenarios that it was fitted to, which is optimistic"
        return f"On {self.run.tree.scenarios:,} path{'s' * (self.run.tree.scenarios > 1)}"

    def _payments(self) -> str:
        """What the members and the sponsor give up, where the policy steers that."""
        fund, prefix, parts = self.fund, self.prefix, []
        if f"{prefix}purchasing_power" in self.metrics and (fund.indexation_ladder or fund.cut_below):
            parts.append(
                f"pensions are expected to keep {self._figure(f'{prefix}purchasing_power')} of their purchasing power"
            )
        if fund._goal.counts_payments or fund._chooses_payments:
            name, size = f"{prefix}expected_payments", sum(self.result.decision.values())
            paid = self._figure(name, "money") if abs(self.metrics[name]) > 1e-7 * size else "nothing"
            parts.append(
                f"the sponsor can expect to pay {paid} in all" + ", in today's money" * bool(fund.discount_rate)
            )
        text = ", and ".join(parts) + ", which is optimistic too" * (self.is_optimised and not prefix)
        return f"{text[0].upper()}{text[1:]}." if parts else ""

    def _against_today(self) -> str:
        changes = [key for name in (EVER, FINAL, FIRST) if (key := f"{UNSEEN}{name}_change") in self.metrics]
        if not changes:
            return ""
        change, error = self.metrics[changes[0]], self.metrics.get(error_of(changes[0]), 0)
        if abs(change) <= 2 * error:
            return f"The chance of underfunding differs from that with {self.rival} by no more than noise."
        size = with_its_error(100 * abs(change), 100 * error)
        way = "higher" if change > 0 else "lower"
        return f"The chance of underfunding is {way} than with {self.rival}, by {size} percentage points."

    def _steadiness(self) -> str:
        if not self._was_redrawn:
            return "How far the weights depend on the sample was not measured." * self.is_sampled
        count, widest = self.run.tables["redraws"]["objective"].count(), max(b - a for _, a, b in self.weights.values())
        return f"Over {count} samples from the same economy, a weight differs by up to {100 * widest:.1f} points."

    def _what_is_missing(self) -> str:
        if not self.is_optimised or self.prefix:
            return ""
        if UNSEEN + FIRST in self.metrics:
            return "Only the first period was tested on fresh draws." * (self.run.tree.stages > 1)
        return UNTESTED


def _years(years: float) -> str:
    return f"{years:.4g} year{'' if years == 1 else 's'}"
