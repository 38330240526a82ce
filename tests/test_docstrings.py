"""The API reference is made from docstrings, so each public name needs a full one whose example runs."""

import doctest
import inspect
import re
import shutil
import typing
from pathlib import Path

import pytest

import perishsim as ps

EXAMPLES = Path(__file__).parents[1] / "docs" / "examples"
PUBLIC = {name: getattr(ps, name) for name in ps.__all__ if name != "policies"}
FUNCTIONS = {name: each for name, each in PUBLIC.items() if inspect.isfunction(each)}
POLICIES = {name: getattr(ps.policies, name) for name in ps.policies.__all__}


def sections(function):
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(function) or "", flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_documents_its_parameters_its_result_and_an_example(name):
    found, signature = sections(FUNCTIONS[name]), inspect.signature(FUNCTIONS[name])
    text = found.get("Parameters", "") + found.get("Other Parameters", "")
    # An entry is a line of names, and then an indented description.
    entries = re.findall(r"^(\S[^:\n]*).*\n +\S", text, re.MULTILINE)
    documented = {word for entry in entries for word in re.findall(r"\w+", entry)}
    assert [each for each in signature.parameters if each not in documented] == []
    assert "Returns" in found or signature.return_annotation in (None, "None")
    assert ">>> " in found.get("Examples", "")
    assert signature.return_annotation not in (signature.empty, typing.Any, "Any")


@pytest.mark.parametrize("name", PUBLIC | POLICIES)
def test_a_public_name_has_a_docstring_whose_examples_run(name, tmp_path, monkeypatch):
    thing = (PUBLIC | POLICIES)[name]
    assert thing.__doc__
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    shutil.copytree(EXAMPLES, "examples")
    report, runner = [], doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    # With no names given beforehand, an example works just as a reader would paste it.
    for example in doctest.DocTestFinder().find(thing, name, globs={"__name__": "example"}):
        runner.run(example, out=report.append)
    assert runner.failures == 0, "".join(report)
