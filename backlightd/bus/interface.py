"""D-Bus interfaces as data, from which both dispatch and introspection follow."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple


class Property(NamedTuple):
    signature: str
    get: Callable[[Any], Any]
    set: Callable[[Any, Any], None] | None = None
    emits: str = "true"  # or "const" or "false": the EmitsChangedSignal annotation
    is_listed: Callable[[Any], bool] = lambda target: True  # by GetAll


class Method:
    """`call` takes the object and the arguments. It returns the one result, or a coroutine.

    With `is_held_by_caller`, the connection's Inhibitors and the caller's name come before those.
    """

    def __init__(
        self,
        call: Callable[..., Any],
        inputs: Mapping[str, str] | None = None,
        output: tuple[str, str] | None = None,
        *,
        only_reads: bool = False,
        is_held_by_caller: bool = False,
    ) -> None:
        self.call = call
        self.inputs = inputs or {}  # signature by name
        self.output = output  # name and signature
        self.only_reads = only_reads
        self.is_held_by_caller = is_held_by_caller
        self.input_signature = "".join(self.inputs.values())


class Interface(NamedTuple):
    name: str
    methods: Mapping[str, Method] = {}
    properties: Mapping[str, Property] = {}
    signals: Mapping[str, Mapping[str, str]] = {}


def introspection_xml(interfaces: Iterable[Interface], children: Iterable[str] = ()) -> str:
    lines = [
        '<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"',
        ' "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">',
        "<node>",
    ]
    for interface in interfaces:
        lines.append(f'  <interface name="{interface.name}">')
        lines += (f"    {line}" for line in _members(interface))
        lines.append("  </interface>")
    lines += (f'  <node name="{child}"/>' for child in children)
    return "\n".join([*lines, "</node>", ""])


def _members(interface: Interface) -> Iterator[str]:
    for name, method in interface.methods.items():
        arguments = [_argument(*each, ' direction="in"') for each in method.inputs.items()]
        if method.output:
            arguments.append(_argument(*method.output, ' direction="out"'))
        yield from _element("method", f'name="{name}"', arguments)
    for name, fields in interface.signals.items():
        yield from _element("signal", f'name="{name}"', [_argument(*e) for e in fields.items()])
    for name, each in interface.properties.items():
        access = "readwrite" if each.set else "read"
        annotation = "org.freedesktop.DBus.Property.EmitsChangedSignal"
        inner = [f'<annotation name="{annotation}" value="{each.emits}"/>'] * (each.emits != "true")
        attributes = f'name="{name}" type="{each.signature}" access="{access}"'
        yield from _element("property", attributes, inner)


def _argument(name: str, signature: str, direction: str = "") -> str:
    return f'<arg name="{name}" type="{signature}"{direction}/>'


def _element(tag: str, attributes: str, inner: list[str]) -> list[str]:
    if not inner:
        return [f"<{tag} {attributes}/>"]
    return [f"<{tag} {attributes}>", *(f"  {line}" for line in inner), f"</{tag}>"]
