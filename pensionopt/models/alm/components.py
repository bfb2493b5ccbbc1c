"""The names and the sets that `build` and `customize` show in the stochastic program's Pyomo model."""

from collections.abc import Hashable, Sequence

import numpy as np
import pyomo.core as pyo

from pensionopt.modelling.nodes.full_model import ModelStyle
from pensionopt.modelling.nodes.layout import NodeLayout
from pensionopt.models.alm.data import FundData


def model_style(data: FundData) -> ModelStyle:
    def sets(layout: NodeLayout) -> dict[tuple[str | None, str], Sequence[Hashable]]:
        tree, labels = layout.tree, layout.tree.nodes
        owing = [labels[node] for node in np.flatnonzero(~np.isnan(tree.series["liability"])).tolist()]
        named = {"asset": data.assets, "node": labels, "trading_node": labels[tree.inner], "leaf": labels[tree.leaves]}
        found: dict[tuple[str | None, str], Sequence[Hashable]] = {(None, name): one for name, one in named.items()}
        found[None, "liability_node"] = owing
        for one in layout.of_kind(pyo.Var):
            if one.rule and one.over == "node":
                found[one.rule, "node"] = labels[one.pieces[0].owners.start : one.pieces[-1].owners.stop]
            elif one.name == "deep_shortfall":
                found[None, "tier"] = one.pieces[0].keys
        return found

    return ModelStyle("alm", key_first=("deep_shortfall", "deep_funding"), flat_objective=True, sets=sets)
