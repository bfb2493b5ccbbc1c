"""The report: one HTML page that needs nothing else, and prints well."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import jinja2
import tomli_w
from markupsafe import Markup

from pensionopt.formatting import format_number, visible
from pensionopt.reports.cells import shown_tables
from pensionopt.reports.charts import as_svg, draw_charts
from pensionopt.reports.terminal import how_solved
from pensionopt.results import Result, Status

_MOST_ROWS = 120
_VERDICTS = {
    Status.LOCALLY_OPTIMAL: "This is the best answer that the search found; a better one is not ruled out.",
    Status.EVALUATED: "Nothing was optimised: this is the given policy, projected along the scenarios.",
    Status.INFEASIBLE: "There is no answer: the study's conditions cannot all be met.",
    Status.UNBOUNDED: "There is no answer: nothing limits the objective.",
    Status.LIMIT: "There is no answer: the solver was stopped by a limit.",
    Status.FAILED: "There is no answer: the solver failed.",
}


def render_page(result: Result) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("pensionopt.reports"), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    study = result.provenance.get("study", {})
    page = environment.get_template("report.html").render(
        result=result,
        shown=result.presentation,
        verdict=_VERDICTS.get(result.status),
        sections=result.sections(),
        # Matplotlib has escaped the text in its SVG.
        charts=[(figure.get_label(), Markup(as_svg(figure))) for figure in draw_charts(result)],
        tables=shown_tables(result, _MOST_ROWS),
        assumptions=list(assumptions(result)),
        how_solved=how_solved(result),
        timing=", ".join(f"{part} {format_number(seconds, 'seconds')}" for part, seconds in result.timing.items()),
        study=tomli_w.dumps({key: value for key, value in study.items() if value != {}}),
    )
    return visible(page)


def assumptions(result: Result) -> Iterator[tuple[str, str]]:
    """What the answer rests on, a line each."""
    study, tree = result.provenance.get("study", {}), result.provenance.get("tree")
    if tree:
        size = f"{tree['scenarios']:,} scenarios over {tree['years']:g} years, in {tree['stages']} stages"
        yield "Scenarios", f"{size} ({tree['nodes']:,} nodes)"
    if result.assets:
        yield "Assets", ", ".join(result.assets)
    for table in ("parameters", "groups", "rules", "tree"):
        prefix = {"groups": "Group ", "rules": "Rule ", "tree": "Scenarios: "}.get(table, "")
        for key, value in sorted(study.get(table, {}).items(), key=lambda item: item[0] not in ("generator", "file")):
            if value not in ([], {}) and value is not False:
                words = key if table in ("groups", "rules") else key.replace("_", " ")
                yield prefix + words if prefix else words.capitalize(), _in_words(value)


def _in_words(value: Any, depth: int = 0) -> str:
    if isinstance(value, Mapping):
        text = "; ".join(f"{key}: {_in_words(item, depth + 1)}" for key, item in value.items())
    elif isinstance(value, list):
        text = ", ".join(_in_words(item, depth + 1) for item in value[:30]) + f" and {len(value) - 30} more" * (
            len(value) > 30
        )
    elif isinstance(value, bool):
        return "yes" if value else "no"
    else:
        return f"{value:,.8g}" if isinstance(value, float) else value if isinstance(value, str) else json.dumps(value)
    return f"({text})" if depth else text
