"""Import this before asyncio, which would otherwise load 3 MB of OpenSSL that is never used."""

import sys
from importlib import import_module

if "ssl" not in sys.modules:
    sys.modules["ssl"] = None  # type: ignore[assignment]  # as on a Python built without it
    try:
        import_module("asyncio")
    finally:
        del sys.modules["ssl"]
