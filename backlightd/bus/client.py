"""Talking to the daemon, with errors put in the user's terms."""

from __future__ import annotations

from backlightd.bus import names
from backlightd.bus.address import describe_bus
from backlightd.bus.calls import Caller, CallError
from backlightd.errors import BacklightdError, ConfigError, UsageError
from backlightd.text import quoted, suggestion

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any

Properties = dict[str, "Any"]  # by their D-Bus names


class OlderDaemonError(BacklightdError):
    """It lacks a method, as between an upgrade and its restart."""


class Client:
    def __init__(self, connection: Caller) -> None:
        self.connection = connection

    @classmethod
    async def open(cls, bus: str) -> Client:
        """For a command: its calls block."""
        from backlightd.bus.blocking import BlockingConnection

        return cls(BlockingConnection(bus))

    def close(self) -> None:
        self.connection.close()

    async def manager(self) -> Properties:
        return await self._get_all(names.ROOT_PATH, names.MANAGER)

    async def device(self, path: str) -> Properties:
        return await self._get_all(path, names.DEVICE)

    async def devices(self) -> dict[str, Properties]:
        """By path, in the order of the configuration file."""
        (objects,) = await self._call(names.ROOT_PATH, names.OBJECT_MANAGER, "GetManagedObjects")
        return {path: unwrapped(each[names.DEVICE]) for path, each in objects.items()}

    async def find(self, name: str | None) -> str:
        """The path of the named backlight, or of the first."""
        return (await self.find_all([] if name is None else [name]))[0]

    async def find_all(self, wanted: Sequence[str]) -> list[str]:
        """The paths of the named backlights, each once; with no names, of every backlight."""
        manager = await self.manager()
        paths: list[str] = manager["Devices"]
        if not paths:
            raise BacklightdError(manager["Notice"] or "There are no backlights yet. Try again.")
        for name in wanted:
            if names.device_path(name) not in paths:
                known = [device["Name"] for device in (await self.devices()).values()]
                raise BacklightdError(
                    f"There is no backlight {quoted(name)}.{suggestion(name, known)} "
                    f"The backlights are: {', '.join(known)}."
                )
        return list(dict.fromkeys(map(names.device_path, wanted))) or paths

    async def call(self, path: str, member: str, signature: str = "", *body: Any) -> Any:
        """Call a Device method. Returns its result, if it has one."""
        reply = await self._call(path, names.DEVICE, member, signature, *body)
        return reply[0] if reply else None

    async def set(self, path: str, name: str, signature: str, value: object) -> None:
        """Set a Device property."""
        variant = self.connection.variant(signature, value)
        await self._call(path, names.PROPERTIES, "Set", "ssv", names.DEVICE, name, variant)

    async def reload(self) -> None:
        await self._call(names.ROOT_PATH, names.MANAGER, "Reload")

    async def _get_all(self, path: str, interface: str) -> Properties:
        (values,) = await self._call(path, names.PROPERTIES, "GetAll", "s", interface)
        return unwrapped(values)

    async def _call(
        self, path: str, interface: str, member: str, signature: str = "", *body: Any
    ) -> list[Any]:
        try:
            return await self.connection.call(
                names.BUS_NAME, path, interface, member, signature, body
            )
        except CallError as error:
            raise self._explained(error, body[1] if member == "Set" else member) from None

    def _explained(self, error: CallError, member: str) -> BacklightdError:
        kind = error.name.rpartition(".")[2]
        if error.name == names.INVALID_ARGS:
            return UsageError(str(error))
        if error.name == names.BAD_CONFIGURATION:
            return ConfigError([*str(error).splitlines(), "The running configuration is kept."])
        if kind == "AccessDenied" and member == "Reload":
            return BacklightdError("Permission denied: only root may reload. Use sudo.")
        if kind == "AccessDenied":
            return BacklightdError(
                "Permission denied: only root and the group video may change a backlight. "
                'Run: sudo usermod -aG video "$USER", then log in again.'
            )
        if kind in ("UnknownMethod", "UnknownProperty"):
            return OlderDaemonError(
                f"The running backlightd is older than this program, and has no {member}. "
                "Run: sudo systemctl restart backlightd"
            )
        if kind in ("ServiceUnknown", "NameHasNoOwner"):
            bus = self.connection.bus
            how = "sudo systemctl start backlightd" if bus == "system" else "with the same --bus"
            return BacklightdError(
                f"backlightd is not running on {describe_bus(bus)}. "
                f"Start it ({how}), or choose another bus."
            )
        if kind in ("NoReply", "TimedOut", "Timeout") or not error.name.startswith(
            names.STANDARD_ERROR
        ):
            return BacklightdError(f"{error} See why with: systemctl status backlightd")
        return error


def unwrapped(values: Mapping[str, Any]) -> Properties:
    return {name: variant.value for name, variant in values.items()}
