"""Rules that hold for the package as a whole."""

import ast
import inspect
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import pytest

import mne_infostats as mis

ROOT = Path(mis.__file__).parent
MAY_IMPORT = {
    "utils": "",
    "engine": "utils",
    "measures": "utils engine",
    "measures.information": "utils engine measures.linalg measures.ranks",
    "measures.linear": "utils engine measures.linalg measures.ranks",
    "inputs": "utils engine",
    "results": "utils engine inputs",
    "viz": "utils engine inputs results",
    "checks": "utils engine measures inputs results connectivity.measures",
    "designs": "utils engine measures inputs results checks",
    "connectivity.measures": "utils engine measures",
    "connectivity": "utils engine measures inputs results viz checks designs",
    "simulation": "utils engine inputs results",
}
PUBLIC = {
    name: member
    for module in (mis, mis.connectivity, mis.simulation)
    for name in module.__all__
    if callable(member := getattr(module, name))
}


def imports(path):
    """Yield the modules that a file imports when it loads, or in its functions."""
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((alias.name, False) for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            base = package[: len(package) + 1 - node.level] if node.level else ()
            yield ".".join([*base, node.module]), bool(node.level)


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_run_one_way(layer):
    paths = list((ROOT / layer.replace(".", "/")).rglob("*.py"))
    allowed = tuple(f"{name}." for name in [layer, *MAY_IMPORT[layer].split()])
    drawing = ("presentation", "result_set", "prevalence")
    assert paths
    for path in paths:
        for module, is_ours in imports(path):
            if path.stem in drawing and module.startswith("viz"):
                continue  # a result loads its figures only when it draws
            if is_ours:
                assert f"{module}.".startswith(allowed), (path, module)
            elif layer.endswith(("engine", "measures")):
                assert not module.startswith(("mne", "pandas")), (path, module)


def test_the_root_holds_only_public_modules():
    public = {member.__module__.split(".")[1] for member in PUBLIC.values()}
    assert {path.stem for path in ROOT.glob("*.py")} - public == {"__init__"}
    folders = {path.parent.name for path in ROOT.glob("*/__init__.py")}
    assert folders <= set(MAY_IMPORT)


@pytest.mark.parametrize(
    ("pattern", "home"),
    [
        (r"params(\[(?!\")|\.get\(|\[\"\w+\"\](?!``))", "results"),
        (
            r"is_tfce|tfce_scores\" in|TFCECorrection|ClusterCorrection",
            "engine/corrections",
        ),
        (
            r"catch_warnings|filterwarnings|_log_level|verbose=\"|threadpool",
            "utils/state.py",
        ),
    ],
    ids=["keys of params", "which correction", "process-wide state"],
)
def test_knowledge_stays_in_one_place(pattern, home):
    for path in ROOT.rglob("*.py"):
        if not path.is_relative_to(ROOT / home):
            assert not re.search(pattern, path.read_text(encoding="utf-8")), path


def test_public_parameters_have_real_types():
    functions = [f for f in PUBLIC.values() if inspect.isfunction(f)] + [
        member
        for kind in filter(inspect.isclass, PUBLIC.values())
        for name, member in inspect.getmembers(kind, inspect.isfunction)
        if member.__module__.startswith("mne_infostats") and not name.startswith("_")
    ]
    untyped = [
        parameter.name
        for function in functions
        for parameter in inspect.signature(function).parameters.values()
        if parameter.annotation in (Any, parameter.empty) and parameter.name != "self"
    ]
    assert set(untyped) <= {"args", "options"}  # those that subject_tests passes on


@pytest.mark.parametrize("name", PUBLIC)
def test_public_names_document_their_parameters(name):
    member = PUBLIC[name]
    assert name in (ROOT.parent / "doc" / "api.rst").read_text(encoding="utf-8")
    for parameter in (
        inspect.signature(member).parameters if inspect.isfunction(member) else []
    ):
        assert parameter in member.__doc__


def test_an_option_has_one_default_everywhere():
    defaults = defaultdict(set)  # a latency has its own kind of measure and of pairs
    for member in filter(inspect.isfunction, PUBLIC.values()):
        if (
            not member.__module__.endswith("latency")
            and "simulation" not in member.__module__
        ):
            for name, parameter in inspect.signature(member).parameters.items():
                if parameter.default is not parameter.empty:
                    defaults[name].add(repr(parameter.default))
    # make_adjacency has no limit by default, but match_sources needs one to find strays.
    assert {name for name, values in defaults.items() if len(values) > 1} == {
        "max_distance"
    }
