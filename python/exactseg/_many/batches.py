"""The work that travels to a worker, and what comes back."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from exactseg._base.job import Job
from exactseg._choice.request import Request
from exactseg._diagnostics.warning import diagnose
from exactseg._engine.problem import NoSignal, Problem
from exactseg._engine.solution import Solution
from exactseg._input.data import Data
from exactseg._views.columns import Columns, change_columns

# A series costs about as much as this many more points, whatever its length.
OVERHEAD_POINTS = 300


class Task(NamedTuple):
    number: int
    data: Data
    request: Request
    tol: float
    level: float

    @property
    def work(self) -> int:
        return self.data.y.size + OVERHEAD_POINTS


class Fitted(NamedTuple):
    """The core's tables stay behind, being large, and so do the data, which the caller has."""

    settled: dict[str, Any]  # the rest of the problem
    results: dict[str, object]
    changes: Columns
    warning: str | None

    def solution(self, task: Task, options: Job) -> Solution:
        outliers = self.settled["outliers"]
        problem = Problem.of(
            task.data.without(outliers) if len(outliers) else task.data, self.settled
        )
        return Solution(problem, task.tol, None, options).with_results(self.results)


Outcome = Fitted | str  # or what went wrong


def describe(error: BaseException) -> str:
    return str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"


def fit_task(task: Task, options: Job) -> Outcome:
    try:
        data = replace(task.data)  # without what is derived, so that the task stays small
        problem = task.request.resolve(data, options.again(data.points))
        solution, warning = diagnose(Solution.solve(problem, task.tol, None, options))
        changes = change_columns(solution, task.level)
        with contextlib.suppress(NoSignal):
            _ = solution.mean
    except Exception as error:  # the other series must finish
        return describe(error)
    return Fitted(solution.problem.settled(), solution.results(), changes, warning)


def fit_batch(batch: list[Task]) -> list[Outcome]:
    return [fit_task(task, Job(1, False)) for task in batch]


def batches(tasks: Iterable[Task], work_per_batch: int) -> Iterator[list[Task]]:
    batch: list[Task] = []
    work = 0
    for task in tasks:
        batch.append(task)
        work += task.work
        if work >= work_per_batch:
            yield batch
            batch, work = [], 0
    if batch:
        yield batch
