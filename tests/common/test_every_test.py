"""Runs every recipe through every property, and keeps both lists complete."""

import pytest

from common.exemptions import EXEMPTIONS, matches
from common.properties import all_properties
from common.recipes import all_recipes, public_tests

RECIPES, PROPERTIES = all_recipes(), all_properties()


def cases(exempt):
    """Yield a recipe's cases in a row, so that one process computes its shared result.

    A test's first recipe runs in ``make test``, and its further ones with the slow tests.
    """
    for recipe in RECIPES:
        is_main = recipe is next(r for r in RECIPES if r.test is recipe.test)
        for prop in PROPERTIES:
            if exempt == any(row.covers(recipe, prop) for row in EXEMPTIONS):
                marks = [pytest.mark.slow] if prop.slow or not is_main else []
                yield pytest.param(
                    recipe, prop, id=f"{recipe.name}-{prop.name}", marks=marks
                )


@pytest.mark.parametrize(("recipe", "prop"), list(cases(exempt=False)))
def test_property(recipe, prop, tmp_path):
    prop.check(recipe, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(("recipe", "prop"), list(cases(exempt=True)))
def test_exemption_is_still_needed(recipe, prop, tmp_path):
    with pytest.raises(Exception):  # noqa: B017 (A property can be lacked in any way.)
        prop.check(recipe, tmp_path)


def test_every_public_test_has_a_recipe_and_nothing_else_has():
    with_recipe = {recipe.test.__name__ for recipe in RECIPES}
    assert with_recipe == {test.__name__ for test in public_tests()}


@pytest.mark.parametrize("row", EXEMPTIONS, ids=lambda row: row.reason[:40])
def test_exemption_names_what_exists(row):
    for patterns, existing in [(row.recipes, RECIPES), (row.properties, PROPERTIES)]:
        for pattern in patterns:
            assert any(matches(one.name, [pattern]) for one in existing), pattern
