"""Made-up SMPS files with each quirk of the real ones, against the newsvendor's optimum by enumeration."""

import re
from functools import cache

import highspy
import pytest

import pensionopt as po
from tests.paths import ROOT

CORE, TIME, STOCH = ((ROOT / "data" / f"newsvendor.{ending}").read_text() for ending in ("cor", "tim", "sto"))


def newsvendor(outcomes, orders=range(101)):
    """The least cost, for outcomes of (probability, demand, price)."""
    return min(
        n - sum(p * (price * min(n, demand) + 0.5 * max(n - demand, 0)) for p, demand, price in outcomes)
        for n in orders
    )


PLAIN = [(0.3, 10, 3), (0.6, 20, 3), (0.1, 40, 3)]


@pytest.fixture
def smps(write):
    def problem(stoch=STOCH, core=CORE, time=TIME, **more):
        return po.SMPS(core=write("a.cor", core), time=write("a.time", time), stoch=write("a.stoch", stoch), **more)

    return problem


STOCHS = {
    "indep": (STOCH, PLAIN),
    "indep without the period, header or end, with CRLF": (
        "INDEP DISCRETE\r\n RHS DEMAND 10 .3\r\n RHS DEMAND 20 .6\r\n RHS DEMAND 40 .1\r\n",
        PLAIN,
    ),
    "two independent entries": (
        STOCH.replace("ENDATA", "    SELL COST -2 0.5\n    SELL COST -9 0.5\nENDATA"),
        [(p / 2, demand, price) for p, demand, _ in PLAIN for price in (2, 9)],
    ),
    "add": ("NAME X\nINDEP DISCRETE ADD\n RHS DEMAND -10 .3\n RHS DEMAND 0 .6\n RHS DEMAND 20 .1\nENDATA", PLAIN),
    "probabilities as written": (
        "INDEP DISCRETE\n RHS DEMAND 10 0.50001\n RHS DEMAND 20 0.50001\n",
        [(0.50001, 10, 3), (0.50001, 20, 3)],
    ),
    "a block's later realisations inherit from its first": (
        "BLOCKS DISCRETE\n BL B EVENING 0.5\n  RHS DEMAND 30\n  SELL COST -5\n BL B EVENING 0.3\n  RHS DEMAND 10\n"
        " BL B EVENING 0.2\n  SELL COST -4\n",
        [(0.5, 30, 5), (0.3, 10, 5), (0.2, 30, 4)],
    ),
    "scenarios inherit from their parent, and the first is empty": (
        "SCENARIOS DISCRETE\n SC A 'ROOT' 0.2 MORNING\n SC B A 0.3 EVENING\n  RHS DEMAND 35\n  SELL COST -6 STOCK 1\n"
        " SC C B 0.5 EVENING\n  RHS DEMAND 5\n",
        [(0.2, 20, 3), (0.3, 35, 6), (0.5, 5, 6)],
    ),
    "a bound": (
        "SCENARIOS\n SC A ROOT 0.5 EVENING\n UP BND SELL 8\n SC B ROOT 0.5 EVENING\n",
        [(0.5, 8, 3), (0.5, 20, 3)],
    ),
    "a random bound": (
        "INDEP DISCRETE\n UP BND SELL 8 EVENING 0.5\n UP BND SELL 15 EVENING 0.5\n",
        [(0.5, 8, 3), (0.5, 15, 3)],
    ),
}


@pytest.mark.parametrize("name", STOCHS)
def test_stochastic_sections(smps, name):
    stoch, outcomes = STOCHS[name]
    problem = smps(stoch)
    assert problem.solve().objective == pytest.approx(newsvendor(outcomes), rel=1e-9)
    assert problem.to_tree().scenarios == len(outcomes)


INTEGER = CORE.replace("    BUY       COST", "    M 'MARKER' 'INTORG'\n    BUY       COST").replace(
    "    SELL      COST", "    M 'MARKER' 'INTEND'\n    SELL      COST"
)
CORES = {
    "a range": (CORE.replace("ENDATA", "RANGES\n    RNG BUDGET 70\nENDATA"), newsvendor(PLAIN, range(30, 101))),
    "bounds": (CORE.replace("ENDATA", "BOUNDS\n UP BND BUY 12.5\n MI BND SELL\nENDATA"), newsvendor(PLAIN, [12.5])),
    "integer markers": (INTEGER.replace("100.0", "12.5"), newsvendor(PLAIN, [12])),
    "a constant": (CORE.replace("ENDATA", "    RHS       COST      7\nENDATA"), newsvendor(PLAIN) - 7),
    "maximising": (CORE.replace("ROWS", "OBJSENSE\n    MAX\nROWS"), 100 - 0.5 * 100),
    "the objective last": (CORE.replace(" N  COST\n", "").replace("COLUMNS", " N  COST\nCOLUMNS"), newsvendor(PLAIN)),
}


@pytest.mark.parametrize("name", CORES)
def test_core_sections(smps, name):
    assert smps(core=CORES[name][0], time=TIME.replace("BUDGET", "COST")).solve().objective == pytest.approx(
        CORES[name][1]
    )


def test_names_with_spaces_in_fixed_columns(smps):
    spaced = (text.replace("DEMAND", "DE AND") for text in (STOCH, CORE, TIME))
    assert smps(*spaced).solve().objective == pytest.approx(newsvendor(PLAIN))


@pytest.mark.parametrize(
    ("part", "old", "new", "words"),
    [
        ("stoch", "DISCRETE", "NORMAL", "a.stoch, line 2: INDEP NORMAL is not supported"),
        ("stoch", "ENDATA", "CHANCE\n G X DEMAND 0.9\nENDATA", "a.stoch, line 6: the section CHANCE is not supported"),
        ("stoch", "DEMAND    40", "DEMANT    40", 'line 5: there is no row "DEMANT". Did you mean "DEMAND"'),
        ("stoch", "0.6", "0.5", "line 3: the probabilities that begin here sum to 0.9"),
        ("stoch", "DEMAND", "BUDGET", "settled before"),
        ("stoch", "10.0", "ten", 'line 3: "ten" is not a number'),
        ("core", "ENDATA", "QUADOBJ\n BUY BUY 1\nENDATA", "a.cor, line 16: the section QUADOBJ"),
        ("core", "SELL      DEMAND", "SELL      BUDGET", "of a later period"),
        ("core", "ENDATA", "BOUNDS\n SC BND BUY 1\nENDATA", "line 17: bounds of type SC"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_line(smps, part, old, new, words):
    with pytest.raises(po.InputError, match=words):
        smps(**{part: {"stoch": STOCH, "core": CORE, "time": TIME}[part].replace(old, new)}).solve()


def test_a_tree_too_large_is_refused_with_its_size(smps):
    entries = ["RHS DEMAND", "RHS STOCK", "SELL COST", "RETURN COST", "SELL STOCK"]
    stoch = "INDEP DISCRETE\n" + "".join(f" {entry} {value} 0.01\n" for entry in entries for value in range(100))
    with pytest.raises(po.InputError, match=r"10,000,000,001 nodes.*max_variables"):
        smps(stoch).solve()


@cache
def optimum(study):
    return po.run_study(study).objective


@pytest.mark.parametrize("ending", ["mps", "lp"])
@pytest.mark.parametrize(
    "study", ["smps", "alm_birge_louveaux", "alm_chance", "alm_cost", "alm_mean_cvar", "superhedge_costs"]
)
def test_highs_alone_reads_an_exported_model_to_the_same_optimum(cli, study, ending):
    study = study if study == "smps" else ROOT / "tests" / "cases" / f"{study}.toml"
    assert cli("export", study, f"model.{ending}").exit_code == 0
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 1e-7)
    highs.readModel(f"model.{ending}")
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(optimum(study), rel=1e-6)


EXPLICIT = "TIME X\nPERIODS EXPLICIT\n MORNING\n EVENING\nCOLUMNS\n{columns}ROWS\n COST MORNING\n{rows}ENDATA\n"


def test_explicit_periods(smps):
    periods = smps()._program.periods
    columns, rows = (
        "".join(f" {name} {periods.names[period]}\n" for name, period in reversed(of.items()))
        for of in (periods.of_column, periods.of_row)
    )
    assert smps(time=EXPLICIT.format(columns=columns, rows=rows)).solve().objective == pytest.approx(newsvendor(PLAIN))
    with pytest.raises(po.InputError, match="gives no period for BUY"):
        smps(time=EXPLICIT.format(columns=columns.replace(" BUY MORNING\n", ""), rows=rows)).solve()


@pytest.mark.parametrize("indent", [r"(?m)^", r"(?m)^(?=\w)", r"(?m)^(?=RHS|INDEP|PERIODS|ENDATA)"])
def test_indented_headers(smps, indent):
    stoch, core, time = (re.sub(indent, "  ", text) for text in (STOCH, CORE, TIME))
    assert smps(stoch, core, time).solve().objective == pytest.approx(newsvendor(PLAIN))


def test_an_entry_may_be_repeated_but_not_contradicted(smps):
    again = "    RHS DEMAND {}\nENDATA"
    assert smps(core=CORE.replace("ENDATA", again.format(20))).solve().objective == pytest.approx(newsvendor(PLAIN))
    with pytest.raises(po.InputError, match="twice, with two values"):
        smps(core=CORE.replace("ENDATA", again.format(21))).solve()


@pytest.mark.parametrize("stoch", ["STOCH X\nENDATA\n", "STOCH X\nSCENARIOS DISCRETE\nENDATA\n"])
def test_nothing_random(smps, stoch):
    result = smps(stoch).solve()
    assert result.objective == pytest.approx(newsvendor([(1, 20, 3)])) and "nothing random" in result.warnings[0]
