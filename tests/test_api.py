"""What the public names owe to their users beside their results: true types, and an example each."""

import ast
import doctest
import inspect
import runpy

import pytest

import relcore as rc
from relcore.settings import SettingKeys, Settings
from relcore.spec import Spec
from tests.examples import ROOT

PUBLIC = {name: getattr(rc, name) for name in rc.__all__}
SPECS = [name for name, kind in PUBLIC.items() if inspect.isclass(kind) and issubclass(kind, Spec)]


@pytest.mark.parametrize("name", PUBLIC)
def test_every_name_has_an_example_that_can_be_pasted(name):
    """Unlike pytest's own doctests, it runs without the names that its module has imported."""
    text = inspect.cleandoc(PUBLIC[name].__doc__ or "")
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    assert not text.startswith(">>>")
    assert {step.want.strip() for step in example.examples} - {"", "True", "False"}, "no output says anything"
    assert any(name in step.source + step.want for step in example.examples)
    assert not doctest.DocTestRunner(verbose=False).run(example).failed


def test_the_script_that_mypy_accepts_runs():
    names = runpy.run_path(str(ROOT / "tests" / "typed_script.py"))
    assert names["bands"]["time"].to_list() == [0, 300, 600]
    assert names["tried"]["system"].to_list() == ["pair", "pair"]


@pytest.mark.parametrize("name", SPECS)
def test_type_checkers_are_told_of_every_key_and_which_are_required(name):
    nodes = ast.walk(ast.parse(inspect.getsource(PUBLIC[name])))
    (declared,) = [node.args for node in nodes if isinstance(node, ast.FunctionDef) and node.name == "__init__"]
    told = {key.arg: default is None for key, default in zip(declared.kwonlyargs, declared.kw_defaults, strict=True)}
    fields = {key: field.is_required() for key, field in PUBLIC[name].model_fields.items()}
    if name == "PassFail":
        del fields["costs"]  # It refuses them.
    assert told == fields


def test_type_checkers_are_told_of_every_setting():
    assert list(SettingKeys.__annotations__) == list(Settings.model_fields)
