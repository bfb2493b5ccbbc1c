"""Writes the docs' parameter tables from the definitions in the code: python docs/tables.py [PAGE ...]

A table stands between `<!-- keys: module:Class -->` and `<!-- end -->`. `Class - module:Base` leaves out a base's keys.
"""

import json
import re
import sys
from pathlib import Path

from pensionopt.parameters import plain
from pensionopt.registry import load

MARKED = re.compile(r"(<!-- keys: (\S+)(?: - (\S+))? -->\n).*?(<!-- end -->)", re.DOTALL)


def table(address: str, base: str | None) -> str:
    shared = load(base).model_fields if base else {}
    lines = ["| Key | Default | Meaning |", "|---|---|---|"]
    for key, field in load(address).model_fields.items():
        if key in shared and shared[key].description == field.description:
            continue
        default = None if field.is_required() else plain(field.get_default(call_default_factory=True))
        shown = "required" if field.is_required() else "" if default in (None, [], {}) else f"`{json.dumps(default)}`"
        lines.append(f"| `{key}` | {shown} | {' '.join(field.description.split()).replace('|', '&#124;')} |")
    return "\n".join(lines) + "\n"


def updated(text: str) -> str:
    return MARKED.sub(lambda found: found[1] + table(found[2], found[3]) + found[4], text)


if __name__ == "__main__":
    for page in map(Path, sys.argv[1:]) if sys.argv[1:] else Path(__file__).parent.rglob("*.md"):
        page.write_text(updated(page.read_text(encoding="utf-8")), encoding="utf-8")
