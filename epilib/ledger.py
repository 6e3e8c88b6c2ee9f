"""The claims ledger: each statement of a paper, beside the value that a notebook computes."""

import re
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from epilib import _claims
from epilib._checks import finite_array
from epilib.page import _emit

__all__ = ["Ledger"]


def _plain(array: np.ndarray) -> Any:
    """Return nested lists that JSON can hold, with null for NaN and infinity."""
    cells = array.astype(object)
    cells[~np.isfinite(array)] = None
    return cells.tolist()


class Ledger:
    """The claims of one paper. Each method displays its entry and the build collects it.

    A verdict is derived, never given. `source` is one place in the paper, such as ``"Table 2"``,
    ``"Figure 5"`` or ``"Section 3.3"``, and `what` names the quantity in plain words. Give
    `assuming` when the result rests on a departure from the paper or on a value that it does
    not print: agreement is then *explained* rather than *reproduced*.
    """

    def __init__(self, paper: str) -> None:
        if not re.fullmatch(r"[a-z][a-z0-9]*", paper):
            raise ValueError(f"paper must be one lower-case word, not {paper!r}")
        self._paper = paper
        self._entries: dict[str, _claims.Entry] = {}

    def number(
        self,
        source: str,
        what: str,
        printed: ArrayLike,
        computed: ArrayLike,
        tolerance: ArrayLike,
        *,
        assuming: str = "",
        note: str = "",
    ) -> None:
        """Compare printed numbers with computed ones, to within an absolute `tolerance`."""
        wanted, margin = (
            finite_array("printed", printed),
            finite_array("tolerance", tolerance),
        )
        if (margin < 0).any() or margin.shape not in ((), wanted.shape):
            raise ValueError(
                "tolerance must be nonnegative: one number, or one a printed value"
            )
        got = np.asarray(computed, dtype=float)
        agrees = got.shape == wanted.shape and bool(
            (np.abs(got - wanted) <= margin).all()
        )
        values = (_plain(wanted), _plain(got), _plain(margin))
        self._record("number", source, what, values, agrees, assuming, note)

    def statement(
        self, source: str, what: str, holds: bool, *, assuming: str = "", note: str = ""
    ) -> None:
        """Record a claim in words, and whether the computation bears it out (1) or not (0)."""
        self._record(
            "statement", source, what, (1, int(bool(holds)), 0), holds, assuming, note
        )

    def redrawn(self, source: str, what: str, *, note: str = "") -> None:
        """Record a figure or diagram that has no printed number to compare."""
        self._record("figure", source, what, (None, None, None), None, "", note)

    def summary(self) -> None:
        """Display every entry so far as a table."""
        entries = list(self._entries.values())
        text = f"{_claims.tally(entries)}.\n\n{_claims.scorecard(entries)}"
        _emit(text, "summary", entries=entries)

    def _record(
        self,
        kind: str,
        source: str,
        what: str,
        values: tuple[Any, Any, Any],
        agrees: bool | None,
        assuming: str,
        note: str,
    ) -> None:
        if not re.fullmatch(r"(Table|Figure|Section) \d+(\.\d+)*", source):
            raise ValueError(
                f"source must be one place, such as 'Table 2', not {source!r}"
            )
        if agrees is None:
            verdict = "redrawn"
        else:
            verdict = (
                ("explained" if assuming else "reproduced")
                if agrees
                else "not reproduced"
            )
        words = f"{self._paper} {source} {what}".lower()
        entry = {
            "id": "-".join(re.findall(r"[a-z0-9]+", words)),
            "kind": kind,
            "paper": self._paper,
            "source": source,
            "what": what,
            **dict(zip(("printed", "computed", "tolerance"), values, strict=True)),
            "verdict": verdict,
            "note": (f"Assuming {assuming}. {note}" if assuming else note).strip(),
        }
        self._entries[entry["id"]] = entry  # running a cell again replaces its entries
        _emit(_claims.sentence(entry), "claim", entry=entry)
