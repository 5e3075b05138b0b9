"""Where output may go, and how it gets there whole."""

import os
import secrets
import shutil
import sys
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


def check_output_path(
    path: str | Path, *, suffixes: Collection[str], inputs: Iterable[str | Path]
) -> None:
    """Raise ValueError now if writing would fail or destroy an input ("-" is standard input)."""
    check_suffix(path, suffixes)
    with _reporting_failure(path):
        target = _writable_target(path)
        if any(_is_same_file(target, source) for source in inputs):
            raise ValueError(f"{path} is also an input; choose another name for the output")
        # Only a real attempt knows about read-only mounts and access control lists.
        _create_beside(target).unlink()


def check_suffix(path: str | Path, suffixes: Collection[str]) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in suffixes:
        raise ValueError(f"cannot tell the format of {path}; end it in {', '.join(suffixes)}")
    return suffix


@contextmanager
def atomic_output(path: str | Path) -> Iterator[Path]:
    """A temporary path with the same suffix, which replaces `path` if the block succeeds."""
    with _reporting_failure(path):
        target = _writable_target(path)
        temporary = _create_beside(target, Path(path).suffix)
        try:
            if target.exists():
                shutil.copymode(target, temporary)
            yield temporary
            with temporary.open("rb+") as file:
                os.fsync(file.fileno())
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)


@contextmanager
def _reporting_failure(path: str | Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ValueError(f"cannot write {path}: {error.strerror or error}") from error


def _writable_target(path: str | Path) -> Path:
    """The file behind any links, so that a link stays a link."""
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise ValueError(f"cannot write {path}: there is no folder {target.parent}")
    with suppress(FileNotFoundError):
        target.stat()  # Fails for a name that is too long, or a loop of links.
        if not target.is_file():
            raise ValueError(f"cannot write {path}: it is a folder or a device; name a file")
        if not os.access(target, os.W_OK):
            raise ValueError(f"cannot write {path}: the file is read-only")
    return target


def _create_beside(target: Path, suffix: str = "") -> Path:
    # tempfile would give the file, and so the output, permissions for its owner alone.
    temporary = target.with_name(f".exactseg-{secrets.token_hex(8)}{suffix}")
    temporary.touch(exist_ok=False)
    return temporary


def _is_same_file(target: Path, source: str | Path) -> bool:
    try:
        status = os.fstat(sys.stdin.fileno()) if source == "-" else Path(source).stat()
        return os.path.samestat(target.stat(), status)
    except (OSError, ValueError, AttributeError):  # One is absent, or standard input is no file.
        return source != "-" and Path(os.path.realpath(source)) == target
