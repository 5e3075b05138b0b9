"""The result of `fit_many`."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from exactseg._api.posterior import Posterior
from exactseg._base.frozen import Frozen
from exactseg._base.scalars import check_level
from exactseg._views.columns import Columns, change_columns
from exactseg._views.text import counted

if TYPE_CHECKING:
    import pandas as pd

_NAMES_SHOWN = 5


def some_of(names: Mapping[Hashable, object]) -> str:
    more = f" and {len(names) - _NAMES_SHOWN:,} more" if len(names) > _NAMES_SHOWN else ""
    return ", ".join(map(repr, list(names)[:_NAMES_SHOWN])) + more


class Posteriors(Frozen, Mapping[Hashable, Posterior]):
    """A read-only mapping from each fitted series' name to its `Posterior`, in input order."""

    _posteriors: dict[Hashable, Posterior]
    _errors: dict[Hashable, str]
    _changes: dict[float, dict[Hashable, Columns]]  # by level, as the workers computed them

    @property
    def errors(self) -> Mapping[Hashable, str]:
        """For each series that failed, what went wrong."""
        return MappingProxyType(self._errors)

    def changes(self, level: float = 0.95) -> pd.DataFrame:
        """Every `Posterior.changes` in one table, whose first column `series` holds the names."""
        from exactseg._views.tables import combined_table

        level = check_level(level)
        tables = self._changes.get(level) or {
            name: change_columns(post._solution, level) for name, post in self.items()
        }
        return combined_table(tables, "series")

    def summary(self) -> str:
        """How many series were fitted, changed and failed."""
        changes = [len(post._solution.map_sites) for post in self.values()]
        lines = [
            f"{len(self):,} series fitted: {counted(sum(changes), 'change')} in the most probable "
            f"partitions, and {changes.count(0):,} series with none."
        ]
        if self:
            bound = max(post.error_bound for post in self.values())
            lines.append(f"Each posterior is exact given its settings (error bound {bound:.1e}).")
        if self._errors:
            lines.append(f"{len(self._errors):,} series failed: {some_of(self._errors)}.")
        return "\n".join(lines)

    def __getitem__(self, name: Hashable) -> Posterior:
        if name in self._errors:
            raise KeyError(f"Series {name!r} failed: {self._errors[name]}")
        return self._posteriors[name]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._posteriors)

    def __len__(self) -> int:
        return len(self._posteriors)

    def _stored(self) -> dict[str, Any]:
        return {"posteriors": self._posteriors, "errors": self._errors}

    def _restore(self, stored: dict[str, Any]) -> None:
        self._set(_posteriors=stored["posteriors"], _errors=stored["errors"], _changes={})

    def __repr__(self) -> str:
        return f"<Posteriors: {len(self):,} series fitted, {len(self._errors):,} failed>"
