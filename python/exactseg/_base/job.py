"""How a computation runs: on how many threads, and whether it shows a progress bar."""

from __future__ import annotations

import sys
import time
import warnings
from typing import Any

from exactseg._base.scalars import check_integer

_SECONDS_BEFORE_BAR = 1.5
_MAX_THREADS = 4096
# Below this many points, starting a thread costs about as much as it saves.
_LEAST_POINTS_FOR_THREADS = 1500


def usable_cores() -> int:
    """Within this process's affinity and its container's quota."""
    import loky  # Slow to import, and a short series does without it.

    return int(loky.cpu_count())


def _someone_is_watching() -> bool:
    ipython = sys.modules.get("IPython")
    if ipython is not None and hasattr(ipython.get_ipython(), "kernel"):
        return True
    return sys.stderr is not None and sys.stderr.isatty()


class Job:
    """The core reads `threads` and calls `report`. Leaving the context closes the bar."""

    def __init__(self, threads: int | None = None, progress: bool | None = None) -> None:
        if threads is not None:
            threads = check_integer("threads", threads, 1, _MAX_THREADS)
        if progress not in (None, True, False):
            raise TypeError(f"progress must be True, False or None, not {progress!r}.")
        self._threads = threads
        self.progress = progress
        self._started = time.monotonic()
        self._bar: Any = None

    @property
    def threads(self) -> int:
        self._threads = self._threads or usable_cores()
        return self._threads

    def again(self, points: int | None = None) -> Job:
        """A fresh job with the same options; a series of few `points` gets one thread."""
        is_small = points is not None and points < _LEAST_POINTS_FOR_THREADS
        return Job(1 if is_small else self._threads, self.progress)

    def report(self, share: float) -> None:
        """Record that this share of the work is done."""
        if self._bar is not None:
            self._bar.update(max(share - self._bar.n, -self._bar.n))
        elif time.monotonic() - self._started > _SECONDS_BEFORE_BAR and (
            _someone_is_watching() if self.progress is None else self.progress
        ):
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "IProgress not found")  # a text bar serves
                from tqdm.auto import tqdm

            self._bar = tqdm(
                total=1.0,
                initial=share,
                leave=False,
                miniters=0,
                smoothing=0.05,
                bar_format="exactseg {percentage:3.0f}%|{bar}| {remaining} left",
            )

    def __enter__(self) -> Job:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None
