"""Which backlight has which pin, bus address or device, and which of them may be shared."""

from collections.abc import Iterator
from typing import NamedTuple

from backlightd.config.table import Table
from backlightd.core.settings import Settings
from backlightd.hardware.wiring import Wiring


class _User(NamedTuple):
    settings: Settings
    table: Table
    key: str

    def __str__(self) -> str:
        return f"backlight.{self.settings.name}.{self.key}"


class Clashes:
    """Clashes between a name and a number show only on the board; the backends catch those."""

    def __init__(self) -> None:
        self._users: dict[object, list[_User]] = {}

    def add(self, settings: Settings, table: Table) -> None:
        for key, resource in _resources(settings.wiring):
            users = self._users.setdefault(resource, [])
            users.append(user := _User(settings, table, key))
            if len(users) > 1 and table.ok(key):
                _judge(users, user)

    def judge_inputs(self, settings: Settings, table: Table) -> None:
        """After every `add`. Any number of features may watch a line that no backlight has."""
        for feature, key, spec in settings.input_lines():
            users = self._users.get(("gpio", spec.chip, spec.line))
            if users and (inner := table.table(feature, "")):
                inner.refuse(key, f"is already used by {users[0]}. Choose a line of its own.")


def _judge(users: list[_User], last: _User) -> None:
    first = users[0]
    lines = [user.settings.wiring.shareable_lines().get(user.key) for user in (first, last)]
    if None in lines or last.settings is users[-2].settings:
        last.table.refuse(last.key, f"is already used by {users[-2]}. Each needs its own.")
    elif lines[0] != lines[1]:
        last.table.refuse(last.key, f"is shared with {first}, so give both the same active_low.")
    else:
        for user, other in ((first, last), (last, first))[len(users) > 2 :]:
            if user.key == "enable_gpio" and (why := user.settings.chip.needs_own_enable):
                user.table.warn(
                    user.key,
                    f"is shared with {other}, and this light {why}: it is lit while either is on.",
                )


def _resources(wiring: Wiring) -> Iterator[tuple[str, object]]:
    for key, spec in wiring.lines():
        yield key, ("gpio", spec.chip, spec.line)
    if wiring.i2c:
        yield "i2c", ("i2c", *wiring.i2c)
    if wiring.pwm:
        yield "pwm", ("pwm", wiring.pwm.chip, wiring.pwm.channel)
    if wiring.one_wire and wiring.one_wire.uart:
        yield "one_wire", ("uart", wiring.one_wire.uart)
    if wiring.device:
        yield "device", ("device", wiring.device)
