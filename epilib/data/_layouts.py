"""From rows of cells to each place's counts by date, for long and wide tables."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from epilib.data import _dates, _numbers
from epilib.data._files import Row, readings
from epilib.data._names import fold, listing, match_place, role

_HEADER_WITHIN = 50  # rows
_POSITION = {"", "lat", "long"}  # columns of a wide table that do not name a province


@dataclass(frozen=True)
class Spelling:
    """What the user has said about a file. None leaves it to be worked out."""

    day_first: bool | None = None
    decimal: str | None = None
    encoding: str | None = None


def _roles(cells: Any) -> dict[str, int]:
    """Return the column of each role. "Day" is the date only if there is no better heading."""
    found: dict[str, int] = {}
    for k in sorted(range(len(cells)), key=lambda k: fold(cells[k]) == "day"):
        if (name := role(cells[k])) and found.setdefault(name, k) != k and " " in name:
            raise ValueError(
                f"the columns {cells[found[name]]!r} and {cells[k]!r} mean the same; keep one"
            )
    return found


def _find_header(
    path: Path, spelling: Spelling, notes: list[str]
) -> tuple[str, Any, Iterator[Row]]:
    """Return the delimiter, the header, and the rows below it."""
    nearest: tuple[int, list[Any]] = (-1, [])
    for delimiter, rows in readings(path, spelling.encoding, notes):
        for _, cells in itertools.islice(rows, _HEADER_WITHIN):
            roles = {name for cell in cells if (name := role(cell))}
            counts = roles - {"date", "place"}
            wide = (
                roles == {"place"} and sum(bool(_dates.meanings(c)) for c in cells) > 1
            )
            if ("date" in roles and counts) or wide:
                return delimiter, cells, rows
            if len(roles) > nearest[0] and any(cells):
                nearest = (len(roles), [cell for cell in cells if cell != ""])
    lacking = (
        "column of cases or doses (such as cases, new_cases, total_cases, doses or "
        "total_vaccinations)"
        if any(role(cell) == "date" for cell in nearest[1])
        else "column headed date"
    )
    raise ValueError(
        f"the file has no {lacking}. Its headings seem to be {listing(nearest[1])}."
    )


class Table:
    """A file that has been read once, from which any place's counts can be taken."""

    def __init__(self, path: Path, spelling: Spelling) -> None:
        if spelling.decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', not {spelling.decimal!r}")
        self.notes: list[str] = []
        delimiter, header, rows = _find_header(path, spelling, self.notes)
        roles = _roles(header)
        self._place, self._date = roles.pop("place", None), roles.pop("date", None)
        self.headings = {name: str(header[k]).strip() for name, k in roles.items()}
        self._days: dict[Any, date] = {}
        if self._date is None:
            self._days = _dates.resolve(header, spelling.day_first)
            self._columns = [k for k, cell in enumerate(header) if cell in self._days]
            self._wide_days = [self._days[header[k]] for k in self._columns]
            self.headings = {"cases total": "cases"}
            if any(word in path.name.lower() for word in ("death", "recover")):
                self.notes.append(
                    "The counts were read as cases; the file's name suggests otherwise."
                )
        else:
            self._columns = list(roles.values())
        records = list(self._records(header, rows))
        if self._date is not None:
            self._days = _dates.resolve(
                (key for _, _, key, _ in records), spelling.day_first
            )
            records = self._dated(records)
        while len(records) > 1 and records[0][1] and not records[-1][1]:
            self.notes.append(
                f"Line {records.pop()[0]} has no location and was left out."
            )
        if not records:
            raise ValueError("the file has a header but no rows of data")
        counts = (cell for *_, cells in records for cell in cells)
        self._mark = spelling.decimal or _numbers.decimal_mark(
            counts, delimiter, self.notes
        )
        self._by_place: dict[str, list[Any]] = {}
        spellings: dict[str, str] = {}
        usual = {
            name: spellings.setdefault(fold(name), name)
            for name in dict.fromkeys(r[1] for r in records)
        }
        if "" in usual and len(usual) > 1:
            raise ValueError(
                f"line {next(r[0] for r in records if not r[1])} has no location"
            )
        for record in records:
            self._by_place.setdefault(usual[record[1]], []).append(record)

    def _records(
        self, header: Any, rows: Iterator[Row]
    ) -> Iterator[tuple[int, str, Any, list]]:
        """Yield (line, place, key, counts). The key is the date, or a wide table's province."""
        width, counted = len(header), set(self._columns)
        labels = [
            k
            for k in range(width)
            if k not in counted and fold(header[k]) not in _POSITION
        ]
        for line, cells in rows:
            if len(cells) > width and any(str(cell).strip() for cell in cells[width:]):
                if sum(bool(_dates.meanings(cell)) for cell in cells):
                    raise ValueError(
                        f"line {line} has more cells than the header. Is a separator inside a "
                        "number or a name, without quotation marks?"
                    )
                if self._date is None:
                    raise ValueError(f"line {line} has more cells than the header")
            if cells == header or not any(str(cell).strip() for cell in cells):
                continue
            cells = [*cells, *[""] * (width - len(cells))]
            place = (
                "" if self._place is None else " ".join(str(cells[self._place]).split())
            )
            counts = [cells[k] for k in self._columns]
            if self._date is not None:
                yield line, place, cells[self._date], counts
            elif place or not all(map(_numbers.is_blank, counts)):
                yield line, place, tuple(fold(cells[k]) for k in labels), counts

    def _dated(self, records: list[Any]) -> list[Any]:
        """Drop notes, units and totals. A row that may be data with a bad date is an error."""
        last = max(
            (line for line, _, key, _ in records if key in self._days), default=math.inf
        )
        for line, _, key, counts in records:
            if key in self._days:
                continue
            text = str(key).strip()
            numeric = any(str(cell).strip()[:1].isdigit() for cell in counts)
            if text[:1].isdigit() or (numeric and line < last and text[:1] != "#"):
                raise ValueError(f"line {line}: {text[:40]!r} is not a date")
            if numeric:
                self.notes.append(f"Line {line} has no date and was left out.")
        return [record for record in records if record[2] in self._days]

    @property
    def places(self) -> list[str]:
        """The file's locations. A file that names none has the one location ""."""
        return list(self._by_place)

    def choose(self, location: str | None) -> str:
        """Return the file's name for `location`, which may be None if there is only one."""
        if self.places == [""] or (not location and len(self.places) == 1):
            return self.places[0]
        if not location:
            raise ValueError(
                f"the file has {len(self.places)} locations ({listing(self.places)}); name one"
            )
        return match_place(location, self.places)

    def counts(self, place: str) -> pd.DataFrame:
        """Return one place's counts by date, with a column for each role."""
        seen: dict[Any, tuple[int, list[float]]] = {}
        for line, _, key, cells in self._by_place[place]:
            try:
                values = [_numbers.parse(cell, self._mark) for cell in cells]
            except ValueError as error:
                raise ValueError(f"line {line}: {error}") from None
            key = self._days.get(key, key)
            first, earlier = seen.setdefault(key, (line, values))
            if any(abs(a - b) > 0 for a, b in zip(earlier, values, strict=True)):
                what = f"date {key}" if self._date is not None else f"row for {place!r}"
                raise ValueError(
                    f"lines {first} and {line} conflict: duplicate {what}, other counts"
                )
            earlier[:] = [
                b if math.isnan(a) else a for a, b in zip(earlier, values, strict=True)
            ]
        frame = pd.DataFrame([values for _, values in seen.values()], dtype=float)
        if self._date is None:
            frame = frame.sum(skipna=False).to_frame()
        frame.index = pd.DatetimeIndex(
            self._wide_days if self._date is None else list(seen)
        )
        frame.columns = list(self.headings)
        if frame.index.has_duplicates:
            raise ValueError(
                f"duplicate date {frame.index[frame.index.duplicated()][0]:%Y-%m-%d}"
            )
        return frame.sort_index()
