"""Writing a study's model or tree for other tools."""

from dataclasses import replace
from pathlib import Path

from pensionopt.csv_files import write_csv
from pensionopt.errors import InputError
from pensionopt.files import replacing
from pensionopt.garbage import gc_paused
from pensionopt.names import listing
from pensionopt.scenarios.wages import payroll
from pensionopt.solvers.export import MODEL_SUFFIXES, write_model
from pensionopt.studies.study import Study
from pensionopt.trees.arrays import is_reserved, with_series
from pensionopt.trees.returns import gross_returns
from pensionopt.trees.tree import ScenarioTree

TREE_SUFFIXES = (".csv", ".graphml")


def export(study: Study, path: Path) -> str:
    """Write the file, and say what it holds."""
    suffix = path.suffix.lower()
    if suffix not in MODEL_SUFFIXES + TREE_SUFFIXES:
        raise InputError(
            f"{path}: the endings {listing(MODEL_SUFFIXES)} write the model, and {listing(TREE_SUFFIXES)} the tree."
        )
    inputs = study.load()
    if path.resolve() in {name.resolve() for name in inputs.hashes}:
        raise InputError(f"{path} is one of the study's own inputs, and was left as it is. Choose another name.")
    if suffix in MODEL_SUFFIXES:
        run = study.prepare(inputs)
        with gc_paused():
            caution = write_model(inputs.problem.formulate(replace(run, for_export=True)), path)
        return f"Wrote the model to {path}. {caution}".strip()
    tree = inputs.tree or inputs.problem.own_tree()
    if tree is None:
        raise InputError(f"{study.path.name} has no tree to export. Only a study with a [tree] table has one.")
    tree = tree if tree.origin.generator is None else _as_a_user_writes_it(tree)
    with replacing(path) as scratch:
        if suffix == ".csv":
            write_csv(tree.to_node_table(), scratch)
        else:
            _write_graphml(tree, scratch)
    years = list(tree.period_years)
    needs = [f'returns = "{tree.returns}"'] * (tree.returns != "simple") + [f"period_years = {years}"] * (
        set(years) != {1}
    )
    hint = f" To read it back, set {listing(needs)}." if needs and suffix == ".csv" else ""
    return f"Wrote the tree's {len(tree):,} nodes, with {tree.returns} returns, to {path}.{hint}"


def _as_a_user_writes_it(tree: ScenarioTree) -> ScenarioTree:
    """With simple returns, which need no setting, and with each `wage` as the payroll of the coming period."""
    simple = {name: gross_returns(tree, [name])[:, 0] - 1 for name in tree.series if not is_reserved(name)}
    for values in simple.values():
        values[0] = float("nan")
    wage = {"wage": payroll(tree)} if tree.origin.yearly_wage else {}
    return replace(with_series(tree, simple | wage), returns="simple")


def _write_graphml(tree: ScenarioTree, path: Path) -> None:
    import networkx as nx

    graph = tree.to_networkx()
    graph.graph["period_years"] = " ".join(map(repr, tree.period_years))
    nx.write_graphml(graph, path)
