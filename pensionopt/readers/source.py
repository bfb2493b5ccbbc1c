"""A table's file, with the settings that decide what the file itself leaves open."""

import os
from pathlib import Path
from typing import Literal

from pensionopt.parameters import Count, Parameters, Whole

FileName = str | os.PathLike[str]


class Source(Parameters):
    file: Path
    """A text file or a workbook, relative to the study."""
    sheet: Count | str | None = None
    """A workbook's sheet, by name or by number from 1. Needed when several sheets could be meant."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. Needed only when every number could be read both ways, as 1,234 can."""
    percent: bool | tuple[str, ...] | None = None
    """`true` if returns and rates are per cents without a sign, so that 5 is 5%; or the names of such columns."""
    encoding: str | None = None
    """The code page, such as `cp1250`, of a file that is neither UTF-8 nor UTF-16."""
    header_row: Whole | None = None
    """The row that holds the column names, should it not be found; 0 for a table of scenarios that has none."""
    where: dict[str, str | int | float] | None = None
    """Read only the rows that have these values, as in `{ country = "Norway" }`."""
