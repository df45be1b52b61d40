"""Each slip in a group gives one problem, which names the cause and the mend."""

import pytest

from backlightd.errors import ConfigError
from tests.support.groups import ALIKE, WARM, backlight
from tests.support.virtual import parse

FOUR = "".join(map(backlight, "abcd"))


def table(name, *members):
    return f"[group.{name}]\nmembers = {list(members)}\n"


def chain(length, *, ends_in="a", backwards=False):
    """Each group holds the next, and a backlight."""
    lights = [f'[backlight.k{n}]\nchip = "kernel"\ndevice = "k{n}"\n' for n in range(length)]
    inner = [*(f"g{n}" for n in range(1, length)), ends_in]
    groups = [table(f"g{n}", name, f"k{n}") for n, name in enumerate(inner)]
    return "".join(lights + (groups[::-1] if backwards else groups))


def problems_of(text):
    with pytest.raises(ConfigError) as refusal:
        parse(text)
    return refusal.value.problems


SLIPS = {
    "itself": (table("g", "g", "a"), "makes a cycle: g > g. A group cannot hold itself"),
    "cycle": (table("g", "h", "a") + table("h", "g", "b"), "makes a cycle: g > h > g."),
    "long cycle": (chain(4, ends_in="g0"), "makes a cycle: g0 > g1 > g2 > g3 > g0."),
    "longer cycle": (chain(200, ends_in="g0"), "makes a cycle: g0 > g1 > g2"),
    "unknown": (table("g", "a", "left"), '"left" is no backlight or group of this file. Choose'),
    "misspelt": (table("front", "a", "b") + table("g", "c", "frnt"), 'Did you mean "front"?'),
    "in two": (table("g", "a", "b") + table("h", "b", "c"), "already in the group g. Keep it"),
    "twice": (table("g", "a", "a"), '"a" is named twice. Name each member once.'),
    "cool is warm": ('[group.g]\ncool = "a"\nwarm = "a"', 'warm = "a": "a" is named twice'),
    "empty list": (table("g"), "must list names"),
    "text": ('[group.g]\nmembers = "a, b"', "must list names"),
    "numbers": ("[group.g]\nmembers = [1, 2]", "must list names"),
    "list for cool": ('[group.g]\ncool = ["a", "c"]\nwarm = "b"', "must be text in quotes"),
    "both forms": (f"[group.g]\n{ALIKE}\n{WARM}", "does not go with members. Give either"),
    "efficacy": (f"[group.g]\n{ALIKE}\nwarm_efficacy = 2", "does not go with members"),
    "no warm": ('[group.g]\ncool = "a"', "group.g.warm: is missing. Give the name of the warm"),
    "no form": ("[group.g]\nfade_ms = 5", 'is missing. Give members = ["left", "right"], or'),
    "bad efficacy": (f"[group.g]\n{WARM}\nwarm_efficacy = 0", "a number from 0.01 to 100"),
    "bad warmth": (f"[group.g]\n{WARM}\ndefault_warmth = nan", "a number from 0 to 100"),
    "backlight's name": (table("a", "b", "c"), "is also the name of a backlight. Rename one."),
    "empty": ("[group]", "Each must be a table with a name, as in [group.front]."),
    "no name": (f"[group]\n{WARM}", "Each must be a table with a name, as in [group.front]."),
    "no name for a list": (
        f"[group]\n{ALIKE}",
        "Each must be a table with a name, as in [group.front].",
    ),
    "array": (f"[[group]]\n{ALIKE}", "must be a table, such as [group.front]"),
    "chip's key": (f'[group.g]\n{ALIKE}\nchip = "pwm"', "is not a known key"),
    "deep": (chain(5), "would be inside more than 4 groups. Merge"),
    "deep, inner first": (chain(200, backwards=True), "would be inside more than 4 groups"),
    "keys": (chain(2) + '[keys]\nbacklight = "a"', "is part of the group g0. Name that."),
    "feature": (
        chain(2) + '[backlight.a.night]\ngpio = { line = "N" }',
        "belongs to its group, which decides the light: [group.g0.night].",
    ),
}


@pytest.mark.parametrize(("text", "words"), SLIPS.values(), ids=SLIPS)
def test_a_slip_gives_one_problem(text, words):
    (problem,) = problems_of(FOUR + text)
    assert words in problem


@pytest.mark.parametrize(
    ("member", "words"),
    [
        (backlight("b", "max_output_percent = 0"), "b.max_output_percent = 0: leaves no"),
        ('[backlight.b]\nchip = "rt9999"\n', 'backlight.b.chip = "rt9999": must be'),
        (backlight("b", chip="gpio"), "cannot be dimmed, so it cannot be mixed"),
        (backlight("b", "min_output_percent = 60"), "least light is more than the other's most"),
    ],
)
def test_a_member_that_will_not_do_gives_one_problem(member, words):
    text = f"{backlight('a', 'max_output_percent = 50')}{member}[group.g]\n{WARM}\n[keys]"
    (problem,) = problems_of(text)
    assert words in problem


def test_a_group_stands_where_its_first_backlight_does():
    lights = parse(FOUR + table("g", "d", "b")).lights
    assert [each.name for each in lights] == ["a", "g", "d", "b", "c"]
    assert len(parse(FOUR + chain(4)).lights) == 12


def test_a_members_own_level_keys_are_warned_of():
    (warning,) = parse(backlight("a", "fade_ms = 5") + backlight("b") + table("g", *"ab")).warnings
    assert warning.endswith("has no effect on a member of a group. Move it to [group.g].")
