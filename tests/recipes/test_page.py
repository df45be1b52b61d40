"""No recipe, and no block of one, goes untested."""

import re

from tests.support.processes import REPOSITORY
from tests.support.recipes import BLOCK, PAGE, Recipe, sections


def test_each_recipe_is_taken_by_a_test():
    patterns = ("recipes/test_*.py", "vm/test_recipes.py", "vm/guest/recipes.py")
    tests = [path for pattern in patterns for path in (REPOSITORY / "tests").glob(pattern)]
    taken = {name for path in tests for name in re.findall(r'recipe\("(.*?)"\)', path.read_text())}
    assert taken == set(sections())


def test_each_block_is_the_file_or_the_commands_of_a_recipe():
    counts = [len(BLOCK.findall(text)) for text in sections().values()]
    assert set(counts) == {len(Recipe._fields)}
    assert PAGE.read_text().count("```") == 2 * sum(counts)
