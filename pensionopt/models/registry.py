"""The models and the tree generators, by the names that studies use. Nothing is imported until it is asked for."""

from importlib import import_module
from typing import Any

MODELS = {
    "guarantee": "models.guarantee:Guarantee",
    "superhedge": "models.superhedge:Superhedge",
    "trinomial": "models.superhedge:TrinomialPlan",
    "loss_aversion": "models.loss_aversion:LossAversion",
}
GENERATORS = {
    "lognormal": "trees.lognormal:Lognormal",
    "career": "models.loss_aversion:CareerEconomy",
}


def load(address: str) -> Any:
    module, name = address.split(":")
    return getattr(import_module(f"pensionopt.{module}"), name)
