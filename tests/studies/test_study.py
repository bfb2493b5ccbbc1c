import hashlib
import shutil

import pytest

import pensionopt as po
from tests.paths import CASES

STUDY = (CASES / "guarantee_direct.toml").read_text()
OPTIMUM = 0.01453714439


@pytest.fixture
def study(write, tmp_path):
    shutil.copy(CASES / "guarantee_paths.csv", tmp_path)
    (tmp_path / "data").mkdir()
    shutil.copy(CASES / "guarantee_paths.csv", tmp_path / "data" / "tree.csv")
    return lambda text=STUDY, encoding="utf-8": write("study.toml", text, encoding)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (STUDY.replace("\n", "\r\n"), "utf-8-sig"),
        (STUDY, "utf-16"),
        ("# Z\u00fcrich\n" + STUDY, "cp1252"),
        (STUDY.replace("guarantee_paths.csv", "data\\tree.csv"), "utf-8"),
        (STUDY.replace("guarantee_paths.csv", ".\\\\data\\\\tree.csv"), "utf-8"),
        (STUDY.replace('"guarantee_paths.csv"', "'data\\tree.csv'"), "utf-8"),
        (STUDY.replace("0.015", '"1,5 %"').replace("0.85", '"85%"'), "utf-8"),
    ],
    ids=range(7),
)
def test_a_study_as_notepad_saves_it(study, text, encoding, one_price):
    assert po.run_study(study(text, encoding), {"starts": 1}).objective == pytest.approx(OPTIMUM, abs=3e-7)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            "participation",
            "particpation",
            'study.toml, parameters.particpation: there is no such key. Did you mean "participation"',
        ),
        ("[parameters]", "[parameter]", 'Did you mean "parameters"'),
        ("returns", "retruns", 'tree.retruns: .* "returns"'),
        ("file =", "fiel =", 'Is it "fiel"'),
        ('"guarantee"', '"garantee"', 'no model "garantee". Did you mean "guarantee"'),
        ('model = "guarantee"', "", "model: this key is required"),
        ('model = "guarantee"', 'format = 2\nmodel = "guarantee"', "format 2.*Upgrade"),
        ("0.015", "1.5%", r"(?s)not valid TOML.*line 9.*guaranteed_rate = 1.5%"),
        ('"guarantee_paths.csv"', "7", "tree.file: 7 is not a file's name"),
        ('"log"', '"logs"', 'tree.returns: .* "log"'),
        ('"direct"', '"direct"\n[solver]\ntime_limt = 3', 'solver.time_limt: .* "time_limit"'),
        ('"direct"', '"direct"\n[analysis]\nevpi = true', "analysis.evpi: there is no such key"),
        ('"direct"', '"direct"\n[rules]\ncap = 0.4', "Write it as text"),
        ('"direct"', '"direct"\nportfolio = { bils = 1 }', 'study.toml: portfolio: .* "bills"'),
        ('[tree]\nfile = "guarantee_paths.csv"\nreturns = "log"', "", r"Add a \[tree\] table"),
        (
            'file = "guarantee_paths.csv"\nreturns = "log"',
            'generator = "lognormal"\nmarket = "m.csv"',
            "tree.market: .*m.csv: there is no such file",
        ),
    ],
)
def test_a_fault_in_a_study_names_the_file_and_the_key(study, old, new, words):
    with pytest.raises(po.InputError, match=words):
        po.run_study(study(STUDY.replace(old, new)))


def test_provenance_holds_what_is_needed_to_repeat_a_run(study, tmp_path, monkeypatch):
    result = po.run_study(study(), {"participation": 0.7})
    assert (
        result.provenance["inputs"]["guarantee_paths.csv"]
        == hashlib.sha256((CASES / "guarantee_paths.csv").read_bytes()).hexdigest()
    )
    assert result.provenance["study"]["parameters"]["initial_assets"] == 1
    monkeypatch.chdir(tmp_path)
    assert po.run_study(result.provenance["study"]).objective == result.objective != pytest.approx(OPTIMUM)


def test_a_problem_is_frozen_and_every_error_has_one_base():
    problem = po.ALM(initial_cash=1)
    with pytest.raises(po.PensionoptError, match="replace"):
        problem.initial_cash = 2
    assert issubclass(po.SolverError, po.PensionoptError)
