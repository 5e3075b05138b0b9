"""The formats whose columns have types: NumPy's .npy and Parquet."""

import io
from json import JSONDecodeError
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet
from numpy.typing import NDArray

from .source import check_shape, check_size, plain_line_ends, read_bytes, to_utf8
from .table import Table

NPY_MAGIC = b"\x93NUMPY"


def read_text_or_array(source: str | Path, encoding: str | None = None) -> str | NDArray[Any]:
    """The array of a .npy file, or else the text with plain line ends. Either may be compressed."""
    data = read_bytes(source)
    if data.startswith(NPY_MAGIC):
        return _load_array(data)
    return plain_line_ends(to_utf8(data, encoding, [])).decode()


def _load_array(data: bytes) -> NDArray[Any]:
    try:
        array: NDArray[Any] = np.load(io.BytesIO(data), allow_pickle=False)
    except (ValueError, EOFError, MemoryError, OverflowError, SyntaxError, TokenError) as error:
        raise ValueError(
            "the .npy file is truncated, damaged or holds Python objects; save an array of numbers"
        ) from error
    return array


def read_npy(data: bytes) -> Table:
    array = _load_array(data)
    if array.dtype.names and array.ndim == 1:
        names = list(array.dtype.names)
        check_shape(len(array), len(names))
        columns = [array[name] for name in names]
    elif array.ndim in (1, 2):
        array = array[:, np.newaxis] if array.ndim == 1 else array
        check_shape(*array.shape)
        names, columns = [""] * array.shape[1], list(array.T)
    else:
        raise ValueError(f"the array has shape {array.shape}; save one of shape (n,) or (n, d)")
    return Table.from_cells(names, [_numpy_cells(column) for column in columns])


def _numpy_cells(column: NDArray[Any]) -> pa.ChunkedArray:
    if column.ndim != 1 or column.dtype.kind not in "biufMUS":
        raise ValueError(f"the array holds {column.dtype}; save real numbers")
    if column.dtype.kind == "f":
        column = column.astype(np.float64)
    elif column.dtype.kind == "M" and np.datetime_data(column.dtype)[0] != "ns":
        column = column.astype("datetime64[us]")
    native = column.astype(column.dtype.newbyteorder("="))
    return _plain_cells(pa.chunked_array([pa.array(native)]))


def read_parquet(data: bytes) -> Table:
    try:
        table = _load_parquet(data)
        metadata = table.schema.pandas_metadata or {}
        described = metadata.get("columns", [])
        types = {each.get("field_name"): str(each.get("numpy_type")) for each in described}
        names = table.column_names
        cells = [
            _plain_cells(_without_periods(column, types.get(name, "")))
            for name, column in zip(names, table.columns, strict=True)
        ]
        # pandas stores an evenly spaced index, such as years, as a description alone.
        for index in metadata.get("index_columns", []):
            if isinstance(index, dict) and index.get("name"):
                positions = range(index["start"], index["stop"], index["step"])
                if len(positions) == table.num_rows:
                    names.append(str(index["name"]))
                    cells.append(pa.chunked_array([positions], pa.int64()))
    except (pa.ArrowException, OSError, UnicodeError, JSONDecodeError, KeyError) as error:
        raise ValueError("the Parquet file is truncated or damaged; get a new copy") from error
    return Table.from_cells(names, cells)


def _without_periods(cells: pa.ChunkedArray, pandas_type: str) -> pa.ChunkedArray:
    """pandas stores a period as its count from 1970."""
    if not pandas_type.startswith("period["):
        return cells
    counts = cells.cast(pa.int64()).fill_null(np.iinfo(np.int64).min).to_numpy()  # NaT
    periods = pd.PeriodIndex.from_ordinals(counts, freq=pandas_type[len("period[") : -1])
    return pa.chunked_array([pa.array(periods.to_timestamp())])


def _load_parquet(data: bytes) -> pa.Table:
    file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
    metadata = file.metadata
    check_shape(metadata.num_rows, metadata.num_columns)
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    check_size(sum(group.total_byte_size for group in groups))
    # Repeated text is stored once, so it is measured before it is spelled out.
    fields = [field for field in file.schema_arrow if not pa.types.is_nested(field.type)]
    names = [field.name for field in fields if not pa.types.is_fixed_size_binary(field.type)]
    file = pyarrow.parquet.ParquetFile(pa.BufferReader(data), read_dictionary=names)
    table = file.read(columns=names, use_threads=False)
    chunks = (chunk for column in table.columns for chunk in column.chunks)
    check_size(sum(map(_expanded_size, chunks)))
    return table


def _expanded_size(chunk: pa.Array) -> int:
    if not pa.types.is_dictionary(chunk.type) or pa.types.is_primitive(chunk.type.value_type):
        return int(chunk.nbytes)
    return int(pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0)


def _plain_cells(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Integers, doubles, timestamps or text."""
    if pa.types.is_dictionary(cells.type):
        cells = cells.cast(cells.type.value_type)
    if pa.types.is_integer(cells.type) or pa.types.is_timestamp(cells.type):
        return cells
    if pa.types.is_date(cells.type):
        return cells.cast(pa.timestamp("us"))
    if pa.types.is_duration(cells.type):
        ticks_per_second = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}[cells.type.unit]
        return pc.divide(cells.cast(pa.int64()).cast(pa.float64(), safe=False), ticks_per_second)
    if pa.types.is_floating(cells.type) or pa.types.is_boolean(cells.type):
        if pa.types.is_float16(cells.type):  # Older versions of Arrow cannot cast it.
            cells = pa.chunked_array([cells.to_numpy().astype(np.float64)])
        doubles = cells.cast(pa.float64())
        return pc.if_else(pc.is_nan(doubles), pa.scalar(None, pa.float64()), doubles)
    try:
        return cells.cast(pa.string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        # A column of images, say, should not keep the others from being read.
        return pa.chunked_array([pa.repeat("<binary>", len(cells))])
