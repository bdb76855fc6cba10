"""Rules that hold for the package as a whole."""

import ast
import inspect
from collections import defaultdict
from pathlib import Path

import pytest

import mne_infostats as mis

ROOT = Path(mis.__file__).parent
LAYERS = ["_checks", "_compile", "engine", "measures", "inputs", "results", "viz"]
PUBLIC = {
    name: member
    for module in (mis, mis.connectivity, mis.simulation)
    for name in module.__all__
    if callable(member := getattr(module, name))
}


@pytest.mark.parametrize("layer", LAYERS[2:])
def test_imports_run_one_way(layer):
    for path in (ROOT / layer).rglob("*.py"):
        depth = len(path.relative_to(ROOT).parts)
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ImportFrom) and node.level == depth:
                assert node.module.split(".")[0] in LAYERS[: LAYERS.index(layer)], path
            elif isinstance(node, ast.Import | ast.ImportFrom) and layer in (
                "engine",
                "measures",
            ):
                assert "mne" not in ast.unparse(node), path


@pytest.mark.parametrize("name", PUBLIC)
def test_public_names_document_their_parameters(name):
    member = PUBLIC[name]
    assert name in (ROOT.parent / "doc" / "api.rst").read_text(encoding="utf-8")
    for parameter in (
        inspect.signature(member).parameters if inspect.isfunction(member) else []
    ):
        assert parameter in member.__doc__


def test_an_option_has_one_default_everywhere():
    defaults = defaultdict(set)
    for member in filter(inspect.isfunction, PUBLIC.values()):
        if "simulation" not in member.__module__:
            for name, parameter in inspect.signature(member).parameters.items():
                if parameter.default is not parameter.empty:
                    defaults[name].add(repr(parameter.default))
    assert {name for name, values in defaults.items() if len(values) > 1} == set()
