"""Numbers such as -9999 that stand for a missing value."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .notes import Caution
from .table import count_rows

_NINES = [float("9" * whole + "." + "9" * part) for whole in range(2, 10) for part in range(4)]
_UNSIGNED = [*_NINES, 999.25, 8888, 7777, 6999, 7999, 32767, 32768, 65535, 2**31 - 1, 2**31]
_CODES = np.array([-1, -9, -9.9, -9.99, *_UNSIGNED, *(-code for code in _UNSIGNED)])
_HUGE = 1e20  # NetCDF and GRIB fill with such numbers


def warn_of_codes(name: str, values: NDArray[np.float64], notes: list[str]) -> None:
    """Warn of a usual code that lies farther from the other values than these spread."""
    ends = np.array([np.fmin.reduce(values), np.fmax.reduce(values)])
    if not _is_code(ends).any():
        return
    is_code = _is_code(values)
    rest = values[~is_code & ~np.isnan(values)]
    if len(rest) < 3:
        return
    low, high = rest.min(), rest.max()
    codes = np.unique(values[is_code])
    is_far = np.maximum(low - codes, codes - high) > (high - low or np.abs(codes) / 2)
    is_far = (is_far | ((codes <= -99) & (low >= 0))) & ((codes != -1) | (low > 0))
    if 0 < is_far.sum() <= 3:
        texts = [repr(code).removesuffix(".0") for code in codes[is_far].tolist()]
        # argparse takes -1e+20 for a flag.
        flags = " ".join(f"--missing{'=' if 'e' in text else ' '}{text}" for text in texts)
        rows = count_rows(int(np.isin(values, codes[is_far]).sum()))
        notes.append(
            Caution(
                f"{name!r} is {' or '.join(texts)} in {rows}, which looks like a code for a "
                f"missing value. It was fitted as a number; if it is such a code, add {flags}."
            )
        )


def _is_code(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    return np.isin(values, _CODES) | (np.abs(values) >= _HUGE)
