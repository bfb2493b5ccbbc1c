"""Market files: a row for each asset, with its volatility, perhaps its mean, and its correlations."""

from typing import Any

import numpy as np

from pensionopt.errors import InputError
from pensionopt.names import listing, resolve
from pensionopt.parameters import ParameterError
from pensionopt.readers.source import FileName, Source
from pensionopt.readers.table import read_table
from pensionopt.scenarios.market import Market


def read_market(file: FileName, **settings: Any) -> Market:
    """Read the columns `asset`, `volatility`, optionally `mean`, then one of correlations for each asset.

    One triangle of the correlations is enough. The settings are those of any table, such as `sheet` and `percent`.
    """
    table = read_table(Source(file=file, **settings), ("asset", "volatility"), ("asset",))
    names, volatility, mean = table.column("asset"), table.column("volatility"), table.find("mean")
    assets = table.labels(names).tolist()
    if None in assets:
        raise InputError(f"{table.place(assets.index(None), names)} is empty. Name the asset.")
    columns = {
        resolve(name, assets, "asset", f"{table.name}, header"): column
        for name, column in table.others(names, volatility, mean).items()
    }
    if len(assets) > 1 and (absent := [asset for asset in assets if asset not in columns]):
        raise InputError(f"{table.name} has no column of correlations for {listing(absent)}. Add one for each asset.")
    matrix = np.column_stack([table.numbers(columns[asset]) for asset in assets]) if columns else np.ones((1, 1))
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    np.fill_diagonal(matrix, np.nan_to_num(np.diag(matrix), nan=1))
    if np.isnan(matrix).any():
        row, column = np.argwhere(np.isnan(matrix))[-1]
        raise InputError(f"{table.place(row, columns[assets[column]])} is empty. Give the correlation; 0 is allowed.")
    try:
        market = Market(
            assets=assets,
            volatility=table.numbers(volatility, rate=True, required=True).tolist(),
            mean=None if mean is None else table.numbers(mean, rate=True, required=True).tolist(),
            correlation=matrix.tolist(),
        )
    except ParameterError as error:
        raise InputError(f"{table.name}, {error}") from None
    market._warnings = table.warnings
    return market
