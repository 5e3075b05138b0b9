"""Whole lines from a pipe or a growing file, carrying on from where an earlier run stopped."""

from __future__ import annotations

import io
import os
import stat
import sys
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, cast

_CHUNK_BYTES = 2**16
_LONGEST_LINE = 2**24
_HEAD_BYTES = 4096
_TAIL_BYTES = 256
_SECONDS_BETWEEN_LOOKS = 0.1

Lines = list[tuple[int, bytes]]  # each with its number


@dataclass
class Place:
    """How much has been read. Its first and last bytes tell whether an input is the same one."""

    offset: int = 0
    lines: int = 0
    head: bytes = b""
    tail: bytes = b""

    def take(self, data: bytes) -> Lines:
        """Moves past these whole lines."""
        lines = list(enumerate(data.removesuffix(b"\n").split(b"\n"), self.lines + 1))
        self.offset += len(data)
        self.lines += len(lines)
        self.head += data[: _HEAD_BYTES - len(self.head)]
        self.tail = (self.tail + data)[-_TAIL_BYTES:]
        return lines

    def rewind(self) -> None:
        self.offset, self.lines, self.head, self.tail = 0, 0, b"", b""


@dataclass
class LineSource:
    """Yields lines as they come, and moves `place` past them. None stands for a fresh input that
    may repeat some of the earlier rows."""

    name: str
    place: Place
    follows: bool  # waits at the end of a file
    takes_last_half: bool  # a last line without its end counts, once the input has ended
    note: Callable[[str], None]

    def __iter__(self) -> Iterator[Lines | None]:
        try:
            if self.name == "-":
                if sys.stdin is None:
                    raise ValueError("standard input is closed; name a file")
                yield from self._from_pipe(cast(io.BufferedReader, sys.stdin.buffer).read1)
                return
            is_replaced = True
            while is_replaced:
                with Path(self.name).open("rb", buffering=0) as file:
                    is_replaced = False
                    if stat.S_ISREG(os.fstat(file.fileno()).st_mode):
                        is_replaced = yield from self._from_file(file)
                    else:
                        yield from self._from_pipe(file.read)
        except OSError as error:
            raise ValueError(f"cannot read {self.name}: {error.strerror or error}") from error

    def _whole(self, data: bytes) -> bytes:
        if b"\0" in data[:100] and self.place.offset == 0:
            raise ValueError("the input is binary or UTF-16; watch reads lines of plain text")
        if b"\n" not in data and len(data) >= _LONGEST_LINE:
            raise ValueError(
                f"row {self.place.lines + 1} is megabytes long; end each with a newline"
            )
        return data[: data.rfind(b"\n") + 1]

    def _finish(self, rest: bytes) -> Iterator[Lines]:
        if rest.strip() and self.takes_last_half:
            yield self.place.take(rest)
        elif rest.strip():
            self.note(f"Row {self.place.lines + 1} has no line end yet, so it was left unread.")

    def _from_pipe(self, read: Callable[[int], bytes]) -> Iterator[Lines | None]:
        place, data = self.place, b""
        while len(data) < len(place.head) and place.head.startswith(data):
            if not (more := read(_CHUNK_BYTES)):
                break
            data += more
        if place.head and data.startswith(place.head):
            data = self._skip_replay(data, read)
        elif place.head:
            yield None
        while True:
            if whole := self._whole(data):
                yield place.take(whole)
            data = data[len(whole) :]
            if not (more := read(_CHUNK_BYTES)):
                break
            data += more
        yield from self._finish(data)

    def _skip_replay(self, data: bytes, read: Callable[[int], bytes]) -> bytes:
        """Returns what follows the bytes that were read before."""
        place = self.place
        left = place.offset - len(place.tail)
        while len(data) < left + len(place.tail) and (more := read(_CHUNK_BYTES)):
            skipped = min(left, len(data))
            data, left = data[skipped:] + more, left - skipped
        if not place.tail.startswith(data[left : left + len(place.tail)]):
            raise ValueError(
                "the input begins like the one that --state has read, but then differs. Send the "
                "same rows again, or only the new ones, or delete the state to start afresh"
            )
        return data[left + len(place.tail) :]

    def _unread(self, file: BinaryIO) -> bytes | None:
        """None if the file holds something else now. While it is written anew, nothing."""
        place = self.place
        file.seek(0)
        if not place.head.startswith(file.read(len(place.head))):
            return None
        file.seek(place.offset - len(place.tail))
        if not place.tail.startswith(file.read(len(place.tail))):
            return None
        if file.tell() != place.offset or os.fstat(file.fileno()).st_size < place.offset:
            return b""
        data = file.read(_CHUNK_BYTES)
        return data if b"\n" in data else data + file.read(_LONGEST_LINE)

    def _from_file(self, file: BinaryIO) -> Generator[Lines | None, None, bool]:
        """Returns whether another file has taken its name."""
        while True:
            if (data := self._unread(file)) is None:
                self.note(f"{self.name} has been replaced, so it is read from its top.")
                self.place.rewind()
                yield None
            elif whole := self._whole(data):
                yield self.place.take(whole)
            elif not self.follows:
                yield from self._finish(data)
                return False
            else:
                with suppress(FileNotFoundError):  # between a rotation's two steps
                    if not os.path.samestat(Path(self.name).stat(), os.fstat(file.fileno())):
                        return True
                time.sleep(_SECONDS_BETWEEN_LOOKS)
