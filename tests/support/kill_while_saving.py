"""Kills the daemon 200 times while it saves, and checks the state file after each.

usage: python -m tests.support.kill_while_saving FOLDER

Each daemon is a fork of this process, to spare its imports. It saves without delay, so that it is
nearly always in the middle of a write.
"""

import json
import os
import random
import signal
import sys
import time
from pathlib import Path

import backlightd.bus.service
import backlightd.service.sleep
import backlightd.simulation.board  # noqa: F401
from backlightd.core import saved_state
from backlightd.main import main
from tests.support.processes import EXAMPLES, NAME, PrivateBus, wait_until
from tests.support.raw_bus import RawClient, bus_call, method_call

KILLS = 200


def kill_many_times(folder, bus):
    chance = random.Random(4)
    state = folder / "state.json"
    options = ["--simulate", f"--config={EXAMPLES}/pwm.toml", f"--state-dir={folder}"]
    saved_state.SAVE_DELAY_S = 0
    client, levels_seen, drafts_left = RawClient(bus.address), set(), 0
    has_owner = bus_call("NameHasOwner", "s", NAME)

    def content():
        return state.read_bytes() if state.exists() else b""

    for kill in range(KILLS):
        # On a slow machine, hardly any write would end in time by itself.
        must_replace = content() if kill % 8 == 0 else None
        if (pid := os.fork()) == 0:
            os._exit(main([*options, f"--bus={bus.address}"]))
        wait_until(lambda: client.call(has_owner).body == [True], timeout_s=120)
        ends_s = time.monotonic() + chance.uniform(0.005, 0.04)
        while time.monotonic() < ends_s or content() == must_replace:
            client.call(method_call("SetBrightness", "u", chance.randint(1, 1000)))
        time.sleep(chance.uniform(0, 0.001))
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)
        levels_seen.add(json.loads(state.read_text())["backlights"]["lcd"]["level"])
        drafts_left += (folder / "state.json.new").exists()
        wait_until(lambda: client.call(has_owner).body == [False], timeout_s=120)
    assert not list(folder.glob("*.kept-*"))
    assert len(levels_seen) > 10
    assert drafts_left, "no kill came in the middle of a write"
    print(f"{KILLS} kills, {drafts_left} of them in the middle of a write")


if __name__ == "__main__":
    private = PrivateBus(Path(sys.argv[1]))
    private.start()
    try:
        kill_many_times(Path(sys.argv[1]), private)
    finally:
        private.stop()
