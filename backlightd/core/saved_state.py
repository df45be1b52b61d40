"""The levels asked for, kept across restarts. Trouble with the disk never stops the light."""

import asyncio
import json
import logging
import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from backlightd.errors import HardwareError
from backlightd.hardware.worker import Worker
from backlightd.text import printable

FILE_NAME = "state.json"
FORMAT_VERSION = 1
SAVE_DELAY_S = 1.5  # a burst costs the flash one write in this time
RETRY_DELAY_S = 30.0
MAX_FILE_BYTES = 1 << 20
MAX_ENTRIES = 1024  # backlights that have left the configuration are remembered up to here

_WRITE_TIMEOUT_S = 5.0
_log = logging.getLogger(__name__)


class Correction(NamedTuple):
    """The level that the user chose under Auto, and the light in which they did."""

    lux: float
    percent: float


class SavedLevel(NamedTuple):
    """Fields at their defaults are left out of the file, and release 0.1.0 ignores the rest."""

    level: int
    max_brightness: int
    night_level: int = 0  # 0 until one is chosen
    auto: bool = True
    correction: Correction | None = None
    warmth: float | None = None


def parse_state(content: bytes) -> dict[str, SavedLevel]:
    """Raises ValueError, with the reason, unless the whole file is sound."""
    if len(content) > MAX_FILE_BYTES:
        raise ValueError("it is too large")
    try:
        document = json.loads(content)
    except (ValueError, RecursionError):
        raise ValueError("it is not valid JSON") from None
    version = document.get("version") if isinstance(document, dict) else None
    if type(version) is int and version > FORMAT_VERSION:
        raise ValueError("a newer backlightd wrote it")
    if version != FORMAT_VERSION or not isinstance(document.get("backlights"), dict):
        raise ValueError("it is not a backlightd state file")
    return {name: _parse_entry(entry) for name, entry in document["backlights"].items()}


def _parse_entry(entry: object) -> SavedLevel:
    match SavedLevel._field_defaults | entry if isinstance(entry, dict) else None:
        case {
            "level": int(level),
            "max_brightness": int(top),
            "night_level": int(night_level),
            "auto": bool(auto),
            "correction": None | [_, _] as point,
            "warmth": warmth,
        } if (
            0 < top < 1 << 32
            and _is_within(level, top)
            and _is_within(night_level, top)
            and (warmth is None or _is_within(warmth, 100))
            and (point is None or (_is_within(point[0], 1e300) and _is_within(point[1], 100)))
        ):
            return SavedLevel(level, top, night_level, auto, point and Correction(*point), warmth)
    raise ValueError("it holds an impossible level")


def _is_within(value: object, highest: float) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value <= highest


def format_state(levels: dict[str, SavedLevel]) -> bytes:
    defaults = SavedLevel._field_defaults.items()
    backlights = {
        name: dict(item for item in saved._asdict().items() if item not in defaults)
        for name, saved in levels.items()
    }
    return json.dumps({"version": FORMAT_VERSION, "backlights": backlights}).encode() + b"\n"


class SavedState:
    def __init__(self, directory: Path | None) -> None:
        """With no directory, levels last only as long as the process."""
        self._path = directory / FILE_NAME if directory else None
        self._is_unusable = False  # the file has yet to be moved aside
        self._levels = self._load()
        self._on_disk = dict(self._levels)
        self._worker = Worker("saved state")
        self._saving = asyncio.Lock()
        self._task: asyncio.Task[None] | None = None
        self._is_failing = False

    def get(self, name: str) -> SavedLevel | None:
        return self._levels.get(name)

    def remember(self, name: str, saved: SavedLevel) -> None:
        if name not in self._levels and len(self._levels) >= MAX_ENTRIES:
            del self._levels[next(iter(self._levels))]
        self._levels[name] = saved
        if self._task is None and self._path:
            self._task = asyncio.create_task(self._save_soon())

    async def flush(self) -> None:
        async with self._saving:
            levels = dict(self._levels)
            if self._path is None or levels == self._on_disk:
                return
            try:
                content = format_state(levels)
                await self._worker.run(self._write, self._path, content, timeout_s=_WRITE_TIMEOUT_S)
            except (OSError, HardwareError) as error:
                if not self._is_failing:
                    _log.warning(
                        "Levels cannot be saved to %s (%s), so a restart will lose them. Free "
                        "some space, or give --state-dir a writable directory.",
                        printable(self._path),
                        getattr(error, "strerror", None) or "the disk does not answer",
                    )
                self._is_failing = True
            else:
                self._on_disk, self._is_failing = levels, False

    async def _save_soon(self) -> None:
        loop = asyncio.get_running_loop()
        due_s = loop.time() + SAVE_DELAY_S
        while self._levels != self._on_disk:
            await asyncio.sleep(due_s - loop.time())
            began_s = loop.time()
            await self.flush()
            due_s = began_s + (RETRY_DELAY_S if self._is_failing else SAVE_DELAY_S)
        self._task = None

    def _load(self) -> dict[str, SavedLevel]:
        if self._path is None:
            return {}
        try:
            with self._path.open("rb") as file:
                return parse_state(file.read(MAX_FILE_BYTES + 1))
        except (FileNotFoundError, NotADirectoryError):
            return {}
        except OSError as error:
            reason = f"it cannot be read: {error.strerror}"
        except ValueError as error:
            reason = str(error)
        self._is_unusable = True
        fate = "It is left in place"
        with suppress(OSError):
            fate = f"It is kept as {self._move_aside(self._path).name}"
        _log.warning(
            "Starting at the default levels, without %s: %s. %s.",
            printable(self._path),
            reason,
            fate,
        )
        return {}

    def _move_aside(self, path: Path) -> Path:
        number = 1
        while (aside := path.with_name(f"{path.name}.kept-{number}")).exists():
            number += 1
        with suppress(FileNotFoundError):
            path.rename(aside)
        self._is_unusable = False
        return aside

    def _write(self, path: Path, content: bytes) -> None:
        if self._is_unusable:
            self._move_aside(path)
        replace_file(path, content)


def replace_file(path: Path, content: bytes) -> None:
    """Runs on a worker. A crash at any point leaves the old file or the new one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{path.name}.new")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError:
        draft.unlink(missing_ok=True)
        raise
    directory_fd = os.open(path.parent, os.O_RDONLY | os.O_DIRECTORY)
    try:
        os.fsync(directory_fd)
    finally:
        os.close(directory_fd)
