"""The search for a funding-ratio policy under a CVaR rule, against plain NumPy and SciPy's differential evolution.

    python benchmarks/fund.py [--skip-contest]

The fund is the example alm_open_fund: 30 years, six assets, accrual, both ladders, cuts and a hedge. Our time is that
of the whole solve on the example's paths, with its valuation, all its starts and its tables, but no fresh paths.

The first peer projects one policy with the manual's formulas, vectorised over the paths and the payments. Differential
evolution would get nowhere on so slow a function, so it is given our own compiled projection, and only the search
differs. The NumPy projection scores both answers.
"""

import sys
import time
from itertools import pairwise

import numpy as np
from harness import Scoreboard, measure

from pensionopt.studies.study import Study

PATHS, MOST_PATHS, PROJECTIONS, HANDICAP = 10_000, 100_000, 30, 10
TAIL, LIMIT = 0.05, 0.08


def load(paths):
    """The CVaR rule is the only one, so that any weights that sum to 1 will do for differential evolution."""
    settings = {"tree.paths": paths, "analysis.out_of_sample": 0, "rules": {"tail": f"cvar({1 - TAIL}) <= {LIMIT}"}}
    study = Study.read("alm_open_fund").with_settings(settings)
    del study.content["parameters"]["portfolio"]
    return study, study.load()


def projection(tree, fund):
    """From a policy's mixes and hedge to its expected purchasing power, and its highest CVaR over the years."""
    terms, names = tree.origin.liabilities, [*tree.origin.generator.market.assets, *tree.origin.liabilities.bonds]
    yields = [name for name in tree.series if name.startswith("yield_")]
    k = np.arange(1, len(terms.benefits.payments) + 1)
    maturities = [float(name[6:]) for name in yields]
    between = np.array([np.interp(k, maturities, corner) for corner in np.eye(len(yields))])
    shares, rates = (
        np.array([[step.funding_ratio, getattr(step, key)] for step in ladder]).T
        for ladder, key in ((fund.indexation_ladder, "share"), (fund.contribution_ladder, "rate"))
    )

    def at(t, *series):
        return np.column_stack([np.broadcast_to(tree.series[name][tree.at(t)], tree.scenarios) for name in series])

    stages = [(at(t, *yields), np.exp(at(t, *names)), *at(t, "inflation", "wage").T) for t in range(tree.stages + 1)]

    def project(mixes, hedge):
        rights = np.tile(terms.benefits.payments, (tree.scenarios, 1))
        before = np.tile([fund.initial_holdings[name] for name in names], (tree.scenarios, 1)).astype(float)
        prices = (1 + stages[0][0] @ between) ** -k
        assets, liability, power, cvar = before.sum(axis=1), (rights * prices).sum(axis=1), 1, -np.inf
        for (_, _, _, wage), (curve, gross, inflation, _) in pairwise(stages):
            ratio = assets / liability
            weights = np.column_stack([np.interp(ratio, fund.knots, column) for column in mixes.T])
            invested = money = assets + np.interp(ratio, *rates) * wage
            for _ in range(4):
                invested = money - fund.transaction_cost * np.abs(weights * invested[:, None] - before).sum(axis=1)
            earned = rights + terms.accrual.payments * (wage / stages[0][3])[:, None]
            growth = 1 + np.clip(np.interp(ratio, *shares) * inflation, *terms.indexation_bounds)
            opening, prices = prices, (1 + curve @ between) ** -k
            a_year_nearer = np.column_stack([np.ones(len(ratio)), prices[:, :-1]])
            swap = hedge * (earned * (a_year_nearer - opening / opening[:, :1])).sum(axis=1)
            rights = growth[:, None] * np.column_stack([earned[:, 1:], np.zeros(len(ratio))])
            before = weights * invested[:, None] * gross
            assets, liability = before.sum(axis=1) - growth * earned[:, 0] + swap, (rights * prices).sum(axis=1)
            cvar = max(cvar, tail_mean(assets / liability))
            cut = np.minimum(1, assets / (fund.cut_below * liability))
            rights, liability, power = rights * cut[:, None], liability * cut, power * growth * cut / (1 + inflation)
        return power.mean(), cvar

    return project


def tail_mean(ratios):
    worst = round(TAIL * ratios.shape[-1])
    return (1 - np.partition(ratios, worst)[..., :worst]).mean(axis=-1).max()


def ours(paths):
    study, inputs = load(paths)
    small = study.with_settings({"tree.paths": 50, "tree.periods": 3})
    small.run()  # loads the compiled recursion and the solver

    def work():
        result = study.run(inputs)
        return result.tables["policy"][result.assets].to_numpy(), result.metrics["swap_hedge"], result.objective

    return work


def whole_example():
    load(50)[0].with_settings({"tree.periods": 3}).run()
    return lambda: Study.read("alm_open_fund").run().objective


def one_projection():
    inputs = load(PATHS)[1]
    project = projection(inputs.tree, inputs.problem)
    return lambda: project(np.full((3, 6), 1 / 6), 0.25)


def differential_evolution(seconds):
    from scipy import optimize

    from pensionopt.models.alm.paths import layout
    from pensionopt.models.alm.paths.projection import project
    from pensionopt.models.alm.paths.sample import Sample

    study, inputs = load(PATHS)
    fund, assets = inputs.problem, study.prepare(inputs).assets
    sample, fields = Sample.of(fund, inputs.tree, assets), [layout.ASSETS, layout.LIABILITY, layout.PURCHASING_POWER]
    record = np.empty((len(fields), sample.last + 1, PATHS))

    def policy(x):
        mixes = x[:-1].reshape(len(fund.knots), -1)
        return mixes / mixes.sum(axis=1, keepdims=True), x[-1]

    def loss(x):
        """A policy that keeps the rule beats any that does not, as under SciPy's own handling of constraints."""
        course = project(sample, layout.Policy(np.array(fund.knots), *policy(x), True), fields, record)
        breach = tail_mean(course.funding_ratio[1:]) - LIMIT
        return breach if breach > 0 else -course[layout.PURCHASING_POWER][-1].mean()

    bounds = [(0, 1)] * len(fund.knots) * len(assets) + [fund.swap_hedge]
    loss(np.full(len(bounds), 0.2))

    def work():
        deadline = time.perf_counter() + seconds
        # SciPy's default population, 15 for each variable, would leave it only a dozen generations in this time.
        found = optimize.differential_evolution(
            loss, bounds, popsize=3, tol=0, polish=False, rng=1, callback=lambda *_: time.perf_counter() > deadline
        )
        return *policy(found.x), found.nfev

    return work


if __name__ == "__main__":
    board = Scoreboard("The best funding-ratio policy over 30 years, under a CVaR rule")
    peer = board.show(f"One projection in NumPy, {PATHS:,} paths", measure(one_projection, repeats=5))
    search = board.show(f"Our search, {PATHS:,} paths", measure(ours, PATHS, repeats=3))
    board.target("the search's time, in NumPy projections", search.seconds / peer.seconds, at_most=PROJECTIONS)
    board.target("its memory in MB", search.megabytes, at_most=1500)
    board.show("The example as it stands, with its fresh paths", measure(whole_example))
    inputs = load(PATHS)[1]
    score = projection(inputs.tree, inputs.problem)
    power, cvar = score(*search.value[:2])
    board.target("the gap between its objective and NumPy's", abs(power - search.value[2]), at_most=1e-8)
    board.target("its breach of the rule", cvar - LIMIT, at_most=1e-5)
    most = board.show(f"Our search, {MOST_PATHS:,} paths", measure(ours, MOST_PATHS))
    board.target("the growth of its time", most.seconds / search.seconds, at_most=12)
    board.target("the growth of its memory", most.megabytes / search.megabytes, at_most=12)
    if "--skip-contest" not in sys.argv:
        theirs = measure(differential_evolution, HANDICAP * search.seconds)
        board.show("Differential evolution", theirs, f"{theirs.value[2]:,} policies tried")
        their_power, their_cvar = score(*theirs.value[:2])
        print(f"Purchasing power: {power:.3%} by our search, {their_power:.3%} by it, at a CVaR of {their_cvar:.3%}")
        board.target("its time over ours", theirs.seconds / search.seconds, at_least=HANDICAP)
        board.target("our lead in purchasing power", power - their_power, at_least=1e-5)
    board.finish()
