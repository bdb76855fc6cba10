"""Rules that hold for the package as a whole."""

import ast
import inspect
import re
from collections import defaultdict
from dataclasses import fields
from pathlib import Path
from typing import Any

import pytest

import mne_infostats as mis
from mne_infostats.results.method import Method, methods_by_test

ROOT = Path(mis.__file__).parent
MAY_IMPORT = {
    "utils": "",
    "engine": "utils",
    "measures": "utils engine",
    "measures.information": "utils engine measures.linalg measures.ranks",
    "measures.linear": "utils engine measures.linalg measures.ranks",
    "inputs": "utils engine",
    "results": "utils engine measures.linalg measures.linear inputs",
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
    drawing = ("presentation", "follow_up", "result_set", "prevalence")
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


# The older releases' own text is read in legacy.py, and these files of viz/ see no result.
FOR_ANY_FIGURE = ("canvas.py", "fitting.py", "legends.py", "showing.py")
PRESENTING = [
    path.relative_to(ROOT).as_posix()
    for folder in ("results", "viz")
    for path in sorted((ROOT / folder).rglob("*.py"))
    if path.name not in ("legacy.py", *FOR_ANY_FIGURE)
]
PROBES = {"isinstance", "issubclass", "hasattr", "getattr", "type", "vars"}
TEXT_READERS = {
    *("startswith", "endswith", "removeprefix", "removesuffix", "find", "rfind"),
    *("split", "rsplit", "splitlines", "partition", "rpartition", "replace"),
    *("search", "match", "fullmatch", "findall", "sub"),
}
GENERATED = re.compile(
    r"\b(effect_name|stat_name|effect_unit|stat_unit|direction|meanings?|column_meanings"
    r"|waveform_conditions|text|sentence|paragraph|test)(\(.*\))?$"
)


def probes(source):
    """Yield the code that asks for a method's type or a test's name, or reads a text."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Match):
            asks = re.search(r"\b(method|test)\b", ast.unparse(node.subject))
        elif isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
            arguments = ", ".join(map(ast.unparse, node.args))
            asks = node.func.id in PROBES and re.search(r"method|\wMethod", arguments)
        elif isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
            # The names of arrays, axes and terms are no English, and `os` and `np` take none.
            other = r"^(os|np|dim|train|test)\.|('p_'|'dim_'|term)\)$"
            is_other = re.search(other, ast.unparse(node))
            asks = node.func.attr in TEXT_READERS and not is_other
        elif isinstance(node, ast.Compare):
            is_none = ast.unparse(node.comparators[0]) == "None"
            sides = map(ast.unparse, [node.left, *node.comparators])
            asks = not is_none and any(map(GENERATED.search, sides))
        else:
            asks = isinstance(node, ast.Attribute) and node.attr == "__class__"
        if asks:
            yield ast.unparse(node)


@pytest.mark.parametrize(
    "source",
    [
        "isinstance(used, AnovaMethod)",
        "getattr(description.method, 'popmean', 0)",
        "match description.method:\n case AnovaMethod(): pass",
        "description.test == 'baseline_test'",
        "' − ' in method.direction(column)",
        "quantities.effect_unit.partition(' ')",
    ],
)
def test_a_probe_is_recognised(source):
    assert list(probes(source))


def test_results_and_figures_know_a_design_only_as_a_method():
    designs = {kind.__module__.split(".", 1)[1] for kind in methods_by_test().values()}
    found = []
    for name in PRESENTING:
        source = (ROOT / name).read_text(encoding="utf-8")
        found += [(name, code) for code in probes(source)]
        if name.removesuffix(".py").replace("/", ".") not in designs:
            assert designs.isdisjoint(module for module, _ in imports(ROOT / name)), (
                name
            )
            strings = {getattr(n, "value", None) for n in ast.walk(ast.parse(source))}
            assert strings.isdisjoint(methods_by_test()), name
    assert found == [("results/description.py", "test not in methods_by_test()")]


def test_no_field_of_a_design_hides_a_member_of_method():
    for kind in methods_by_test().values():
        assert {field.name for field in fields(kind)}.isdisjoint(dir(Method)), kind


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
    # Decoding needs a null in two stages, but information was released without one.
    differing = {name for name, values in defaults.items() if len(values) > 1}
    assert differing == {"max_distance", "n_shuffles"}
