"""Follow a pipe or a growing file, and report each change as soon as it is sure."""

from __future__ import annotations

import argparse
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from exactseg._base.scalars import check_integer, check_level
from exactseg._choice.request import Request
from exactseg._command import watch_learning as learning
from exactseg._command.arguments import (
    add_series_arguments,
    data_keywords,
    model_keywords,
    read_request,
)
from exactseg._command.output import show_notes, tell
from exactseg._command.watch_state import load_state, print_once, save_state
from exactseg._files import ReadOptions, read_input, to_strict_json
from exactseg._files.live_lines import Lines, LineSource, Place
from exactseg._files.live_rows import Columns, RowReader, Rows, accepted, has_heading
from exactseg._stream.planning import history_of
from exactseg._stream.watcher import Change, Watcher
from exactseg._views.text import counted, percent, printable

_FIXED = ("hazard", "y", "x", "covariates", "weights", "exposure", "trials")
_LEAST_ROWS_FOR_LAYOUT = 3  # "1,5" alone could be one number
_MOST_LINES_FOR_LAYOUT = 100
_LINES_OF_PATIENCE = 20  # before a table that cannot be read is an error


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a table that grows, or - for standard input")
    add = parser.add_argument_group("watching").add_argument
    add("--level", type=float, default=0.95, help="how sure a change must be (default 0.95)")
    add(
        "--hazard",
        type=float,
        metavar="P",
        help="the chance of a change at each row; a smaller one gives fewer false alarms "
        f"(default: learned, and at least {learning.USUAL_HAZARD:g})",
    )
    add("--learn", type=int, default=100, metavar="N", help="rows to learn from (default 100)")
    add("--history", metavar="TABLE", help="learn from these earlier rows instead")
    add("--state", metavar="FILE", help="keep the state here, and resume from it")
    add("--json", action="store_true", help="print a JSON object per change")
    add("--no-follow", action="store_true", help="stop at the end of FILE, and do not wait")
    add(
        "--max-starts",
        type=int,
        default=2000,
        metavar="N",
        help="caps time and memory; 0 for no cap (default 2000)",
    )
    add_series_arguments(parser)


def _report(change: Change, is_json: bool) -> str:
    if is_json:
        record = {
            "changepoint": change.start,
            "x": change.start if change.x is None else change.x.labels()[0],
            "row": change.row,
            "seen_at": change.seen_at,
            "prob": change.probability,
            "event": change.event,
        }
        return to_strict_json(record | change.sizes | record)
    place = f"index {change.start}"
    place = place if change.x is None else f"{change.x.text(0)} ({place})"
    rows = counted(change.seen_at - change.start + 1, "row")
    certainty = f"Probability of a change {percent(change.probability)}, after {rows}"
    return printable(f"Near {place} {change.event}. {certainty}.")


def _skip(fault: str) -> None:
    tell("warning", f"Skipped {fault}")


def _skip_row(row: Rows, fault: str) -> None:
    _skip(f"row {row.numbers[0]}: {fault.replace(' at index 0', '')}")


@dataclass
class _Progress:
    """All that --state keeps."""

    flags: dict[str, Any]  # those that shaped the stream
    place: Place = field(default_factory=Place)
    waiting: Lines = field(default_factory=list)  # until there are enough to start with
    reader: RowReader | None = None
    watcher: Watcher | None = None
    history_columns: Columns | None = None
    may_repeat: bool = False  # the next rows may have been seen, which their x will tell
    reports: list[str] = field(default_factory=list)  # of the latest rows
    last_report: str | None = None  # before those

    def stored(self) -> dict[str, Any]:
        reader = self.reader and self.reader.stored()
        watcher = self.watcher and vars(self.watcher)
        return vars(self) | {"place": vars(self.place), "reader": reader, "watcher": watcher}

    @staticmethod
    def restored(stored: dict[str, Any]) -> _Progress:
        reader = stored["reader"] and RowReader.restored(stored["reader"])
        watcher = stored["watcher"] and Watcher(**stored["watcher"])
        place, printed = Place(**stored["place"]), stored.pop("printed")
        stored["last_report"] = [stored["last_report"], *stored["reports"]][printed]
        stored["reports"] = stored["reports"][printed:]
        return replace(_Progress(**stored), place=place, reader=reader, watcher=watcher)


class _Watch:
    def __init__(self, arguments: argparse.Namespace, request: Request) -> None:
        self._arguments, self._request = arguments, request
        self._options = replace(
            ReadOptions.from_arguments(arguments), labels=request.takes("labels")
        )
        stated = learning.stated_stream(arguments, request)
        flags = model_keywords(arguments) | {name: getattr(arguments, name) for name in _FIXED}
        flags = {k: value for k, value in flags.items() if value is not None and k != "threads"}
        inputs = [arguments.file, *filter(None, [arguments.history])]
        if arguments.state and (stored := load_state(arguments.state, inputs)):
            self._resume(_Progress.restored(stored), flags)
        else:
            self.progress = _Progress(flags)
            if arguments.history:
                self._recall_history()
            elif stated is not None:
                self.progress.watcher = Watcher(stated)

    def _resume(self, progress: _Progress, flags: dict[str, Any]) -> None:
        if changed := [name for name in flags if flags[name] != progress.flags.get(name)]:
            raise ValueError(
                f"{self._arguments.state} was begun with another --{changed[0].replace('_', '-')}. "
                "Give the same flags, or delete it to start afresh."
            )
        self.progress = progress
        last = f" The last report was: {progress.last_report}" if progress.last_report else ""
        tell("note", f"Resuming after row {progress.place.lines:,}.{last}")
        self._publish(progress.reports)

    def _recall_history(self) -> None:
        read = read_input(self._arguments.history, self._options)
        show_notes(read.notes, True)
        if len(read.series) != 1:
            raise ValueError("--history holds several series. Give a table with one.")
        columns = data_keywords(read.series[0])
        stream, post, words = learning.learned_stream(self._arguments, self._request, columns)
        history = history_of(post._solution.problem)
        tell("note", f"Learned from {counted(history.points, 'row')} of history. {words}")
        progress = self.progress
        progress.watcher = Watcher(stream)
        progress.watcher.recall(history, self._arguments.level)
        axis = history.axis
        progress.history_columns = history.names, axis.name, axis.values.dtype.kind == "M"
        progress.may_repeat = True

    def _begin(self, has_ended: bool) -> bool:
        """Finds the table's layout, and learns, if enough lines are waiting."""
        progress = self.progress
        is_learning = progress.watcher is None
        wanted = self._options.rows_above + 1
        wanted += self._arguments.learn if is_learning else _MOST_LINES_FOR_LAYOUT
        if is_learning and len(progress.waiting) < wanted - 1 and not has_ended:
            return False
        notes: list[str] = []
        try:
            reader = RowReader.of(
                progress.waiting[:wanted], self._options, progress.history_columns, notes
            )
        except ValueError:
            if has_ended or len(progress.waiting) > self._options.rows_above + _LINES_OF_PATIENCE:
                raise
            return False
        least = 1 if progress.history_columns else _LEAST_ROWS_FOR_LAYOUT
        wanted = reader.lines_above + (self._arguments.learn if is_learning else least)
        if len(progress.waiting) < wanted and not has_ended:
            return False
        show_notes(notes, True)
        progress.reader = reader
        return True

    def _learn(self, lines: Lines) -> list[Rows]:
        """Returns their good rows."""
        assert self.progress.reader is not None
        parts = list(self.progress.reader.read(lines, _skip))
        parts = parts and learning.rows_to_learn_from(Rows.joined(parts), self._request, _skip_row)
        if not parts:
            raise ValueError("None of the first rows is good. Check the columns and --model.")
        rows = Rows.joined(parts)
        stream, _, words = learning.learned_stream(self._arguments, self._request, rows.columns)
        tell("note", f"Learned from the first {counted(len(rows), 'row')}. {words}")
        self.progress.watcher = Watcher(stream)
        return [rows]

    def _unseen(self, rows: Rows) -> Rows:
        progress = self.progress
        assert progress.watcher is not None
        seen = 0
        if progress.may_repeat and "x" in rows.columns:
            seen = progress.watcher.stream._follower.clock.count_passed(rows.columns["x"])
        if seen:
            tell("note", f"Passed over {counted(seen, 'row')} whose x the stream has reached.")
        progress.may_repeat &= seen == len(rows)
        return rows[seen:] if seen else rows

    def take(self, lines: Lines, has_ended: bool = False) -> None:
        progress, reports = self.progress, []
        if progress.waiting and has_heading(progress.waiting):  # which a fresh input repeats
            lines = [line for line in lines if line[1] != progress.waiting[0][1]]
        progress.waiting += lines
        if progress.reader is not None or self._begin(has_ended):
            assert progress.reader is not None
            lines, progress.waiting = progress.waiting, []
            first = 0 if progress.watcher else progress.reader.lines_above + self._arguments.learn
            parts = self._learn(lines[:first]) if first else []
            for rows in (*parts, *progress.reader.read(lines[first:], _skip)):
                for changes in accepted(self._unseen(rows), self._update, _skip_row):
                    reports += [_report(change, self._arguments.json) for change in changes]
        self._publish(reports)

    def _update(self, rows: Rows) -> list[Change]:
        assert self.progress.watcher is not None
        return self.progress.watcher.update(rows.columns, rows.numbers, self._arguments.level)

    def _publish(self, reports: list[str]) -> None:
        progress, path = self.progress, self._arguments.state
        progress.reports = reports
        if path:
            save_state(path, progress.stored())
        if reports:
            print_once(reports, path or None)
            progress.last_report = reports[-1]


def _check(arguments: argparse.Namespace) -> None:
    check_level(arguments.level)
    check_integer("--learn", arguments.learn, 2, 10**7)
    if arguments.by:
        raise ValueError("watch follows one series. Leave --by out, and run one watch for each.")
    if arguments.history == "-":
        raise ValueError("--history needs a file.")
    with suppress(OSError):
        if arguments.history and Path(arguments.history).samefile(arguments.file):
            raise ValueError(
                "--history is the watched file. To learn from its rows, use --learn N."
            )


def run(arguments: argparse.Namespace) -> int:
    _check(arguments)
    watch = _Watch(arguments, read_request(arguments))
    progress, will_resume = watch.progress, bool(arguments.state)
    source = LineSource(
        arguments.file,
        progress.place,
        follows=not arguments.no_follow,
        takes_last_half=not will_resume,
        note=lambda text: tell("note", text),
    )
    for lines in source:
        if lines is None:
            progress.may_repeat = True
        else:
            watch.take(lines)
    if progress.reader is None and will_resume:
        tell("note", "There are too few rows to start with. The state keeps them for the next run.")
    elif progress.reader is None:
        watch.take([], has_ended=True)
    return 0
