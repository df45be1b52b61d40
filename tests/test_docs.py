"""The manual's links lead somewhere, and it names every configuration key."""

import re

import pytest

from backlightd.catalog import CHIP_NAMES
from backlightd.config.document import Document
from backlightd.config.light import FEATURES
from backlightd.config.load import read_config
from backlightd.config.table import Table
from backlightd.errors import ConfigError
from tests.support.processes import REPOSITORY

PAGES = [REPOSITORY / "README.md", *sorted((REPOSITORY / "docs").rglob("*.md"))]
FENCED = re.compile(r"^ *```.*?^ *```", re.DOTALL | re.MULTILINE)
INLINE = re.compile(r"`[^`]+`")


def anchors(page):
    """As GitHub makes them of headings."""
    found = []
    for heading in re.findall(r"^#+ (.*)", FENCED.sub("", page.read_text()), re.MULTILINE):
        found.append(re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-"))
    repeats = (f"{each}-{n}" for each in found for n in range(1, found.count(each)))
    return {*found, *repeats}


def broken_links(page):
    prose = INLINE.sub("", FENCED.sub("", page.read_text()))
    for link in re.findall(r"\]\((?![a-z]+:)([^)\s]+)", prose):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            yield link


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(REPOSITORY)))
def test_links_resolve(page):
    assert list(broken_links(page)) == []


def test_broken_links_are_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# A `key`, here\n[a](#a-key-here) [b](page.md#gone) [`c`](gone.md) [d](https://x.org)\n"
        "```sh\n# comment\n```\n[e](#comment)\n"
    )
    assert list(broken_links(page)) == ["page.md#gone", "gone.md", "#comment"]


def accepted_keys(monkeypatch):
    """The reader asks a table for each key that it accepts, so it is shown every kind of table."""
    asked = set()
    contains = Table.__contains__

    def note(table, key):
        if table.path not in ("backlight", "group") and not table.path.endswith(".registers"):
            asked.add(key)  # in those, the user makes up the names
        return contains(table, key)

    monkeypatch.setattr(Table, "__contains__", note)
    read_config(Document.read(REPOSITORY / "tests/released/frozen/every-key.toml"))
    tables = "".join(f"{name} = {{}}\n" for name in ("board", *FEATURES))
    text = "".join(f'[backlight.{chip}]\nchip = "{chip}"\n{tables}' for chip in CHIP_NAMES)
    text += '[group.alike]\nmembers = ["gpio"]\n[group.mixed]\ncool = "pwm"\nwarm = "kernel"\n'
    with pytest.raises(ConfigError):  # for want of the required keys
        read_config(Document(text.encode(), "test"))
    return asked


def test_every_configuration_key_is_named(monkeypatch):
    keys = accepted_keys(monkeypatch)
    assert keys >= {"tick_ns", "poll_s", "short_led_volts", "warm_efficacy", "off_after_s"}
    code = []
    for text in (page.read_text() for page in PAGES):
        code += FENCED.findall(text) + INLINE.findall(FENCED.sub("", text))
    assert keys - set(re.findall(r"\w+", " ".join(code))) == set()
