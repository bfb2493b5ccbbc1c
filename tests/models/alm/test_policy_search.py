"""The search for a policy, against exhaustive search; its prices and conflicts; and the paths that it has not seen."""

import numpy as np
import pyomo.environ as pyo
import pytest

import pensionopt as po
from pensionopt.models.alm import on_paths
from pensionopt.models.alm.paths import search
from tests.models.alm.open_fund import ASSETS, HOLDINGS, LADDERS, TERMS, fan, path_table, simulate
from tests.models.alm.test_open_fund import ECONOMY

FUND = {"initial_holdings": HOLDINGS, "transaction_cost": 0.004, "contribution_rate": 0.2}
TABLE, NO_CASH = path_table(20, 3), {"no_cash": "cash == 0"}
SHARES = np.linspace(0, 1, 41)


@pytest.fixture(scope="module")
def paths():
    return fan(TABLE)


@pytest.fixture(scope="module")
def grid():
    """The formulas' course for each share of stocks, the rest being in the long bond."""
    return [simulate(TABLE, {}, FUND, lambda *_, share=share: [share, 0, 1 - share]) for share in SHARES]


def surplus(course, penalty):
    gap = course.assets[:, -1] - course.liability[:, -1]
    return np.minimum(gap, penalty * gap).mean()


def ratios(course):
    return np.sort(course.assets / course.liability, axis=0)[:, 1:]


HOLDS = {
    "cvar(80%) <= 2%": lambda c: (1 - ratios(c)[:4].mean(axis=0)).max() <= 0.02,
    "funding_ratio >= 93%": lambda c: ratios(c).min() >= 0.93,
    "probability(funding_ratio < 100%) <= 10%": lambda c: (ratios(c) < 1 - 1e-6).mean(axis=0).max() <= 0.1,
    "mean_shortfall <= 0.5%": lambda c: (
        (np.maximum(c.liability - c.assets, 0).sum(0) / c.liability.sum(0)).max() <= 0.005 + 1e-7
    ),
    "turnover <= 20%": lambda c: c.turnover.max() <= 0.2 + 1e-6,
    "hedge_ratio >= 55%": lambda c: c.hedge_ratio.min() >= 0.55 - 1e-6,
}


@pytest.mark.parametrize("rule", HOLDS)
def test_a_fixed_mix_under_each_rule_against_exhaustive_search(paths, grid, rule):
    result = po.ALM(**FUND, policy="fixed_mix", shortfall_penalty=1, starts=3).solve(paths, rules=NO_CASH | {"r": rule})
    allowed = [row for row, course in enumerate(grid) if HOLDS[rule](course)]
    best = max(allowed, key=lambda row: surplus(grid[row], 1))
    assert result.status == "locally_optimal" and best < len(SHARES) - 1
    assert surplus(grid[best], 1) - 1e-6 <= result.objective <= surplus(grid[best + 1], 1)
    assert result.tables["rules"]["binds"][1] and result.tables["rules"]["shadow_price"][1] >= 0


@pytest.mark.parametrize("policy", ["glide_path", "funding_ratio"])
@pytest.mark.parametrize("objective", ["mean_cvar", "utility", "cost", "purchasing_power"])
def test_the_reported_mixes_earn_the_objective_and_no_nearby_ones_earn_more(paths, policy, objective):
    fund = {"initial_holdings": HOLDINGS, "transaction_cost": 0.004} | LADDERS
    problem = po.ALM(**fund, policy=policy, objective=objective, risk_aversion=5, cvar_level=0.8, starts=3)
    result = problem.solve(paths)
    knots, best = result.tables["policy"].iloc[:, 0], result.tables["policy"][ASSETS].to_numpy()

    def value(mixes):
        def weights(year, ratio):
            return [np.interp(year if policy == "glide_path" else ratio, knots, column) for column in mixes.T]

        course = simulate(TABLE, {}, fund, weights)
        final, gap = course.assets[:, -1] / course.liability[:, -1], course.assets[:, -1] - course.liability[:, -1]
        return {
            "mean_cvar": (gap.mean() + np.sort(gap)[:4].mean()) / 2,
            "utility": (final**-4 / -4).mean(),
            "cost": -(course.paid + course.top_up).sum(axis=1).mean(),
            "purchasing_power": course.power[:, -1].mean(),
        }[objective]

    reached = value(best)
    assert result.objective == pytest.approx(-reached if objective == "cost" else reached)
    for other in np.random.default_rng(0).dirichlet(np.ones(3), (4, len(best))):
        assert value(0.9 * best + 0.1 * other) <= reached + 1e-7


@pytest.mark.parametrize(("objective", "rule"), [("surplus", "cvar(80%) <= {}"), ("utility", "stocks <= 0.1 + {}")])
def test_a_shadow_price_is_the_gain_from_easing_the_rule(paths, objective, rule):
    problem = po.ALM(**FUND, policy="fixed_mix", objective=objective, shortfall_penalty=1, risk_aversion=3, starts=2)
    tight, eased = (problem.solve(paths, rules={"r": rule.format(limit)}) for limit in (0.02, 0.0201))
    assert tight.tables["rules"]["shadow_price"][0] == pytest.approx(
        100 * (eased.objective - tight.objective), rel=0.02
    )


def test_a_rule_for_some_stages_holds_for_the_mixes_in_force_then(paths):
    problem = po.ALM(**FUND, shortfall_penalty=1, starts=2)
    glide = problem.replace(policy="glide_path").solve(paths, rules={"cap": "stocks <= 60% at stage 1"})
    stocks = glide.tables["allocation"]["stocks"]
    assert stocks[1] == pytest.approx(0.6) and stocks.max() > 0.7
    today, later = (
        problem.replace(policy="funding_ratio").solve(paths, rules={"cap": f"stocks <= 60% at stage {stage}"})
        for stage in (0, 1)
    )
    assert today.tables["trades"]["weight"][0] == pytest.approx(0.6) and today.tables["policy"]["stocks"].max() > 0.9
    assert later.tables["policy"]["stocks"].max() == pytest.approx(0.6)


def test_equalities_that_repeat_each_other_do_not_stop_the_search(paths):
    rules = {"s": "stocks == 30%", "c": "cash == 20%", "l": "long == 50%"}
    result = po.ALM(**FUND, policy="glide_path", knots=[0, 0.5, 2], starts=1).solve(paths, rules=rules)
    assert result.tables["allocation"]["stocks"].to_numpy() == pytest.approx(0.3)


def test_a_conflict_is_irreducible_and_its_easing_is_enough(paths):
    problem = po.ALM(**FUND, policy="fixed_mix", starts=2)
    rules = {"bold": "stocks >= 0.7", "innocent": "cash <= 90%", "tail": "cvar(80%) <= 0.02", "calm": "turnover <= 90%"}
    result = problem.solve(paths, rules=rules)
    assert (result.status, result.conflict) == ("infeasible", ["bold", "tail"])
    bold, tail = result.tables["conflict"]["relaxation"]
    for share, solved in ((1, True), (0.97, False)):
        for eased in ({"bold": f"stocks >= {0.7 - share * bold}"}, {"tail": f"cvar(80%) <= {0.02 + share * tail}"}):
            assert problem.solve(paths, rules=rules | eased).status.solved == solved
    by_ratio = problem.replace(policy="funding_ratio").solve(paths, rules={"a": "stocks >= 70%", "b": "long >= 40%"})
    assert by_ratio.conflict == ["a", "b"]


def test_your_own_pyomo_shapes_the_mix_and_stands_in_a_conflict(paths):
    def bold(model):
        model.bold = pyo.Constraint(expr=model.weight["stocks"] >= 0.7)

    problem = po.ALM(**FUND, policy="fixed_mix", shortfall_penalty=50, starts=2)
    assert problem.solve(paths, customize=bold).tables["policy"]["stocks"][0] == pytest.approx(0.7)
    assert problem.solve(paths, customize=bold, rules={"tail": "cvar(80%) <= 2%"}).conflict == ["bold", "tail"]
    with pytest.raises(po.InputError, match='policy = "tree"'):
        problem.solve(paths, customize=lambda model: model.hold)


def test_ipopt_and_a_built_model_find_what_the_search_does(paths):
    problem, rules = po.ALM(**FUND, policy="fixed_mix", shortfall_penalty=1, starts=2), {"tail": "cvar(80%) <= 2%"}
    best = problem.solve(paths, rules=rules).objective
    assert problem.solve(paths, rules=rules, solver="ipopt").objective == pytest.approx(best, rel=1e-4)
    assert po.solve(problem.build(paths, rules=rules)).objective == pytest.approx(best, rel=1e-5)
    assert problem.solve(paths, rules=rules, time_limit=1e-6).status == "limit"


def test_scouting_on_a_part_of_the_paths_ends_at_the_optimum_of_them_all(monkeypatch):
    tree, rules = fan(path_table(150, 3)), {"tail": "cvar(90%) <= 4%"}
    problem = po.ALM(**FUND, policy="glide_path", shortfall_penalty=1, starts=2)
    whole = problem.solve(tree, rules=rules)
    monkeypatch.setattr(search, "_SCOUT_FROM", 100)
    monkeypatch.setattr(search, "_SCOUTING_PATHS", 40)
    assert problem.solve(tree, rules=rules).objective == pytest.approx(whole.objective, rel=1e-4)


def test_a_files_paths_are_split_and_the_search_never_sees_those_held_out():
    table = path_table(200, 2)
    problem = po.ALM(**FUND, policy="fixed_mix", shortfall_penalty=8, starts=2)
    result = problem.solve(fan(table))
    assert (len(result.tables["paths"]), result.metrics["out_of_sample_paths"]) == (140, 60)
    given = problem.replace(policy="given", portfolio=result.tables["policy"].iloc[0].to_dict()).solve(fan(table))
    assert "out_of_sample_objective" not in given.metrics
    every = given.tables["paths"]["objective"].to_numpy()
    held_out = ~np.isin(every.round(7), result.tables["paths"]["objective"].round(7))
    assert result.metrics["out_of_sample_objective"] == pytest.approx(every[held_out].mean())
    assert result.metrics["out_of_sample_standard_error"] == pytest.approx(every[held_out].std(ddof=1) / 60**0.5)
    table.loc[table["scenario"].isin(np.flatnonzero(held_out)), "stocks"] -= 0.3
    crashed = problem.solve(fan(table))
    assert crashed.decision == pytest.approx(result.decision)
    assert crashed.metrics["out_of_sample_objective"] < result.metrics["out_of_sample_objective"] - 5
    assert "60 held-out paths" in crashed.message


def test_with_no_unseen_paths_the_figures_are_called_optimistic(paths):
    result = po.ALM(**FUND, policy="fixed_mix", starts=1).solve(paths)
    assert "optimistic" in result.message and not any(key.startswith("out_of_sample") for key in result.metrics)


def test_fresh_paths_in_lots_have_an_honest_standard_error(monkeypatch):
    monkeypatch.setattr(on_paths, "_LOT_BYTES", 15_000)
    problem = po.ALM(**FUND, policy="given", portfolio="current")
    economy = po.HullWhite(**ECONOMY, paths=3, periods=2, liabilities=TERMS)
    runs = [
        problem.solve(economy.replace(seed=seed).generate(), analysis={"out_of_sample": 101}).metrics
        for seed in range(24)
    ]
    assert {run["out_of_sample_paths"] for run in runs} == {101}
    spread = np.std([run["out_of_sample_expected_funding_ratio"] for run in runs], ddof=1)
    stated = np.mean([run["out_of_sample_expected_funding_ratio_standard_error"] for run in runs])
    assert spread == pytest.approx(stated, rel=0.35)


def test_a_policy_fitted_to_few_paths_is_shown_to_break_its_rule_on_fresh_ones():
    tree = po.HullWhite(**ECONOMY, paths=8, periods=3, liabilities=TERMS, seed=1).generate()
    problem = po.ALM(**FUND, policy="fixed_mix", shortfall_penalty=1, starts=2)
    result = problem.solve(tree, rules={"tail": "cvar(95%) <= 5%"}, analysis={"redraws": 1})
    assert result.metrics["out_of_sample_paths"] == 10_000 and len(result.tables["redraws"]) == 2
    assert any("unseen paths, the policy breaks the rule tail" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"indexation_ladder": LADDERS["indexation_ladder"]}, "rewards risk"),
        ({"objective": "purchasing_power"}, "the same under every policy"),
        ({"max_top_up": 3}, "does not use max_top_up"),
        ({"policy": "funding_ratio", "knots": [1, 3, 4]}, "never comes near the knots at 400.0%"),
    ],
)
def test_warnings(paths, parameters, words):
    result = po.ALM(**FUND | {"policy": "fixed_mix", "starts": 1} | parameters).solve(paths)
    assert any(words in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("analysis", "words"),
    [
        ({"out_of_sample": 10**12}, "out_of_sample: .* GB"),
        ({"out_of_sample": 9}, "no generator.*`holdout`"),
        ({"holdout": 0.01}, "too few on one side"),
    ],
)
def test_unseen_paths_that_cannot_be_had(paths, analysis, words):
    with pytest.raises(po.InputError, match=words):
        po.ALM(**FUND, policy="fixed_mix").solve(paths, analysis=analysis)
