"""backlightctl inhibit: runs a command, and keeps the light from idling meanwhile."""

import signal
import subprocess
import sys
import threading
from argparse import Namespace
from pathlib import PurePath
from typing import Any

from backlightd.bus import blocking, names
from backlightd.bus.calls import Owner
from backlightd.bus.client import Client
from backlightd.cli.query import chosen_paths
from backlightd.errors import BacklightdError, UsageError
from backlightd.text import printable, quoted

_EXIT_CANNOT_RUN, _EXIT_NOT_FOUND, _EXIT_SIGNALLED = 126, 127, 128  # as in a shell


async def run(arguments: Namespace, client: Client) -> int:
    words = arguments.words[1:] if arguments.words[:1] == ["--"] else arguments.words
    if not words:
        raise UsageError("Name a command, as in: backlightctl inhibit -- mpv film.mkv")
    paths = await chosen_paths(arguments, client)
    # Anyone may read the reason, and the arguments may hold a secret.
    keeper = _Keeper(client, paths, printable(PurePath(words[0]).name))
    await keeper.take()
    threading.Thread(target=lambda: blocking.run(keeper.renew()), daemon=True).start()
    return _run_command(words)


class _Keeper:
    """A daemon that restarts has lost its inhibitors, so they are taken again."""

    def __init__(self, client: Client, paths: list[str], why: str) -> None:
        self._client = client
        self._paths = paths
        self._why = why
        self._daemon = Owner(client.connection, names.BUS_NAME)
        self._taken_from: str | None = None
        client.connection.on_signal = self._heard

    async def take(self) -> None:
        await self._daemon.follow()
        await self._inhibit()

    async def renew(self) -> None:
        try:
            while True:
                while self._daemon.unique_name in (None, self._taken_from):
                    await self._client.connection.wait_for_signal(None)
                await self._inhibit()
        except BacklightdError as error:
            print(f"backlightctl: warning: the light may now go idle. {error}", file=sys.stderr)

    async def _inhibit(self) -> None:
        self._taken_from = self._daemon.unique_name
        for path in self._paths:
            await self._client.call(path, "InhibitIdle", "s", self._why)

    def _heard(self, message: Any) -> None:
        self._daemon.changed_by(message)


def _run_command(words: list[str]) -> int:
    child: subprocess.Popen[bytes] | None = None
    early: list[int] = []

    def pass_on(number: int, frame: object) -> None:
        if child is None:
            early.append(number)
        elif number not in (signal.SIGINT, signal.SIGQUIT):  # the terminal sends it those itself
            child.send_signal(number)

    for number in (signal.SIGINT, signal.SIGQUIT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, pass_on)
    try:
        child = subprocess.Popen(words, close_fds=False)
    except OSError as error:
        print(f"backlightctl: cannot run {quoted(words[0])}: {error.strerror}", file=sys.stderr)
        return _EXIT_NOT_FOUND if isinstance(error, FileNotFoundError) else _EXIT_CANNOT_RUN
    for each in early:
        child.send_signal(each)
    status = child.wait()
    return status if status >= 0 else _EXIT_SIGNALLED - status
