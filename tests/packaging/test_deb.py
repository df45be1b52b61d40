"""What the Debian package holds. tests/vm installs and runs it."""

import hashlib
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from backlightd import __version__
from backlightd.cli.parser import build_parser
from tests.support.virtual import example

PROJECT = Path(__file__).resolve().parents[2]
SITE = "usr/lib/python3/dist-packages"
METADATA = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]
PROGRAMS = METADATA["scripts"]

pytestmark = pytest.mark.timeout(900)  # the first build fetches its tools


def output(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    folder = tmp_path_factory.mktemp("deb")
    return Path(output(PROJECT / "dev", "deb", "--arch", "armhf", "--output", folder).strip())


@pytest.fixture(scope="module")
def root(package):
    output("dpkg-deb", "--raw-extract", package, package.parent / "root")
    return package.parent / "root"


def commands():
    (action,) = (action for action in build_parser()._actions if isinstance(action.choices, dict))
    return set(action.choices)


def test_every_service_file_and_example_is_shipped_unchanged(root):
    shipped = {
        path.read_bytes()
        for folder in ("lib/backlightd", "lib/systemd", "lib/udev", "lib/sysusers.d", "share")
        for path in (root / "usr" / folder).rglob("*")
        if path.is_file()
    }
    for folder in ("systemd", "dbus", "examples"):
        sources = [path for path in (PROJECT / folder).rglob("*") if path.is_file()]
        assert sources
        assert [path for path in sources if path.read_bytes() not in shipped] == []


@pytest.mark.parametrize("program", PROGRAMS)
def test_program_has_a_manual_and_completions_that_parse(root, program):
    assert (root / "usr/bin" / program).stat().st_mode & 0o777 == 0o755
    (page,) = root.glob(f"usr/share/man/man*/{program}.?.gz")
    shown = subprocess.run(["man", "--warnings", "-l", page], capture_output=True, text=True)
    assert shown.stderr == ""
    module, function = PROGRAMS[program].split(":")
    usage = output(sys.executable, "-c", f"from {module} import {function} as f; f()", "--help")
    options = set(re.findall(r"--[a-z-]+", usage.split("\n\n")[0]))
    assert options
    assert [option for option in options if option not in shown.stdout] == []
    for shell, script in (
        ("bash", f"bash-completion/completions/{program}"),
        ("zsh", f"zsh/vendor-completions/_{program}"),
        ("fish", f"fish/vendor_completions.d/{program}.fish"),
    ):
        output(shell, "-n", root / "usr/share" / script)


def test_manual_and_completions_know_every_command(root):
    manual = output("man", "-l", root / "usr/share/man/man1/backlightctl.1.gz")
    assert [name for name in commands() if f"backlightctl {name}" not in manual] == []

    bash = """source "$1"; COMP_WORDS=(backlightctl ''); COMP_CWORD=1
        $(complete -p backlightctl | awk '{ print $(NF - 1) }'); echo "${COMPREPLY[@]}" """
    script = root / "usr/share/bash-completion/completions/backlightctl"
    assert set(output("bash", "-c", bash, "bash", script).split()) == commands()

    script = root / "usr/share/fish/vendor_completions.d/backlightctl.fish"
    offered = output("fish", "-Nc", "source $argv[1]; complete -C 'backlightctl '", script)
    assert {line.split("\t")[0] for line in offered.splitlines()} >= commands()


def test_maintainer_scripts_are_filled_in(root):
    for name in ("postinst", "prerm", "postrm"):
        script = root / "DEBIAN" / name
        output("sh", "-n", script)
        assert "${UNITS}" not in script.read_text()
        assert "backlightd.service" in script.read_text()


def test_one_package_serves_every_architecture_and_python(package, root):
    assert package.name == f"backlightd_{__version__}_all.deb"
    assert output("dpkg-deb", "--field", package, "Architecture") == "all\n"
    assert "<" not in output("dpkg-deb", "--field", package, "Depends")
    assert [path for path in root.rglob("*") if path.suffix in (".so", ".pyc")] == []


def test_the_module_is_a_package_apart(package):
    assert list(package.parent.glob("backlightd_*.deb")) == [package], "the README installs these"
    assert "dkms" not in output("dpkg-deb", "--field", package, "Depends", "Recommends")
    listed = output(
        "dpkg-deb", "--contents", package.parent / f"backlightd-dkms_{__version__}_all.deb"
    )
    sources = set(re.findall(rf"/usr/src/backlightd-{__version__}/(\S+)", listed))
    assert sources == {"Kbuild", "backlightd_bridge.c", "backlightd_bridge.h", "dkms.conf"}


def test_lintian_finds_no_error(package):
    command = ["lintian", "--fail-on=error", package, *package.parent.glob("*-dkms_*.deb")]
    result = subprocess.run(command, capture_output=True, text=True)
    assert "backlightd-dkms" not in result.stdout
    assert result.returncode == 0, result.stdout + result.stderr


def test_the_programs_run_on_the_distributions_python_and_libraries(root, daemon, tmp_path):
    for name in ("backlightd", "backlightctl"):
        launcher = (root / "usr/bin" / name).read_text().replace('"/usr/', f'"{root}/usr/')
        unpacked = f"import sys; sys.dont_write_bytecode = True; sys.path.append('{root / SITE}')"
        (tmp_path / name).write_text(launcher.replace("import sys", unpacked))
        (tmp_path / name).chmod(0o755)
    daemon.program = tmp_path / "backlightd"
    daemon.config.write_text(example("five-chips"))
    bus, trace = ("--bus", daemon.bus.address), tmp_path / "pins.vcd"
    daemon.launch("--config", daemon.config, *bus, "--simulate", "--trace", trace)
    daemon.wait_for_name()
    reply = output(tmp_path / "backlightctl", *bus, "-d", "tablet", "set", "100%", "--wait")
    assert reply == "tablet: 1000/1000 (100%), on\n"
    assert "$enddefinitions" in trace.read_text()
    assert "does not fit" not in daemon.log


def test_unknown_architecture_is_refused():
    result = subprocess.run(
        [PROJECT / "dev", "deb", "--arch", "arm65"], capture_output=True, text=True
    )
    assert result.returncode == 2
    assert "Leave out --arch" in result.stderr


def test_every_route_installs_the_same_libraries(package):
    """pyproject.toml is the source: the package and the recipe must not ask for more or less."""
    needed = [re.fullmatch("(.*)>=(.*)", line).groups() for line in METADATA["dependencies"]]
    depends = output("dpkg-deb", "--field", package, "Depends")
    in_package = dict(re.findall(r"python3-([\w-]+) \(>= ([\d.]+)\)", depends))
    assert in_package == {**dict(needed), "systemd": "235"}
    recipe = (PROJECT / f"packaging/yocto/backlightd_{__version__}.bb").read_text()
    assert set(re.findall(r"(?m)^ +python3-(\S+)", recipe)) == {*in_package, "modules"}


def test_yocto_recipe_follows_the_version_and_the_licence():
    recipe = (PROJECT / f"packaging/yocto/backlightd_{__version__}.bb").read_text()
    assert hashlib.md5((PROJECT / "LICENSE").read_bytes()).hexdigest() in recipe
