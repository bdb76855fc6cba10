"""What every public test must do, in the manner of scikit-learn's estimator checks.

Each *recipe*, which calls a test on one simulated study, meets each *property*.

- A new test needs a ``recipe.py`` in its own folder of tests: see `common.recipes`.
- A new property is one function in ``properties/``, marked with `for_every_test`.
- A new form of input is one function in `common.forms`, named in its `FORMS`.
- A new check needs a planted violation in `common.violations`. Every recipe then meets it,
  unless the table in ``test_every_check.py`` says why not. Those of connectivity are in
  ``test_connectivity_checks.py``.
- A test that lacks a property says why in `common.exemptions`.

``pytest tests/common -k "anova and files"`` runs a part of the suite.
"""

import pytest

pytest.register_assert_rewrite("common.canonical", "common.outcomes")
