import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.support.bridge import BridgeProcess
from tests.support.processes import DaemonProcess, PrivateBus

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")


@pytest.fixture
def bus():
    # Not under tmp_path: a socket's path has to be short.
    with tempfile.TemporaryDirectory(prefix="bus-") as folder:
        private = PrivateBus(Path(folder))
        private.start()
        yield private
        private.stop()


@pytest.fixture
def library():
    """Tests of the bus itself override this, to run on both libraries."""
    return "dbus-fast"


@pytest.fixture
def daemon(bus, tmp_path, library):
    """Not yet started. It must not log a traceback."""
    process = DaemonProcess(bus, tmp_path, library)
    yield process
    if process.process:
        process.process.kill()
        process.process.wait()
        assert "Traceback" not in process.log, process.log


@pytest.fixture
def bridge(bus, tmp_path, library):
    """Not yet started. It must not log a traceback."""
    process = BridgeProcess(bus, tmp_path, library)
    yield process
    process.clean_up()
    assert "Traceback" not in process.log, process.log
