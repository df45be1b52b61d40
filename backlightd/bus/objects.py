"""Objects on the bus, with the standard interfaces and coalesced change signals."""

import asyncio
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from backlightd.bus import names
from backlightd.bus.calls import CallError
from backlightd.bus.connection import Connection
from backlightd.bus.interface import Interface, Method, Property, introspection_xml
from backlightd.bus.library import Message, Variant
from backlightd.text import quoted

SIGNAL_INTERVAL_S = 0.05  # the first change is sent at once; later ones at most this often

Implementations = Sequence[tuple[Interface, Any]]  # each interface with the object behind it


def standard_error(kind: str, text: str) -> CallError:
    return CallError(f"{names.STANDARD_ERROR}.{kind}", text)


class BusObject:
    def __init__(self, tree: "ObjectTree", path: str, own: Implementations) -> None:
        self.path = path
        self.own = {interface.name: (interface, target) for interface, target in own}
        everything = [*((each, self) for each in _STANDARD), *own]
        self.interfaces = [interface for interface, _ in everything]
        self.methods = {
            (interface.name, name): (method, target)
            for interface, target in everything
            for name, method in interface.methods.items()
        }
        self.announced = self.snapshot()
        self._tree = tree

    def snapshot(self) -> dict[tuple[str, str], Any]:
        """The values that clients may cache."""
        return {
            (interface.name, name): each.get(target)
            for interface, target in self.own.values()
            for name, each in interface.properties.items()
            if each.emits != "false"
        }

    def properties_by_interface(self) -> dict[str, dict[str, Variant]]:
        return {name: self.get_all(name) for name in self.own}

    def introspect(self) -> str:
        return introspection_xml(self.interfaces, self._tree.children(self.path))

    def get_all(self, interface_name: str) -> dict[str, Variant]:
        return {
            name: self._read(interface, target, name)
            for interface, target in self._chosen(interface_name)
            for name, each in interface.properties.items()
            if each.is_listed(target)
        }

    def get(self, interface_name: str, name: str) -> Variant:
        return self._read(*self._owner_of(interface_name, name), name)

    def set(self, interface_name: str, name: str, value: Variant) -> None:
        found, target = self.find_property(interface_name, name)
        if found.set is None:
            raise standard_error("PropertyReadOnly", f"{name} cannot be set.")
        if value.signature != found.signature:
            raise CallError(
                names.INVALID_ARGS, f"{name} has type {found.signature}, not {value.signature}."
            )
        found.set(target, value.value)

    def find_property(self, interface_name: str, name: str) -> tuple[Property, Any]:
        interface, target = self._owner_of(interface_name, name)
        return interface.properties[name], target

    def _read(self, interface: Interface, target: Any, name: str) -> Variant:
        found = interface.properties[name]
        value = found.get(target)
        if _differ(self.announced.get((interface.name, name), value), value):
            # Clients now disagree, so signal it even if it goes back to what was announced.
            self.announced[interface.name, name] = None
        return Variant(found.signature, value)

    def _owner_of(self, interface_name: str, name: str) -> tuple[Interface, Any]:
        for interface, target in self._chosen(interface_name):
            if name in interface.properties:
                return interface, target
        raise standard_error("UnknownProperty", f"There is no property {quoted(name)}.")

    def _chosen(self, interface_name: str) -> Implementations:
        if interface_name in self.own:
            return [self.own[interface_name]]
        if not interface_name:
            return list(self.own.values())
        if any(interface.name == interface_name for interface in _STANDARD):
            return []
        raise standard_error(
            "UnknownInterface", f"{self.path} has no interface {quoted(interface_name)}."
        )


class ObjectTree:
    """Outlives connections: with none, signals go nowhere."""

    def __init__(self) -> None:
        self.connection: Connection | None = None
        self.objects: dict[str, BusObject] = {}
        self._loop = asyncio.get_running_loop()
        self._changed: set[str] = set()
        self._announcement: asyncio.Handle | None = None
        self._quiet_until_s = 0.0

    def find(self, path: str) -> BusObject:
        if path in self.objects:
            return self.objects[path]
        if self.children(path):
            return BusObject(self, path, ())
        known = ", ".join(self.children(names.ROOT_PATH)) or "none"
        raise standard_error(
            "UnknownObject", f"There is no {quoted(path)}. Under {names.ROOT_PATH} are: {known}."
        )

    def children(self, path: str) -> list[str]:
        prefix = f"{path.rstrip('/')}/"
        below = (each.removeprefix(prefix) for each in self.objects if each.startswith(prefix))
        return list(dict.fromkeys(each.partition("/")[0] for each in below))

    def managed_objects(self) -> dict[str, dict[str, dict[str, Variant]]]:
        return {
            path: each.properties_by_interface()
            for path, each in self.objects.items()
            if path != names.ROOT_PATH
        }

    def replace(self, wanted: Mapping[str, Implementations]) -> None:
        """An object whose constant properties differ is removed and added again."""
        old = self.objects
        self.objects = {path: BusObject(self, path, own) for path, own in wanted.items()}
        for path, before in old.items():
            if path in self.objects and _constants(before) == _constants(self.objects[path]):
                self.objects[path].announced = before.announced
                self.changed(path)
            else:
                self._announce_object("InterfacesRemoved", "oas", path, list(before.own))
        for path, after in self.objects.items():
            if path not in old or _constants(old[path]) != _constants(after):
                properties = after.properties_by_interface()
                self._announce_object("InterfacesAdded", "oa{sa{sv}}", path, properties)

    def changed(self, path: str) -> None:
        self._changed.add(path)
        if self._announcement is None:
            self._announcement = self._loop.call_at(self._quiet_until_s, self.announce_changes)

    def announce_changes(self) -> None:
        if self._announcement:
            self._announcement.cancel()
        self._announcement = None
        quiet_until_s = self._loop.time() + SIGNAL_INTERVAL_S
        if self.connection and self.connection.is_congested:
            self._announcement = self._loop.call_at(quiet_until_s, self.announce_changes)
            return
        changed, self._changed = self._changed, set()
        for path in changed & self.objects.keys():
            if self._announce_properties(self.objects[path]):
                self._quiet_until_s = quiet_until_s

    def emit(self, path: str, interface: str, member: str, signature: str, *body: Any) -> None:
        if self.connection:
            self.connection.send(Message.new_signal(path, interface, member, signature, [*body]))

    def _announce_object(self, member: str, signature: str, path: str, details: object) -> None:
        if path != names.ROOT_PATH:
            self.emit(names.ROOT_PATH, names.OBJECT_MANAGER, member, signature, path, details)

    def _announce_properties(self, each: BusObject) -> bool:
        before, each.announced = each.announced, each.snapshot()
        changes: dict[str, dict[str, Variant]] = {}
        for (interface, name), value in each.announced.items():
            if _differ(value, before[interface, name]):
                signature = each.find_property(interface, name)[0].signature
                changes.setdefault(interface, {})[name] = Variant(signature, value)
        for interface, values in changes.items():
            self.emit(
                each.path, names.PROPERTIES, "PropertiesChanged", "sa{sv}as", interface, values, []
            )
        return bool(changes)


def _differ(one: object, other: object) -> bool:
    return one is not other and one != other  # math.nan is not equal to itself


def _constants(each: BusObject) -> dict[tuple[str, str], Any]:
    return {
        key: value
        for key, value in each.announced.items()
        if each.find_property(*key)[0].emits == "const"
    }


def _machine_id(_: object) -> str:
    for path in ("/etc/machine-id", "/var/lib/dbus/machine-id"):
        with suppress(OSError):
            return Path(path).read_text().strip()
    raise CallError(names.FAILED, "This machine has no /etc/machine-id.")


_PROPERTY = {"interface_name": "s", "property_name": "s"}
_STANDARD = (
    Interface(
        names.PEER,
        {
            "Ping": Method(lambda _: None, only_reads=True),
            "GetMachineId": Method(_machine_id, {}, ("machine_uuid", "s"), only_reads=True),
        },
    ),
    Interface(
        names.INTROSPECTABLE,
        {"Introspect": Method(BusObject.introspect, {}, ("xml_data", "s"), only_reads=True)},
    ),
    Interface(
        names.PROPERTIES,
        {
            "Get": Method(BusObject.get, _PROPERTY, ("value", "v"), only_reads=True),
            "GetAll": Method(
                BusObject.get_all, {"interface_name": "s"}, ("props", "a{sv}"), only_reads=True
            ),
            "Set": Method(BusObject.set, {**_PROPERTY, "value": "v"}),
        },
        signals={
            "PropertiesChanged": {
                "interface_name": "s",
                "changed_properties": "a{sv}",
                "invalidated_properties": "as",
            }
        },
    ),
)
OBJECT_MANAGER = Interface(
    names.OBJECT_MANAGER,
    {
        "GetManagedObjects": Method(
            ObjectTree.managed_objects, {}, ("objects", "a{oa{sa{sv}}}"), only_reads=True
        )
    },
    signals={
        "InterfacesAdded": {"object_path": "o", "interfaces_and_properties": "a{sa{sv}}"},
        "InterfacesRemoved": {"object_path": "o", "interfaces": "as"},
    },
)
