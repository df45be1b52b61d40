"""Libraries that the standard library would load for nothing."""

from pathlib import Path

from tests.support.virtual import example


def test_the_daemon_maps_neither_openssl_nor_the_compressors(daemon):
    daemon.start(example("pwm")).light().wait_for("on")
    maps = Path(f"/proc/{daemon.process.pid}/maps").read_text()
    assert "libc" in maps
    assert [name for name in ("libssl", "libbz2") if name in maps] == []
