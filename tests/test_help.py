"""Every public class and function explains its parameters and shows an example that runs."""

import doctest
import inspect
import pydoc
import re
from enum import Enum
from typing import Protocol

import jedi
import pyomo.environ as pyo
import pytest

import pensionopt as po
from docs.stubs import STUB, stub

MODULES = {"po": po, "contracts": po.contracts, "evaluation": po.evaluation}
# Annotated types, such as `Rate`, have no docstring of their own: that of `contracts` explains them.
PUBLIC = {
    f"{prefix}.{name}": thing
    for prefix, module in MODULES.items()
    for name in module.__all__
    if inspect.isclass(thing := getattr(module, name)) or inspect.isfunction(thing)
}
# The methods that users call. Those that a subclass writes are shown in their class's example.
METHODS = {
    "po.ALM": "build replace solve",
    "po.Funding": "policy",
    "po.HullWhite": "as_fan continued generate redrawn",
    "po.Liabilities": "add_to",
    "po.RegimeSwitching": "policy",
    "po.Result": "sections to_dict",
    "po.SMPS": "to_tree",
    "po.ScenarioTree": "along_paths at from_networkx from_node_table from_path_table "
    "to_networkx to_node_table to_path_table",
}
PUBLIC |= {f"{kind}.{name}": getattr(PUBLIC[kind], name) for kind, names in METHODS.items() for name in names.split()}


def parameters_of(thing):
    if inspect.ismodule(thing) or {Exception, Enum, Protocol} & set(getattr(thing, "__mro__", ())):
        return []
    if inspect.isclass(thing) and issubclass(thing, pyo.Block):  # early Python 3.11 reads Pyomo's `__new__` instead
        thing = thing.__init__
    return [name for name in inspect.signature(thing).parameters if name != "self" and not name.startswith("_")]


@pytest.mark.parametrize("name", MODULES | PUBLIC)
def test_each_parameter_is_explained_and_the_example_runs(name, tmp_path, monkeypatch, no_workers):
    thing = (MODULES | PUBLIC)[name]
    text = inspect.cleandoc(thing.__doc__ or "")
    entries = re.findall(r"^([\w*, ]+?)(?: : .*)?\n    \S", text.partition("Parameters\n----------\n")[2], re.MULTILINE)
    assert set(parameters_of(thing)) <= {key.strip("* ") for entry in entries for key in entry.split(",")}
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(text, {"__name__": "example"}, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(example)
    assert example.examples[0].source == "import pensionopt as po\n" and example.examples[-1].want
    assert not outcome.failed


def test_every_public_method_and_property_has_a_docstring():
    bare = {
        f"{base.__name__}.{name}"
        for kind in filter(inspect.isclass, PUBLIC.values())
        for base in kind.__mro__
        if base.__module__.startswith("pensionopt")
        for name, member in vars(base).items()
        if not name.startswith(("_", "model_")) and (inspect.isroutine(member) or isinstance(member, property))
        # An override may leave it to the method that it overrides.
        if not any(vars(other)[name].__doc__ for other in kind.__mro__ if name in vars(other))
    }
    assert not bare


def test_the_annotated_types_are_explained():
    for name in po.contracts.__all__:
        assert f"contracts.{name}" in PUBLIC or f"- `{name}`: " in po.contracts.__doc__


def test_help_opens_with_the_parameters_and_leaves_out_the_librarys_own_members():
    text = pydoc.render_doc(po.ALM, renderer=pydoc.plaintext)
    assert po.ALM.model_fields["shortfall_penalty"].description in text
    assert "model_dump" not in text and "__pydantic" not in text and "Annotated" not in text


def test_a_model_of_ones_own_gets_the_same_help():
    class Mine(po.contracts.Parameters):
        """Mine."""

        fee: po.contracts.Rate = 0.01
        """The yearly fee."""

    assert "fee : default 0.01\n    The yearly fee." in Mine.__doc__ and str(inspect.signature(Mine)) == "(*, fee=0.01)"


def test_the_stub_matches_the_code():
    assert STUB.read_text(encoding="utf-8") == stub(), "run python docs/stubs.py"


@pytest.mark.parametrize(("name", "key"), [("ALM", "shortfall_penalty"), ("read_benefits", "valuation_year")])
def test_an_editor_shows_the_parameters_and_their_meaning(name, key):
    project = jedi.Project(STUB.parent.parent)
    script = jedi.Script(f"import pensionopt as po\npo.{name}(", project=project)
    (signature,) = script.get_signatures()
    assert key in [parameter.name for parameter in signature.params]
    assert f"\n{key} : " in script.infer(2, 4, prefer_stubs=True)[0].docstring(raw=True)
