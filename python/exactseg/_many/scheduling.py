"""Runs tasks here, on a pool of local processes, or on the user's executor."""

from __future__ import annotations

import multiprocessing
import signal
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, wait
from typing import Any

from exactseg._base.job import Job
from exactseg._input.arrays import is_instance_from
from exactseg._many.batches import Outcome, Task, batches, describe, fit_batch, fit_task

# In points. A batch takes about 0.1 s, far above the cost of sending it, unless that would leave
# too few batches to share out.
_MOST_WORK_PER_BATCH = 50_000
_LEAST_WORK_PER_BATCH = 5_000
_LEAST_BATCHES = 64
_LEAST_WORK_FOR_PROCESSES = 300_000  # less is done before they have started
_SECONDS_BETWEEN_REPORTS = 0.2
_SECONDS_IDLE_WORKERS_LIVE = 30  # so that they end even if this process is killed

Record = Callable[[Task, Outcome], None]


def as_executor(executor: Any) -> Any:
    if is_instance_from("distributed", executor, "Client"):
        return executor.get_executor(pure=False)
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise TypeError(
            "executor must be a concurrent.futures executor, a Dask client or None, "
            f"not {executor!r:.60}."
        )
    return executor


def _run_on(
    executor: Any, work: list[list[Task]], record: Record, report: Callable[[], None]
) -> list[tuple[list[Task], BaseException]]:
    """Returns the batches that the executor itself lost."""
    pending: dict[Any, list[Task]] = {}
    lost: list[tuple[list[Task], BaseException]] = []
    try:
        for batch in work:
            try:
                pending[executor.submit(fit_batch, batch)] = batch
            except BrokenExecutor as error:
                lost.append((batch, error))
        while pending:
            # `wait` never returns a future that an executor cancelled as it shut down.
            done = wait(pending, _SECONDS_BETWEEN_REPORTS, FIRST_COMPLETED).done
            for future in done or [each for each in pending if each.cancelled()]:
                batch = pending.pop(future)
                try:
                    outcomes = future.result()
                except (Exception, CancelledError) as error:
                    lost.append((batch, error))
                else:
                    for task, outcome in zip(batch, outcomes, strict=True):
                        record(task, outcome)
            report()
    except BaseException:
        if not isinstance(executor, _OwnPool):
            for future in pending:
                future.cancel()
        raise
    return lost


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops the workers


class _OwnPool:
    """Processes, since short fits mostly hold the GIL. loky's need no `__main__` guard."""

    def __init__(self, workers: int) -> None:
        import loky

        self._pool = loky.ProcessPoolExecutor(
            workers,
            timeout=_SECONDS_IDLE_WORKERS_LIVE,
            initializer=_ignore_interrupts,
            env={"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
        )
        self.submit = self._pool.submit

    def __enter__(self) -> _OwnPool:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        self._pool.shutdown(kill_workers=failure is not None)


def run_tasks(tasks: list[Task], executor: Any, job: Job) -> dict[int, Outcome]:
    """The outcomes by task number."""
    outcomes: dict[int, Outcome] = {}
    total = sum(task.work for task in tasks)
    done = 0

    def record(task: Task, outcome: Outcome) -> None:
        nonlocal done
        outcomes[task.number] = outcome
        done += task.work

    def report() -> None:
        job.report(done / total)

    size = min(max(total // _LEAST_BATCHES, _LEAST_WORK_PER_BATCH), _MOST_WORK_PER_BATCH)
    work = list(batches(tasks, size))
    workers = min(job.threads, len(work))
    may_have_children = not multiprocessing.current_process().daemon
    lost = []
    if executor is not None:
        lost = _run_on(executor, work, record, report)
    elif workers > 1 and total >= _LEAST_WORK_FOR_PROCESSES and may_have_children:
        with _OwnPool(workers) as pool:
            lost = _run_on(pool, work, record, report)
        # A worker that dies, as for lack of memory, takes the pool with it. One worker takes the
        # rest in order, so the first series that is lost then is the cause.
        remaining = sorted(
            ([task] for batch, _ in lost for task in batch), key=lambda b: b[0].number
        )
        lost = []
        while remaining:
            with _OwnPool(1) as pool:
                again = sorted(
                    _run_on(pool, remaining, record, report), key=lambda x: x[0][0].number
                )
            lost += again[:1]
            remaining = [batch for batch, _ in again[1:]]
    else:
        for task in tasks:
            record(task, fit_task(task, Job(job.threads, False)))
            report()
    for batch, error in lost:
        cause = f"Its worker was lost, so run it again. {describe(error)}"
        if isinstance(error, CancelledError):
            cause = "The executor cancelled it, so run it again."
        for task in batch:
            record(task, cause)
    return outcomes
