"""The file of `watch --state`: a line that names the format, a checksum, and a pickled dict.

The dict's "reports" are saved before they are printed. A tick is appended for each one that is.
"""

from __future__ import annotations

import pickle
import zlib
from pathlib import Path
from typing import Any

from exactseg._files import atomic_output, check_output_path

# Whoever changes the dict's layout raises the number, and migrates the older ones on loading.
FORMAT = 1
_TICK = b"+"
_NAME = b"exactseg watch state "
_FIRST_LINE = b"%s%d\n" % (_NAME, FORMAT)


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(4, "big")


def load_state(path: str, inputs: list[str]) -> dict[str, Any] | None:
    """None if there is none yet. Raises if it could not be saved later."""
    check_output_path(path, suffixes=[Path(path).suffix.lower()], inputs=inputs)
    if not Path(path).exists() or not (data := Path(path).read_bytes()):
        return None
    if not data.startswith(_NAME):
        raise ValueError(f"{path} is no state of exactseg watch; choose another name for --state")
    if not data.startswith(_FIRST_LINE):
        raise ValueError(f"{path} was stored by a newer exactseg; upgrade to open it")
    ticks = len(data) - len(data.rstrip(_TICK))
    data = data[len(_FIRST_LINE) : len(data) - ticks]
    if data[:4] != _checksum(data[4:]):
        raise ValueError(f"{path} is damaged; restore a copy, or delete it to start afresh")
    state: dict[str, Any] = pickle.loads(data[4:])
    return state | {"printed": ticks}


def save_state(path: str, state: dict[str, Any]) -> None:
    data = pickle.dumps(state, protocol=4)
    with atomic_output(path) as temporary:
        temporary.write_bytes(_FIRST_LINE + _checksum(data) + data)


def print_once(reports: list[str], path: str | None) -> None:
    """Each tick comes just before its report: whoever reads the report may kill us at once."""
    if path is None:
        print(*reports, sep="\n", flush=True)
        return
    with Path(path).open("ab", buffering=0) as state:
        for report in reports:
            size = state.tell()
            try:
                state.write(_TICK)
                print(report, flush=True)
            except OSError:
                state.truncate(size)
                raise
