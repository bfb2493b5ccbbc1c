"""The models and the tree generators, by the names that studies use. Nothing is imported until it is asked for."""

from importlib import import_module
from typing import Any

MODELS = {
    "guarantee": "models.guarantee:Guarantee",
    "alm": "models.alm:ALM",
    "superhedge": "models.superhedge:Superhedge",
    "trinomial": "models.superhedge:TrinomialPlan",
    "loss_aversion": "models.loss_aversion:LossAversion",
    "funding": "models.funding:Funding",
    "regime": "models.regime:RegimeSwitching",
    "smps": "models.smps:SMPS",
}
GENERATORS = {
    "lognormal": "scenarios.lognormal:Lognormal",
    "moment_matching": "scenarios.moment_matching:MomentMatching",
    "bootstrap": "scenarios.historical:Bootstrap",
    "var": "scenarios.historical:VAR",
    "hull_white": "scenarios.hull_white:HullWhite",
    "career": "models.loss_aversion:CareerEconomy",
    "funding": "models.funding:FundingEconomy",
    "regime": "models.regime:RegimeEconomy",
}


def load(address: str) -> Any:
    module, name = address.split(":")
    return getattr(import_module(f"pensionopt.{module}"), name)
