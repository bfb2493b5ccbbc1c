import tomllib

import pytest

import pensionopt as po
from tests.paths import ROOT


@pytest.fixture(scope="session")
def base():
    """The paper's parameters."""
    return tomllib.loads((ROOT / "tests" / "cases" / "regime_base.toml").read_text(encoding="utf-8"))["parameters"]


@pytest.fixture(scope="session")
def saver(base):
    """Makes the base case with some changes, on the grid and without paths unless told otherwise."""
    return lambda **changes: po.RegimeSwitching(**base | {"method": "grid", "paths": 0} | changes)


@pytest.fixture(scope="session")
def feedback():
    return [[0, {"rate": 2, "price": 100, "power": 5}], [{"rate": 4, "price": 100, "power": -5}, 0]]
