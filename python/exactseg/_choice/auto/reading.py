"""Reads a series whose kind is not known yet."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from exactseg._choice.names import read_value
from exactseg._input.categories import encode_labels
from exactseg._input.data import Data, read_data

_GO_TOGETHER = ({"weights", "covariates"}, {"exposure"}, {"trials"})


def read_any(y: Any, x: Any, per_point: dict[str, Any]) -> Data:
    """Text counts as labels if they recur and none is a number. Otherwise it is a faulty value."""
    given = {name for name, values in per_point.items() if values is not None}
    if not any(given <= each for each in _GO_TOGETHER):
        raise ValueError(f"No model takes both {' and '.join(sorted(given))}. Leave one out.")
    try:
        return read_data(y, x, **per_point, is_patchy=True)
    except (TypeError, ValueError):
        codes, labels = encode_labels(y, lambda channel: not given)
        texts = [each for each in labels or () if each]
        are_words = all(isinstance(read_value(text), str) for each in texts for text in each)
        if not (texts and are_words and 2 * max(map(len, texts)) <= len(codes)):
            raise
    return replace(read_data(codes, x, is_patchy=True), labels=labels)
