"""The recipes of docs/recipes.md, as the tests of the host and of the guest take them."""

import re
from pathlib import Path
from typing import NamedTuple

PAGE = Path(__file__).resolve().parents[2] / "docs/recipes.md"
BLOCK = re.compile(r"^```\w*\n(.*?)^```", re.DOTALL | re.MULTILINE)


class Recipe(NamedTuple):
    file: str  # of a program, the lines that the page quotes
    commands: str


def sections():
    """The text under each heading."""
    _, *parts = re.split(r"^##+ (.*)", PAGE.read_text(), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def recipe(heading):
    return Recipe(*BLOCK.findall(sections()[heading]))


def adapted(text, changes):
    """With each key of `changes` replaced, as a reader would for their own board."""
    for old, new in changes.items():
        assert old in text, f"the recipe no longer says {old}"
        text = text.replace(old, new)
    return text


def hurried(kiosk_file):
    """Dark within a moment, rather than minutes."""
    return adapted(kiosk_file, {"= 60\n": "= 0.1\n", "= 300\n": "= 0.2\n"})


def share_at(percent):
    """The share of full light at a level, by CIE 1931 above a floor of 1%, in 1000 levels."""
    lightness = 100 * (10 * percent - 1) / 999
    luminance = ((lightness + 16) / 116) ** 3 if lightness > 8 else lightness / 903.3
    return 0.01 + 0.99 * luminance
