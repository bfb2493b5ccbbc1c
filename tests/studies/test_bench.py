import pandas as pd
import pytest

import pensionopt as po
from pensionopt.reports.cells import shown_tables
from pensionopt.studies.bench.suite import Instance, instances, read_suite
from pensionopt.studies.bench.summary import judge, performance_profiles, run_suite
from tests.paths import CASES

SUITE = f"""
repeats = 1
solvers = [
    "highs",
    "baron",
    {{ name = "piqp", label = "sloppy", options = {{ eps_abs = 0.1, eps_rel = 0.1, check_duality_gap = false }} }},
]

[[problems]]
study = "alm_history"
settings = {{ analysis = {{}}, "tree.by_stage.liability" = 100 }}
size_key = "tree.branching"
sizes = [[4], [4, 4]]

[[problems]]
study = "{(CASES / "guarantee_split.toml").as_posix()}"
"""


def test_a_suite_shows_each_solver_as_what_it_is(cli, write, forked_workers):
    run = cli("bench", write("suite.toml", SUITE), "--out", "out")
    assert run.exit_code == 0, run.stderr
    table = pd.read_csv("out/bench.csv", keep_default_na=False, na_values=[""])
    assert table["status"].tolist() == [*["optimal", "missing", "failed"] * 2, "cannot_take", "missing", "cannot_take"]
    assert table["flag"].fillna("").tolist() == [*["", "", "wrong optimum"] * 2, "", "", ""]
    solved = table[table["status"] == "optimal"]
    assert (solved[["iterations", "peak_megabytes", "build", "handoff", "solve"]] > 0).all(axis=None)
    assert solved["nodes"].tolist() == [5, 21]
    assert [chart.kind for chart in po.load_result("out").presentation.charts] == ["step", "line"]


def test_runs_that_a_limit_stopped_are_in_the_headline_and_the_ranking_time_in_the_table(write, monkeypatch):
    def trial(suite, instance, contender):
        return (
            {"status": "optimal", "objective": 1.0, "total": 0.25} if contender.name == "highs" else {"status": "limit"}
        )

    monkeypatch.setattr("pensionopt.studies.bench.summary.trial", trial)
    result = run_suite(str(write("suite.toml", 'solvers = ["highs", "piqp"]\nproblems = [{ study = "smps" }]')))
    assert result.message.endswith("A limit stopped piqp on 1.")
    (shown,) = shown_tables(result, 10)
    assert shown.rows[0][shown.headings.index("Total")] == "0.250 s"


def test_a_claim_away_from_the_best_known_value_is_flagged():
    claims = [
        ("optimal", 100.0),
        ("optimal", 99.9),
        ("locally_optimal", 99.0),
        ("optimal", 100.1),
        ("infeasible", None),
    ]
    outcomes = [{"status": status, "objective": objective} for status, objective in claims]
    lines = judge(Instance("p", "", None, 100.0, False, None), outcomes, 1e-6)
    assert [line["flag"] for line in lines] == [
        "",
        "wrong optimum",
        "worse local optimum",
        "wrong optimum",
        "wrong optimum",
    ]
    assert lines[1]["gap"] == pytest.approx(1e-3)
    assert judge(Instance("p", "", None, None, True, None), outcomes[:2], 1e-6)[0]["flag"] == "wrong optimum"


def test_performance_profiles_by_hand():
    right = pd.DataFrame({"problem": list("aab"), "size": "", "solver": list("xyy"), "total": [1.0, 3.0, 5.0]})
    profiles = performance_profiles(right, 2).pivot(index="ratio", columns="solver", values="share")
    assert profiles.loc[[1, 3]].to_numpy().tolist() == [[0.5, 0.5], [0.5, 1]]


@pytest.mark.parametrize("name", ["quick", "scaling"])
def test_the_bundled_suites_are_valid(name):
    suite, path = read_suite(name)
    assert all(instance.nodes for instance in instances(suite, path.parent))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("eps_rel", "eps_rell", 'Did you mean "eps_rel"'),
        ('"highs"', '"higs"', '"highs"'),
        ("sizes =", "size =", "suite.toml, problems"),
        ("baron", "highs", "two are called"),
    ],
)
def test_a_fault_in_a_suite_shows_before_any_run(cli, write, old, new, words):
    run = cli("bench", write("suite.toml", SUITE.replace(old, new)))
    assert (run.exit_code, words in run.stderr) == (2, True)
