"""Life tables and market assumptions as statistics offices and consultants lay them out. The numbers are made up."""

import numpy as np
import pytest

import pensionopt as po


def xtbml(*tables, kind="Annuitant Mortality"):
    about = f"<ContentClassification><ContentType>{kind}</ContentType></ContentClassification>"
    return f"<XTbML>{about}{''.join(tables)}</XTbML>"


def one_axis(axis="Age", rates=("", 0.2, 0.5, 1)):
    values = "".join(f'<Y t="{age}">{rate}</Y>' for age, rate in enumerate(rates, 99))
    about = f"<MetaData><AxisDef><AxisName>{axis}</AxisName></AxisDef></MetaData>"
    return f"<Table>{about}<Values><Axis>{values}</Axis></Values></Table>"


SELECT = '<Table><Values><Axis t="99"><Axis><Y t="1">0.01</Y></Axis></Axis></Values></Table>'
SPACED = """Erewhon, life tables (period 1x1), men\tLast modified: 1 May 2024

   Year     Age       qx     lx
   2001     100     0.90    100
   2002      99             100
   2002     100     0.20    100
   2002     101     0.50     80
   2002     102+    1.00     40
"""
LAYOUTS = {
    "spaces, with a gap": (SPACED, {"year": 2002}),
    "single spaces and decimal commas": ("age q\n100 0,2\n101 0,5\n102 1\n", {}),
    "an open age in words": ("Age (years),Probability of dying\n100-101,0.2\n101-102,0.5\n102 and over,\n", {}),
    "sexes under one row": (
        "Age,Men,,,Women,\nx,mx,qx,,mx,qx\n100,1,.7,,.2,.2\n101,1,.8,,.6,.5\n102,2,1,,2,1\n",
        {"column": "women"},
    ),
    "sexes with ages of their own": (
        "Males,,,Females,\nage,qx,,age,qx\n99,.6,,100,.2\n100,.7,,101,.5\n101,.8,,102,1\n102,1,,,\n",
        {"column": "female"},
    ),
    "a header in merged cells": (
        "Exact age,Male,,Female,\n,Death probability,Lives,Death probability,Lives\n"
        "100,.7,9,.2,9\n101,.8,3,.5,7\n102,1,1,1,3\n",
        {"column": "Female"},
    ),
    "sexes in the headings": ("age,qx_male,qx_female\n100,.2,.1\n101,.5,.4\n102,1,1\n", {"column": "male"}),
    "sexes one below the other": (
        "sex,age,q\nF,100,.1\nF,101,.4\nF,102,1\nM,100,.2\nM,101,.5\nM,102,1\n",
        {"where": {"sex": "M"}},
    ),
    "a late start": (
        "age,active,retired\n98,.1,\n99,.1,-\n100,.1,.2\n101,,.5\n102,,1\n",
        {"column": "retired"},
    ),
    "select by attained age": ("Age x,Duration 0,Durations 1+\n100,.1,.2\n101,.3,.5\n102,,1\n", {}),
    "select by age at entry": ("[x],q[x],q[x]+1,qx+2,x+2\n98,.1,.15,.2,100\n99,.3,.4,.5,101\n100,.6,.8,1,102\n", {}),
    "XTbML, select and ultimate": (xtbml(SELECT, one_axis()), {}),
    "XTbML, the second of two": (xtbml(one_axis(rates=(0.9, 1)), one_axis()), {"sheet": 2}),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_life_tables(write, name):
    content, settings = LAYOUTS[name]
    table = po.read_life_table(write("t.xml" if name.startswith("XTbML") else "t.txt", content), **settings)
    assert (table.first_age, table.q.tolist()) == (100, [0.2, 0.5, 1])
    assert any("ultimate" in warning for warning in table.warnings) == ("select" in name)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (LAYOUTS["sexes under one row"][0], 'Men qx and Women qx. Choose one, as in column = "Women"'),
        (LAYOUTS["sexes one below the other"][0], 'where = { "sex" = "F" }'),
        ("age,q\n0,0.004\n1-4,0.001\n5-9,0.001\n", 'row 3.*"1-4" is not one whole age'),
        ("age,q\n60,9\n61,10\n62,11\n63,12\n", "divide deaths per thousand"),
        ("age,q\n98,.2\n99,\n100,1\n", "row 3.*is empty"),
        (xtbml(one_axis(), kind="Projection Scale"), '"Projection Scale". Use a table of mortality'),
        (xtbml(one_axis(), kind="Termination Voluntary"), "Use a table of mortality"),
        (xtbml(one_axis("Duration")), "no rates by age alone.*by duration"),
        (xtbml(one_axis(), one_axis()), "with `sheet`"),
    ],
)
def test_what_is_not_one_table_of_mortality_by_age(write, content, words):
    with pytest.raises(po.InputError, match=words):
        po.read_life_table(write("t.xml" if content.startswith("<") else "t.csv", content))


@pytest.mark.parametrize(
    ("content", "column", "words"),
    [
        ("age,px\n60,.99\n61,.98\n62,.97\n63,.96\n", "px", "does not look like mortality"),
        ("age,mx\n99,.4\n100,.5\n", "mx", "central death rate"),
        ("age,q\n84,.09\n85+,1\n", None, "all ages from 85"),
    ],
)
def test_a_table_that_would_mislead_gets_a_warning(write, content, column, words):
    assert words in po.read_life_table(write("t.csv", content), column=column).warnings[0]


@pytest.mark.parametrize(
    "header",
    [
        "Asset class,Expected return (%),Standard deviation (%)",
        ",Arithmetic return (%),Annualised volatility (%)",
        "Investment,Return %,Risk %",
        "Name,Exp. return [%],Std. dev. [%]",
    ],
)
def test_the_usual_headings_of_a_market(write, header):
    market = po.read_market(
        write("m.csv", f"{header},Low vol,Absolute return\nLow vol,5,9,1,\nAbsolute return,4,6,.3,1\n")
    )
    assert (market.mean, market.volatility, market.correlation[0]) == ((0.05, 0.04), (0.09, 0.06), (1, 0.3))


def test_a_heading_over_all_the_correlations(write):
    market = po.read_market(write("m.csv", "Asset,Return,Risk,Correlation,\n,,,a,b\na,3%,5%,1,.1\nb,7%,17%,.1,1\n"))
    assert market.correlation == ((1, 0.1), (0.1, 1))


def test_a_compound_return_is_no_mean(write):
    market = po.read_market(write("m.csv", "asset,Geometric return,volatility\nstocks,5%,20%\n"))
    gross = 1 + market.mean[0]
    assert gross / np.sqrt(1 + (0.2 / gross) ** 2) == pytest.approx(1.05)  # the median of a lognormal
    assert po.read_market(write("m.csv", "asset,Compound return,Arithmetic return,vol\na,5%,7%,20%\n")).mean == (0.07,)
    with pytest.raises(po.InputError, match="Excess return"):
        po.read_market(write("m.csv", "asset,Excess return,volatility\nstocks,5%,20%\n"))


def test_correlations_in_a_second_file_beside_the_study(write):
    assumptions = write("data/m.csv", "asset,mean,volatility\nbonds,2%,5%\nstocks,6%,18%\n")
    matrix = write("data/c.csv", ",gold,stocks,bonds\ngold,1,,\nstocks,.1,1,\nbonds,.2,-.3,1\n")
    with pytest.raises(po.InputError, match="correlation = "):
        po.read_market(assumptions)
    assert po.read_market(assumptions, correlation=matrix).correlation == ((1, -0.3), (-0.3, 1))
    market = '{ file = "data/m.csv", correlation = "data/c.csv" }'
    tree = f'generator = "moment_matching"\nbranching = [4]\nby_stage.liability = 1\nmarket = {market}'
    result = po.run_study(write("s.toml", f'model = "alm"\nparameters.initial_cash = 1\n[tree]\n{tree}'))
    assert "data/c.csv" in result.provenance["inputs"]
