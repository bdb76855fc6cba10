"""Every public function has an example, and every example runs as it is printed."""

import doctest
import inspect
import re

import pytest

import mne_infostats as mis

pytestmark = pytest.mark.slow  # they run every function once more

PUBLIC = {
    name: member
    for module in (mis, mis.connectivity, mis.simulation)
    for name in module.__all__
    if callable(member := getattr(module, name))
}
FUNCTIONS = [name for name, member in PUBLIC.items() if not inspect.isclass(member)]
MEMBERS = {
    f"{name}.{attribute}": member
    for name, kind in PUBLIC.items()
    if inspect.isclass(kind)
    for attribute, member in inspect.getmembers(kind)
    if not attribute.startswith("_")
}
DOCSTRINGS = {
    name: inspect.getdoc(member) or "" for name, member in (PUBLIC | MEMBERS).items()
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_public_function_has_an_example(name):
    assert re.search(r"^Examples\n-{8}\n.*^>>> ", DOCSTRINGS[name], re.S | re.M)
    examples = doctest.DocTestParser().get_examples(DOCSTRINGS[name])
    assert any(name in example.source for example in examples)


@pytest.mark.parametrize("name", [n for n, text in DOCSTRINGS.items() if ">>>" in text])
def test_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # No names are given, so an example must import all that it uses, as a reader would.
    example = doctest.DocTestParser().get_doctest(DOCSTRINGS[name], {}, name, None, 0)
    runner, report = (
        doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS),
        [],
    )
    outcome = runner.run(example, out=report.append)
    assert outcome.attempted
    assert not outcome.failed, "".join(report)
