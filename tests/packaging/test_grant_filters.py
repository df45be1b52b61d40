"""The unit and the udev rules run a script first, to save starting Python. It must miss no file."""

import os
import re
import subprocess
from pathlib import Path

import pytest

from backlightd.config.document import Document

SYSTEMD = Path(__file__).parents[2] / "systemd"
WORDS = ("kernel", "keys", "idle")
ALL = '# The café\'s panel\n[keys]\n# Borrowed\n[backlight.lcd]\nchip = "kernel"\nidle = {}\n'
NONE = '# No [keys], "kernel" or idle\n[backlight.lcd]\nchip = "pwm"  # not the kernel\'s keys\n'
ENCODINGS = ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be", "utf-32"]


def starts_python(folder, *words, locale="C", user=54321):
    """The shipped script, with its file and devices in `folder`."""
    script = (SYSTEMD / "grant.sh").read_text().replace("/usr/bin/backlightd-keys", "echo")
    script = re.sub(r"/(etc/backlightd|dev/input|sys/class)", r'"$0"/\1', script)
    command = ["sh", "-c", script.replace("-user backlightd", f"-user {user}"), folder, *words]
    environment = {**os.environ, "LC_ALL": locale}
    result = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert (result.stdout, result.stderr) in (("", ""), ("--grant --quick\n", ""))
    return bool(result.stdout)


@pytest.fixture
def config(tmp_path):
    (tmp_path / "etc/backlightd").mkdir(parents=True)
    return tmp_path / "etc/backlightd/backlightd.toml"


@pytest.mark.parametrize("locale", ["C", "C.UTF-8"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_every_spelling_that_the_daemon_reads_gets_its_devices(
    tmp_path, config, encoding, line_end, locale
):
    config.write_bytes(ALL.replace("\n", line_end).encode(encoding))
    lcd = {"chip": "kernel", "idle": {}}
    assert Document.read(config).values == {"keys": {}, "backlight": {"lcd": lcd}}
    assert all(starts_python(tmp_path, word, locale=locale) for word in WORDS)


def test_neither_comments_nor_a_missing_file_start_python(tmp_path, config):
    assert not starts_python(tmp_path, *WORDS, "--or-owned")
    config.write_text(NONE)
    assert not starts_python(tmp_path, *WORDS, "--or-owned")


@pytest.mark.parametrize(
    ("owned", "word"), [("dev/input/event0", "keys"), ("sys/class/leds/ACT/brightness", "kernel")]
)
def test_a_device_that_may_have_to_go_back_starts_python(tmp_path, owned, word):
    (tmp_path / owned).parent.mkdir(parents=True)
    (tmp_path / owned).touch()
    assert starts_python(tmp_path, word, "--or-owned", user=os.getuid())
    assert not starts_python(tmp_path, word, user=os.getuid())
