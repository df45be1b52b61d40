import re
import stat
import tomllib

import pytest

from backlightd.bringup.template import starting_file
from tests.support.processes import REPOSITORY, backlightctl
from tests.support.virtual import parse

CHIPS = sorted(path.parent.name for path in REPOSITORY.glob("backlightd/chips/*/example.toml"))
SWITCHED_OFF = re.compile(r"^#(?=\w+ = |\[)", re.MULTILINE)
TABLE = re.compile(r"^#\[backlight\.lcd\.(ambient|idle|thermal|night)]\n(#.+\n)+", re.MULTILINE)


def test_the_help_names_every_chip():
    from backlightd.catalog import CHIP_NAMES

    assert sorted(CHIP_NAMES) == sorted(CHIPS)
    assert all(chip in backlightctl("init", "--help").stdout for chip in CHIPS)


@pytest.mark.parametrize("chip", CHIPS)
def test_a_starting_file_lights_the_model_with_any_of_its_keys(chip, daemon):
    text = backlightctl("init", chip).stdout
    assert tomllib.loads(text)["backlight"]["lcd"]["chip"] == chip
    keys = SWITCHED_OFF.finditer(text, endpos=TABLE.search(text).start())
    one_each = [text[: hit.start()] + text[hit.end() :] for hit in keys]
    assert len(one_each) >= 7
    daemon.start(text)
    light = daemon.light()
    for variant in [text, *one_each, SWITCHED_OFF.sub("", text)]:
        daemon.config.write_text(variant)
        daemon.manager.call("Reload", interface="Manager")
        light.wait_for("on")
        assert light.led_ma > 0
        assert light.violations == []


@pytest.mark.parametrize("chip", CHIPS)
def test_each_features_table_can_be_switched_on(chip):
    text = starting_file(chip)
    tables = {hit[1]: hit[0] for hit in TABLE.finditer(text)}
    assert sorted(tables) == ["ambient", "idle", "night", "thermal"]
    for name, table in tables.items():
        config = parse(text.replace(table, SWITCHED_OFF.sub("", table)))
        assert (list(config.lights[0].features), config.warnings) == ([name], ())


def test_a_file_is_replaced_only_by_force(tmp_path):
    path = tmp_path / "my board.toml"
    assert backlightctl("init", "RT8532", "-o", path).returncode == 0
    assert backlightctl("check", path).returncode == 0
    path.write_text("precious")
    path.chmod(0o640)

    refused = backlightctl("init", "pwm", "-o", path)
    assert (refused.returncode, path.read_text()) == (1, "precious")
    assert "--force" in refused.stderr

    link = tmp_path / "link.toml"
    link.symlink_to(path)
    assert backlightctl("init", "pwm", "-o", link, "--force").returncode == 0
    assert path.read_text() == backlightctl("init", "pwm").stdout
    assert stat.S_IMODE(path.stat().st_mode) == 0o640
    assert sorted(tmp_path.iterdir()) == [link, path]


@pytest.mark.parametrize(("name", "words"), [(".", "not a plain file"), ("no/such", "No such")])
def test_a_bad_destination_is_explained(tmp_path, name, words):
    result = backlightctl("init", "pwm", "--force", "-o", tmp_path / name)
    assert (result.returncode, list(tmp_path.iterdir())) == (1, [])
    assert words in result.stderr


@pytest.mark.parametrize(("chip", "words"), [("rt8567", "mean rt8567a?"), ("five-chips", "Choose")])
def test_an_unknown_chip_is_a_usage_error(chip, words):
    result = backlightctl("init", chip)
    assert (result.returncode, result.stdout) == (2, "")
    assert words in result.stderr
