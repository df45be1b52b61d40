import pytest

from backlightd.errors import ConfigError
from tests.support.room import LIGHT, config
from tests.support.virtual import parse


def test_points_are_levels_or_percentages_quoted_or_not():
    text = config('points = [[0, 0], ["2.5", "12.5 %"], [1e3, "700"], [2000, 1000.0]]')
    points = parse(text).lights[0].features["ambient"].points
    assert points == ((0, 1), (2.5, 125), (1000, 700), (2000, 1000))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("points = []", "must list 2 to 256 pairs"),
        ('points = "dim"', "must list 2 to 256 pairs"),
        ("points = [0, 100]", "point 1 must be a pair"),
        ("points = [[0, 1], [5, 2, 3]]", "point 2 must be a pair"),
        ("points = [[-1, 1], [5, 2]]", "point 1 must begin with lux"),
        ("points = [[0, 1], [nan, 2]]", "point 2 must begin with lux"),
        ('points = [["10%", 0], ["50%", 100]]', "point 1 must begin with lux"),
        ("points = [[0, 0.1], [5, 1]]", "point 1 must end with a whole level from 0 to 1000"),
        ("points = [[0, 1], [5, 1001]]", "point 2 must end with a whole level"),
        ('points = [[0, 1], [5, "101%"]]', "point 2 must end with a whole level"),
        ("points = [[0, true], [5, 2]]", "point 1 must end with a whole level"),
        ("points = [[5, 1], [5, 2]]", "point 2 (5 lx) must have more lux"),
        (
            'points = [[0, "50%"], [5, 60]]',
            "point 2 (level 60) is below the one before (level 500)",
        ),
        ("scale = 0", "scale = 0: must be a number from"),
        ("own_light_lux = -1", "own_light_lux = -1: must be a number from 0"),
        ("own_light = 3", "Did you mean own_light_lux?"),
    ],
)
def test_a_mistake_is_named_with_its_line(line, message):
    with pytest.raises(ConfigError) as caught:
        parse(config(line))
    (problem,) = caught.value.problems
    assert problem.startswith("test.toml:9: backlight.lcd.ambient.")
    assert message in problem


def test_the_sensor_must_be_named():
    with pytest.raises(ConfigError, match=r"sensor: is missing\. Give the name of an IIO sensor"):
        parse(f"{LIGHT}[backlight.lcd.ambient]")


def test_levels_that_look_like_percentages_get_a_warning():
    (warning,) = parse(config("points = [[0, 10], [5000, 100]]")).warnings
    assert 'end at level 100 of 1000. If percentages are meant, write "100%"' in warning
    assert parse(config('points = [[0, "1%"], [5000, "10%"]]')).warnings == ()
