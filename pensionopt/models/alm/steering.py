"""How a fund is steered: its kind of policy, its sponsor's rate, its hedge, its ladders, top-ups and cuts."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from pensionopt.parameters import AS_PER_CENT, Count, NonNegative, Number, Parameters, Rate, parameter_error

Searched = Literal["fixed_mix", "glide_path", "funding_ratio"]
ON_PATHS_ONLY = ("indexation_ladder", "contribution_ladder", "top_up_below", "cut_below")
PATH_POLICIES = '"given", "fixed_mix", "glide_path" or "funding_ratio"'


def _at_most(most: float, example: str) -> AfterValidator:
    def check(value: float) -> float:
        if value > most:
            raise ValueError(f'{value:g} would be {value:.0%}. Write it as a share, such as "{example}".')
        return value

    return AfterValidator(check)


FundingRatio = Annotated[Number, Field(gt=0), _at_most(10, "105%"), AS_PER_CENT]
Hedge = Annotated[NonNegative, _at_most(2, "50%"), AS_PER_CENT]


class IndexationStep(Parameters):
    funding_ratio: FundingRatio
    """The funding ratio of this step."""
    share: Annotated[NonNegative, _at_most(2, "100%"), AS_PER_CENT]
    """The share of inflation that is granted at that funding ratio."""


class ContributionStep(Parameters):
    funding_ratio: FundingRatio
    """The funding ratio of this step."""
    rate: Rate
    """The contribution rate at that funding ratio, as a share of the series `wage`."""


def check_knots(policy: str, knots: tuple[float, ...] | None) -> None:
    if knots is None or policy not in ("glide_path", "funding_ratio"):
        return
    example = "years, such as [0, 10, 29]" if policy == "glide_path" else 'funding ratios, such as ["90%", "110%"]'
    too_high = policy == "funding_ratio" and max(knots, default=0) > 10
    if not knots or too_high or any(low >= high for low, high in pairwise(knots)):
        raise parameter_error("knots", f"give rising {example}.")


class SearchedPolicy(Parameters):
    policy: Searched
    """The kind of policy whose best mixes are sought."""
    knots: tuple[NonNegative, ...] | None = None
    """The years or the funding ratios at which the policy has a mix, if not the default ones."""

    @model_validator(mode="after")
    def _check_policy(self) -> Self:
        check_knots(self.policy, self.knots)
        return self


class Steering(Parameters):
    policy: Literal["tree", "given", "fixed_mix", "glide_path", "funding_ratio"] = "tree"
    """What the weights depend on. `tree` chooses them at each node. `given` holds the weights in `portfolio`.
    `fixed_mix`, `glide_path` and `funding_ratio` search for the best constant mix, the best mix by year, or the best
    mix by funding ratio."""
    knots: tuple[NonNegative, ...] | None = None
    """For `glide_path`, the years from today at which a mix is chosen; for `funding_ratio`, the funding ratios."""
    starts: Count | None = None
    """For `fixed_mix`, `glide_path` and `funding_ratio`: search from exactly this many starting points."""
    contribution_rate: Rate | None = None
    """A fixed share of the series `wage` that is paid in at each trading node. The rate is then not chosen."""
    swap_hedge: Hedge | tuple[Hedge, Hedge] = 0.0
    """The share of the expected payments that receiver swaps cover, or [low, high] for the optimiser to choose."""
    indexation_ladder: tuple[IndexationStep, ...] = ()
    """For any policy but `tree`: the share of inflation that is granted, by funding ratio, such as
    [{ funding_ratio = "110%", share = 0 }, ...]."""
    contribution_ladder: tuple[ContributionStep, ...] = ()
    """For any policy but `tree`: the contribution rate, by funding ratio, such as
    [{ funding_ratio = "95%", rate = "30%" }, ...]."""
    top_up_below: FundingRatio | None = None
    """For any policy but `tree`: at each node after the root, the sponsor pays what restores this funding ratio, up to
    `max_top_up`."""
    cut_below: FundingRatio | None = None
    """For any policy but `tree`: after any top-up, members' rights are cut as far as restores this funding ratio."""

    @model_validator(mode="after")
    def _check_steering(self) -> Self:
        for key in ("indexation_ladder", "contribution_ladder"):
            for number, (low, high) in enumerate(pairwise(step.funding_ratio for step in getattr(self, key)), 2):
                if low >= high:
                    raise parameter_error(
                        key,
                        f"step {number} is at a funding ratio of {high:.1%}, after one at {low:.1%}. "
                        "List the steps in order of rising funding ratios.",
                    )
        for key in ON_PATHS_ONLY:
            if self.policy == "tree" and getattr(self, key):
                raise parameter_error(
                    key,
                    'policy = "tree" cannot take a rule that responds to the funding ratio. '
                    f"Set policy = {PATH_POLICIES}, or remove it.",
                )
        if self.contribution_ladder and self.contribution_rate is not None:
            raise parameter_error(
                "contribution_rate", "`contribution_ladder` sets the rate too. Remove one of the two."
            )
        low, high = self._hedge_bounds
        if low > high:
            raise parameter_error("swap_hedge", f"{low:g} is above {high:g}. Give [low, high].")
        if low < high and self.policy == "given":
            raise parameter_error("swap_hedge", 'policy = "given" chooses nothing. Give one number.')
        check_knots(self.policy, self.knots)
        return self

    @property
    def _hedge_bounds(self) -> tuple[float, float]:
        return self.swap_hedge if isinstance(self.swap_hedge, tuple) else (self.swap_hedge, self.swap_hedge)

    @property
    def _reads_the_funding_ratio(self) -> str | None:
        """The first key that responds to the funding ratio, if any does."""
        keys = [key for key in ON_PATHS_ONLY if getattr(self, key)]
        return next(iter(keys), "policy" if self.policy == "funding_ratio" else None)
