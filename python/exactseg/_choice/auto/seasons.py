"""The season, which is fitted once and shared by all candidates."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal, NamedTuple

from exactseg._base.job import Job
from exactseg._choice.auto.candidates import may_be_counts
from exactseg._engine.season import Season
from exactseg._input.data import Data
from exactseg._input.periods import Wanted, periods_for
from exactseg.models._channel import Channel

Sought = tuple[Wanted, ...] | Literal["auto"]


class Seasons(NamedTuple):
    offsets: Season
    factors: Season  # in the channels that may be counts

    def for_models(self, are_counts: list[bool]) -> Season:
        patterns = (self[is_count].patterns[c] for c, is_count in enumerate(are_counts))
        return replace(self.offsets, patterns=tuple(patterns))


def fit_seasons(data: Data, sought: Sought, channels: list[int], job: Job) -> Seasons | None:
    from exactseg._season.finding import find_periods
    from exactseg._season.fitting import fit_season

    periods = find_periods(data, channels, job) if sought == "auto" else periods_for(sought, data)
    if not periods:
        return None
    counts = [number for number in channels if may_be_counts(Channel(data, number))]
    offsets = fit_season(data, periods, channels if data.exposure is None else [], [], job)
    return Seasons(offsets, fit_season(data, periods, counts, counts, job))
