"""The acceptance cases. Their answers come from separate implementations."""

import json

import pytest

from tests.paths import CASES

EXPECTED = json.loads((CASES / "expected.json").read_text())


@pytest.mark.parametrize("name", sorted(path.stem for path in CASES.glob("*.toml")))
def test_case(name, cli):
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
