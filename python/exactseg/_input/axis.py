"""The positions of the points, as the user gave them: numbers, dates or durations."""

from __future__ import annotations

import datetime
import numbers
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from exactseg._base.frozen import read_only
from exactseg._base.types import Floats, Indices
from exactseg._input.arrays import is_instance_from, refuse_if_too_large, to_floats
from exactseg._input.labels import labels_as_x

if TYPE_CHECKING:
    from numpy.typing import NDArray

_TICKS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


@dataclass(frozen=True, eq=False)
class Axis:
    values: NDArray[Any]  # dates with a time zone are held in UTC
    name: str | None = None
    time_zone: datetime.tzinfo | str | None = None
    is_given: bool = True  # false for the default 0 .. n - 1
    doubt: str | None = None  # a warning that y's own labels contradict that default

    @property
    def is_time(self) -> bool:
        return self.values.dtype.kind in "Mm"

    def offsets(self) -> tuple[Floats, float]:
        """Distances from the first point, and how many of their units make a unit of x (a day)."""
        if self.values.dtype.kind == "f":
            return self.values - self.values[0], 1.0
        # Subtracting as integers keeps the digits that large stamps would lose as floats.
        ticks = self.values.view(np.uint64)
        per_unit = 1
        if self.is_time:
            per_unit = 86_400 * _TICKS_PER_SECOND[np.datetime_data(self.values.dtype)[0]]
        return (ticks - ticks[0]).astype(np.float64), float(per_unit)

    def take(self, where: Indices | list[int]) -> Axis:
        return Axis(self.values[where], self.name, self.time_zone)

    def labels(self) -> Any:
        """The positions as a pandas Index, in the user's time zone."""
        import pandas as pd

        labels: Any = pd.Index(self.values, name=self.name, copy=True)
        if self.time_zone is not None:
            return labels.tz_localize("UTC").tz_convert(self.time_zone)
        return labels

    def text(self, index: int) -> str:
        if self.is_time:
            return str(self.take([index]).labels().astype(str)[0])
        value = self.values[index]
        return f"{value:.12g}" if self.values.dtype.kind == "f" else str(value)

    def comparable(self, name: str, value: Any) -> Any:
        """`value` in a form that compares with the labels."""
        import pandas as pd

        is_number = isinstance(value, numbers.Real) and not isinstance(value, np.timedelta64)
        if not self.is_time:
            if not is_number or value != value:
                raise ValueError(f"x holds numbers, so {name} must be a number, not {value!r}.")
            return value
        is_date = self.values.dtype.kind == "M"
        if isinstance(value, pd.Period):
            value = value.start_time
        try:
            moment: Any = pd.Timestamp(value) if is_date else pd.Timedelta(value)
        except (TypeError, ValueError):
            moment = pd.NaT
        if is_number or moment is pd.NaT:
            wanted = "a date such as '2024-03-01'" if is_date else "a duration such as '90s'"
            raise ValueError(f"x holds times, so {name} must be {wanted}, not {value!r}.")
        if is_date and moment.tzinfo is not None and self.time_zone is None:
            raise ValueError(f"{name} has a time zone and x has none. Leave it out.")
        if is_date and moment.tzinfo is None and self.time_zone is not None:
            return moment.tz_localize(self.time_zone, ambiguous=True, nonexistent="shift_forward")
        return moment


def name_of(values: object) -> str | None:
    name = getattr(values, "name", None)
    return None if name is None or name == "" else str(name)


def _from_pandas(x: Any) -> tuple[Any, Any]:
    import pandas as pd

    index: Any = pd.Index(x)
    if isinstance(index.dtype, pd.ArrowDtype) and index.dtype.kind in "Mm":
        index = pd.Index(index.array.__arrow_array__().to_pandas(date_as_object=False))
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        return (index if index.tz is None else index.tz_convert(None)).to_numpy(), index.tz
    if index.dtype.kind != "M" and index.inferred_type not in ("date", "datetime", "datetime64"):
        return index.to_numpy(), None
    # Python's dates, and moments whose offsets from UTC differ.
    items = index.tolist()
    zones = [getattr(item, "tzinfo", None) for item in index.dropna()]
    if any(zones) and not all(zones):
        raise ValueError("x mixes dates with and without a time zone. Give all of them one.")
    return pd.to_datetime(items, utc=True).tz_convert(None).to_numpy(), next(iter(zones), None)


def to_array(x: Any) -> tuple[Any, Any]:
    """Returns the values and their time zone."""
    if is_instance_from("polars", x, "Series"):
        if str(x.dtype).endswith("Int128"):
            return to_floats("x", x), None
        return x.to_numpy(), getattr(x.dtype, "time_zone", None)
    if is_instance_from("pyarrow", x, "Array", "ChunkedArray"):
        return _from_pandas(x.to_pandas())
    if is_instance_from("xarray", x, "DataArray") and x.ndim == 1:
        return _from_pandas(x.to_index())
    if is_instance_from("pandas", x, "Series", "Index"):
        return _from_pandas(x)
    if isinstance(x, np.ma.MaskedArray) and np.ma.is_masked(x):
        raise ValueError("x has masked values. Give every point a position, or drop those points.")
    try:
        array = np.asarray(x)
    except ValueError:
        raise ValueError("x has rows of different lengths. Give one position per point.") from None
    if array.dtype == object and array.ndim == 1:
        return _from_pandas(array.tolist())
    return array, None


def _normalised(array: Any) -> NDArray[Any]:
    kind = array.dtype.kind
    if kind in "US" or (kind == "O" and isinstance(array[0], str)):
        raise ValueError(
            "x must hold numbers or dates, not text. Parse it first, as pandas.to_datetime does."
        )
    if kind in "Mm":
        is_coarse = np.datetime_data(array.dtype)[0] not in _TICKS_PER_SECOND
        return np.array(array, dtype=f"{kind}8[s]" if is_coarse else None)
    if kind in "iu":
        return np.array(array, dtype=f"{kind}8")
    return to_floats("x", array)


def read_axis(x: Any, y: Any, points: int) -> Axis:
    source, doubt = "x", None
    remedy = "order = numpy.argsort(x), then fit(y[order], x[order]); in pandas, sort_values"
    if x is None:
        x, doubt = labels_as_x(y)
        source, remedy = "y's index, which serves as x,", "fit(y.sort_index())"
    if x is None:
        return Axis(read_only(np.arange(points, dtype=np.int64)), is_given=False, doubt=doubt)
    refuse_if_too_large("x", x)
    array, time_zone = to_array(x)
    if array.shape != (points,):
        raise ValueError(
            f"x has shape {array.shape}, but y has length {points}. Give one position per point."
        )
    values = _normalised(array)
    missing = np.flatnonzero(np.isnan(values))
    if missing.size:
        raise ValueError(
            f"{source} is missing at index {missing[0]}. Give that point a position, or drop it."
        )
    falling = np.flatnonzero(values[1:] < values[:-1])
    if falling.size:
        raise ValueError(
            f"{source} is decreasing at index {falling[0] + 1}. "
            f"Sort the points by x first: {remedy}."
        )
    return Axis(read_only(values), name_of(x), time_zone)
