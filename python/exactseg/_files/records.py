"""Tables in JSON: records, a record on each line, or columns."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from .source import check_shape
from .table import Table

_START = re.compile(rb'\s*(\{\s*"|\[\s*[\[{]|\[[-+.,\s\deEnulNa]*\]\s*$)')

Columns = dict[str, list[Any]]


def is_json(data: bytes) -> bool:
    return _START.match(data) is not None


def read_json(data: bytes, notes: list[str]) -> Table:
    """The largest table anywhere in the document, since services wrap theirs in details."""
    try:
        tables = list(_tables(_load(data.decode()), ""))
    except RecursionError:
        raise ValueError("the JSON is nested too deeply; save a list of records") from None
    if not tables:
        raise ValueError('the JSON holds no table; save records such as [{"date": ..., "y": ...}]')
    path, columns = max(tables, key=lambda table: len(next(iter(table[1].values()))))
    if path:
        notes.append(f"Took the table under {path!r}.")
    cells = [pa.chunked_array([list(map(_text, each))], pa.string()) for each in columns.values()]
    return Table.from_cells([_text(name) for name in columns], cells)


def record_cells(line: str) -> dict[str, str]:
    """The cells of one record."""
    try:
        return {_text(name): _text(value) for name, value in _fields(_load(line), "")}
    except (ValueError, RecursionError):
        raise ValueError("it is not valid JSON; write each record on one line") from None


def _load(text: str) -> Any:
    # Numbers stay text, so that they keep all their digits and are read as in any other file.
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    space, documents, end = re.compile(r"\s*"), [], 0
    try:
        while (gap := space.match(text, end)) and gap.end() < len(text):
            document, end = decoder.raw_decode(text, gap.end())
            documents.append(document)
    except json.JSONDecodeError as error:
        raise ValueError(
            f"the JSON is truncated or damaged in line {error.lineno}: {error.msg}"
        ) from None
    return documents[0] if len(documents) == 1 else documents


def _text(value: Any) -> str:
    if value is None or isinstance(value, list | dict):
        return ""
    return str(value).encode(errors="replace").decode()


def _tables(node: Any, path: str, names: Any = None) -> Iterator[tuple[str, Columns]]:
    """Each way to see a table in the node or below it, the outer ones first."""
    if isinstance(node, list) and node:
        if columns := _from_rows(node, names):
            yield path, columns
        for each in node[:10]:
            if isinstance(each, dict | list):
                yield from _tables(each, path)
    elif isinstance(node, dict) and node:
        rows, index = node.get("data"), node.get("index")
        if isinstance(rows, list) and isinstance(index, list) and len(rows) == len(index):
            yield path, {"index": index} | _from_rows(rows, node.get("columns"))  # pandas' "split"
        lists = {k: v for k, v in node.items() if isinstance(v, list) and v and _is_flat(v)}
        if lists:
            longest = max(map(len, lists.values()))
            yield path, {name: each for name, each in lists.items() if len(each) == longest}
        keys, values = list(node), list(node.values())
        if all(key[:1].isdigit() for key in keys):  # Rows under their times or numbers.
            yield path, {"index": keys} | _from_rows(values, None)
        elif all(isinstance(each, dict) and each.keys() == values[0].keys() for each in values):
            columns = {name: [each[key] for key in values[0]] for name, each in node.items()}
            yield path, {"index": list(values[0])} | columns
        for key, each in node.items():
            yield from _tables(each, f"{path}.{key}".lstrip("."), node.get("columns"))


def _is_flat(items: list[Any]) -> bool:
    return not any(isinstance(each, list | dict) for each in items)


def _from_rows(rows: list[Any], names: Any) -> Columns:
    if _is_flat(rows):
        return {"value": rows}
    records = [dict(_fields(row, "")) for row in rows]
    keys = list(dict.fromkeys(key for record in records for key in record))
    check_shape(len(rows), len(keys))
    is_named = isinstance(names, list) and len(names) == len(keys) and isinstance(rows[0], list)
    return {
        str(name): [record.get(key) for record in records]
        for name, key in zip(names if is_named else keys, keys, strict=True)
    }


def _fields(node: Any, name: str) -> Iterator[tuple[str, Any]]:
    """A row's cells. Those of a record within it are named like "weather.wind"."""
    if isinstance(node, dict):
        for key, value in node.items():
            yield from _fields(value, f"{name}.{key}" if name else key)
    elif isinstance(node, list) and not name:
        yield from ((f"column {number}", value) for number, value in enumerate(node, start=1))
    elif name:
        yield name, node
