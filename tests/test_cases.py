"""The acceptance cases. Their answers come from separate implementations."""

import json

import pytest

from pensionopt.studies.study import Study
from tests.paths import CASES, RELEASE_1

EXPECTED = json.loads((CASES / "expected.json").read_text())
RELEASED = json.loads((RELEASE_1 / "results.json").read_text())


@pytest.mark.parametrize("name", sorted(path.stem for path in CASES.glob("*.toml")))
def test_case(name, cli, monkeypatch):
    results, solve = [], Study.run
    monkeypatch.setattr(Study, "run", lambda *given: results.append(solve(*given)) or results[-1])
    expected = dict(EXPECTED[name])
    run = cli("run", CASES / f"{name}.toml", "--json")
    assert run.exit_code == expected.pop("exit_code"), run.stderr
    for word in expected.pop("stderr", []):
        assert word in run.stderr.lower()
    for key, wanted in expected.items():
        found = json.loads(run.stdout)
        for part in key.split("."):
            found = found[part]
        if isinstance(wanted, dict):
            assert found == pytest.approx(wanted["value"], abs=wanted["within"]), key
        else:
            assert (sorted(found) if isinstance(found, list) else found) == wanted
    for part, names in RELEASED.get(name, {}).items():
        if part != "components":
            found = results[0].metrics if part == "metrics" else results[0].tables[part.removeprefix("table ")]
            assert set(names.split()) <= set(" ".join(found).split()), part
