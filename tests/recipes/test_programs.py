"""The Python and C programs, built and run by the page's commands."""

import re

import pytest

from tests.support.processes import EXAMPLES, wait_until
from tests.support.recipes import recipe, share_at
from tests.support.virtual import example

FULL_MA = 20
PROGRAMS = {"level.py": recipe("A program in Python"), "level.c": recipe("A program in C")}

pytestmark = pytest.mark.parametrize("name", PROGRAMS)


def test_page_quotes_the_program_which_needs_nothing_of_ours(name):
    source = (EXAMPLES / name).read_text()
    for line in PROGRAMS[name].file.splitlines():
        assert line.removesuffix(";") in source
    assert not re.search(r"(import|from|include) \W?backlightd", source)


def test_sets_the_level_and_follows_others_through_a_restart(name, daemon, terminal):
    light = daemon.start(example("pwm")).light()
    printed = terminal.start(PROGRAMS[name].commands).stdout
    assert [printed.readline(), printed.readline()] == ["500\n", "700\n"]
    wait_until(lambda: light.led_ma == pytest.approx(FULL_MA * share_at(70), rel=0.01))

    terminal.run("backlightctl off; backlightctl set 25%")
    assert printed.readline() == "250\n"
    daemon.stop()
    daemon.start()
    terminal.run("backlightctl set 90%")
    assert printed.readline() == "900\n"


def test_mistakes_are_explained_and_change_nothing(name, daemon, terminal):
    *preparation, last = PROGRAMS[name].commands.splitlines()
    terminal.run("\n".join(preparation))
    program = last.removesuffix(" 700")
    assert "org.backlightd.Backlight1" in terminal.run(last, status=1)  # no daemon yet

    light = daemon.start(example("pwm")).light()
    assert "0 to 1000" in terminal.run(f"{program} 1001", status=1)
    for level in ("70%", "-1", "4294967296"):
        assert "level" in terminal.run(f"{program} {level}", status=2)
    assert light.get("Brightness") == 500
