"""The result of a validation."""

from __future__ import annotations

import math
from html import escape
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from exactseg._base.frozen import Frozen
from exactseg._base.types import Indices

if TYPE_CHECKING:
    from collections.abc import Sequence

    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MEMBERS = (
    "verdict",
    "level",
    "tolerance",
    "p_value",
    "max_error",
    "n_draws",
    "n_chains",
    "effective_draws",
    "causes",
    "notes",
)
_ROWS_SHOWN = 5


class Validation(Frozen):
    """The report of `validate`. Print it, or read its attributes.

    It is true only for the verdict `"agrees"`.

    Attributes:
        verdict: It is `"agrees"`, `"disagrees"`, or `"inconclusive"` if more draws are needed.
        p_value: The p-value of the draws as a whole. They disagree if it is at most `level`.
        max_error: With confidence `1 - level`, the sampler gets none of the compared probabilities
            wrong by more than this.
        effective_draws: The number of independent draws that these are worth, judged by the common
            event that mixes most slowly.
        causes: Sentences on what is likely wrong. There may be none.
        notes: Sentences on how the draws were read, and on any that were left out.
        n_draws: The number of draws that were compared, over all chains.
        n_chains: The number of chains.
        level: The `level` that `validate` was given.
        tolerance: The `tolerance` that `validate` was given.

    Examples:
        >>> post = exactseg.fit([0, 1, 0, 3, 4, 3], sigma=1)
        >>> report = exactseg.validate(post, post.sample(2000, rng=0))
        >>> report.verdict, report.n_draws, bool(report)
        ('agrees', 2000, True)
    """

    verdict: Literal["agrees", "disagrees", "inconclusive"]
    level: float
    tolerance: float
    p_value: float
    max_error: float
    n_draws: int
    n_chains: int
    effective_draws: float
    causes: tuple[str, ...]
    notes: tuple[str, ...]
    _shortfall: float  # about how many times the draws an agreement needs
    _table: dict[str, Any]

    def to_frame(self) -> pd.DataFrame:
        """List every comparison, worst first.

        Returns:
            A table with a row per compared event. The columns are its `kind`, the `event` in words,
            its `exact` and `sampled` probabilities, the sampled one's confidence interval from
            `lower` to `upper`, and a `p_value` that allows for the number of comparisons. For the
            kind `log_prob`, `exact` comes from exact draws.

        Examples:
            >>> post = exactseg.fit([0, 1, 0, 3, 4, 3], sigma=1)
            >>> list(exactseg.validate(post, post.sample(2000, rng=0)).to_frame())
            ['kind', 'event', 'exact', 'sampled', 'lower', 'upper', 'p_value']
        """
        import pandas as pd

        return pd.DataFrame(self._sorted_table())

    def to_dict(self) -> dict[str, Any]:
        """Convert the report to plain Python values, such as for JSON.

        Returns:
            The attributes by name, and the first five rows of `to_frame` under the key `worst`.

        Examples:
            >>> post = exactseg.fit([0, 1, 0, 3, 4, 3], sigma=1)
            >>> exactseg.validate(post, post.sample(2000, rng=0)).to_dict()["verdict"]
            'agrees'
        """
        members = {name: getattr(self, name) for name in _MEMBERS}
        members |= {"causes": list(self.causes), "notes": list(self.notes)}
        return members | {"worst": self._worst_rows()}

    def summary(self) -> str:
        """Return a text with the verdict, the worst discrepancies and the likely causes.

        Examples:
            >>> post = exactseg.fit([0, 1, 0, 3, 4, 3], sigma=1)
            >>> print(exactseg.validate(post, post.sample(2000, rng=0)).summary())
            Verdict: agrees. Errors above ... in any probability are ruled out.
            ...
        """
        rows = self._worst_rows()
        width = max(len(row["event"]) for row in rows)
        heading = f"{100 * (1 - self.level):.6g}% interval"
        lines = [
            self._headline(),
            f"{self.n_draws:,} draw(s) in {self.n_chains:,} chain(s), worth about "
            f"{self.effective_draws:,.0f} independent one(s). "
            f"{len(self._table['event']):,} probabilities compared.",
            *self.notes,
            *(f"Likely cause: {cause}" for cause in self.causes),
            "",
            f"{'Worst discrepancies':<{max(width, 19)}}   exact  sampled  {heading:>16}  p-value",
            *(
                f"{row['event']:<{max(width, 19)}}  {row['exact']:.4f}   {row['sampled']:.4f}  "
                f"{row['lower']:.4f} to {row['upper']:.4f}  {row['p_value']:7.1g}"
                for row in rows
            ),
        ]
        if any(row["kind"] == "log_prob" for row in rows):
            lines.append("The exact values for log_prob are estimated from exact draws.")
        return "\n".join(lines)

    def plot(self, ax: Sequence[Axes] | None = None) -> Figure:
        """Draw the sampled against the exact probabilities, above their differences.

        The three columns show changes, numbers of blocks and joint events. The bars are confidence
        intervals.

        Args:
            ax: Six Matplotlib axes to draw on. `None` makes a new figure.

        Returns:
            The figure.

        Raises:
            ImportError: Matplotlib is not installed. It comes with the extra `plot`.

        Examples:
            >>> post = exactseg.fit([0, 1, 0, 3, 4, 3], sigma=1)
            >>> figure = exactseg.validate(post, post.sample(2000, rng=0)).plot()
        """
        from exactseg._views.agreement import plot_agreement

        title = f"{self.verdict}: {self.n_draws:,} draws, bars at {100 * (1 - self.level):.6g}%"
        return plot_agreement(self._sorted_table(), self.level, title, ax)

    def _headline(self) -> str:
        bound = f"{math.ceil(self.max_error * 1e4) / 1e4:g}"
        if self.verdict == "agrees":
            return f"Verdict: agrees. Errors above {bound} in any probability are ruled out."
        if self.verdict == "disagrees":
            return f"Verdict: disagrees (p = {self.p_value:.1g}, level {self.level:g})."
        return (
            f"Verdict: inconclusive. No error is proved, and only those above {bound} are ruled "
            f"out.\nTake at least {math.ceil(self._shortfall):,} times the draws, or mix faster."
        )

    def _worst_first(self) -> Indices:
        """Proved discrepancies by their size, then the others by their p-value."""
        table = self._table
        size = np.abs(table["sampled"] - table["exact"])
        return np.lexsort((-size, np.maximum(table["p_value"], self.level)))

    def _sorted_table(self) -> dict[str, Any]:
        order = self._worst_first()
        return {name: column[order] for name, column in self._table.items()}

    def _worst_rows(self) -> list[dict[str, Any]]:
        return [
            {name: column[row].item() for name, column in self._table.items()}
            for row in self._worst_first()[:_ROWS_SHOWN]
        ]

    def _stored(self) -> dict[str, Any]:
        members = {name: getattr(self, name) for name in _MEMBERS}
        return members | {"shortfall": self._shortfall, "table": self._table}

    def _restore(self, stored: dict[str, Any]) -> None:
        stored = {"notes": ()} | stored  # format 1 has none
        self._set(**{name: stored[name] for name in _MEMBERS})
        self._set(_shortfall=stored["shortfall"], _table=stored["table"])

    def __bool__(self) -> bool:
        """True only for `"agrees"`, so that `assert validate(...)` means what it says."""
        return self.verdict == "agrees"

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{escape(self.summary())}</pre>'
