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
    """The result of `fit_many`, which maps each fitted series' name to its `Posterior`.

    It is a read-only mapping, in the order of the input. Asking for a series that failed raises a
    `KeyError` with the cause.

    Examples:
        >>> posts = exactseg.fit_many({"a": [0, 0, 9, 9, 9], "b": [0, 0, 0, 9, 9]}, sigma=1)
        >>> {name: post.map.changepoints.tolist() for name, post in posts.items()}
        {'a': [2], 'b': [3]}
    """

    _posteriors: dict[Hashable, Posterior]
    _errors: dict[Hashable, str]
    _changes: dict[float, dict[Hashable, Columns]]  # by level, as the workers computed them

    @property
    def errors(self) -> Mapping[Hashable, str]:
        """A mapping from the name of each series that failed to what went wrong."""
        return MappingProxyType(self._errors)

    def changes(self, level: float = 0.95) -> pd.DataFrame:
        """List the changes of all series in one table.

        Args:
            level: The probability that each window must reach. Any other than 0.95 repeats each
                series' fit in this process.

        Returns:
            The rows of every `Posterior.changes`, with the series' name in a first column `series`.

        Examples:
            >>> posts = exactseg.fit_many({"a": [0, 0, 9, 9, 9], "b": [9, 9, 9, 0, 0]}, sigma=1)
            >>> posts.changes()[["series", "changepoint", "step"]].round()
              series  changepoint  step
            0      a            2   9.0
            1      b            3  -9.0
        """
        from exactseg._views.tables import combined_table

        level = check_level(level)
        tables = self._changes.get(level) or {
            name: change_columns(post._solution, level) for name, post in self.items()
        }
        return combined_table(tables, "series")

    def summary(self) -> str:
        """Return a text that says how many series were fitted, changed and failed.

        Examples:
            >>> posts = exactseg.fit_many({"a": [0, 0, 9, 9, 9], "b": [4] * 5}, sigma=1)
            >>> print(posts.summary())
            2 series fitted: 1 change in the most probable partitions, and 1 series with none.
            Each posterior is exact given its settings (error bound ...).
        """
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
