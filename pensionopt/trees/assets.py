"""From the names that users give to assets, and to groups of them, to the assets of a tree."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from pensionopt.arrays import Floats
from pensionopt.errors import InputError
from pensionopt.names import find, fold, resolve, resolve_keys


def by_asset(values: Mapping[str, float], assets: Sequence[str], key: str, default: float = 0.0) -> Floats:
    """The parameter `key` as an array in the order of `assets`. An unknown asset is an error that names the key."""
    named = resolve_keys(values, assets, "asset", key)
    return np.array([named.get(asset, default) for asset in assets], dtype=float)


def group_members(
    groups: Mapping[str, Sequence[str]], assets: Sequence[str], taken: Collection[str] = ()
) -> dict[str, list[str]]:
    """The assets that each asset's or group's name stands for. A group may list earlier groups."""
    members = {asset: [asset] for asset in assets}
    for group, names in groups.items():
        where = f"groups.{group}"
        if find(group, members) or fold(group) in taken:
            raise InputError(f"{where}: that name is taken by an asset, a measure or another group. Choose another.")
        if isinstance(names, str) or not isinstance(names, Sequence) or not names:
            raise InputError(f'{where}: give a list of assets, such as ["stocks", "property"].')
        listed = (members[resolve(str(name), members, "asset", where)] for name in names)
        members[group] = list(dict.fromkeys(asset for part in listed for asset in part))
    return members
