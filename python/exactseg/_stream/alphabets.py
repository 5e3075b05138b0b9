"""A stream's labels, or bins. `fit` reads them off the whole series, so they are fixed ahead."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from exactseg._base.types import Floats
from exactseg._input.arrays import to_floats
from exactseg._input.categories import encode_labels
from exactseg.models import BlockModel, Categorical, Ranks
from exactseg.models._channel import Channel
from exactseg.models.categorical import MAX_LABELS


class Alphabet(NamedTuple):
    values: Floats  # increasing: the labels, their codes if they are text, or the bins' means
    names: tuple[str, ...] | None = None
    edges: Floats | None = None  # between the bins

    @staticmethod
    def of(labels: Any) -> Alphabet:
        if isinstance(labels, set | frozenset):
            labels = list(labels)
        if np.ndim(labels) != 1 or not 0 < len(labels) <= MAX_LABELS:
            raise ValueError(f"labels must be a list of 1 to {MAX_LABELS:,} labels.")
        coded, names = encode_labels(labels, lambda _: True)
        values = to_floats("labels", coded)
        if np.isnan(values).any():
            raise ValueError("labels holds a missing value. Leave it out.")
        return Alphabet(np.unique(values), names[0] if names else None)

    @staticmethod
    def in_history(model: BlockModel, channel: Channel) -> Alphabet | None:
        y = channel.y[channel.seen]
        if isinstance(model, Categorical):
            values = np.unique(y)
            texts = channel.data.labels and channel.data.labels[channel.number]
            return Alphabet(values, tuple(texts[int(v)] for v in values) if texts else None)
        if not isinstance(model, Ranks):
            return None
        binding = model._bind(channel)
        given = binding.core_input()
        order = np.argsort(y)
        y, last = y[order], np.flatnonzero(np.diff(given.columns["label"][channel.seen][order]))
        means = np.asarray(given.settings["values"]) * binding.scale + binding.centre
        return Alphabet(means, None, y[last] + (y[last + 1] - y[last]) / 2)

    def codes(self, channel: Channel) -> Floats:
        """Raises for a label that is not among them."""
        if self.edges is not None:
            return np.searchsorted(self.edges, channel.y).astype(np.float64)
        texts = channel.data.labels and channel.data.labels[channel.number]
        known: Any = self.names or self.values.tolist()
        code_of = {label: code for code, label in enumerate(known)}
        codes = np.zeros(len(channel.y))
        for value in np.unique(channel.y[channel.seen]).tolist():
            label = texts[int(value)] if texts else f"{value:.15g}" if self.names else value
            if label not in code_of:
                raise ValueError(
                    f"{channel.name} has the label {label!r:.40}, which the stream does not know. "
                    "Mark it as missing, or start a stream with labels= listing every label."
                )
            codes[channel.y == value] = code_of[label]
        return codes
