"""How a ledger entry is written on a page. An entry is a dictionary, as in claims.json."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

from epilib._text import markdown_table

Entry = dict[str, Any]
VERDICTS = ("reproduced", "explained", "not reproduced", "redrawn")


def _number(value: Any, digits: int) -> str:
    if value is None:
        return "–"
    if isinstance(value, list):
        return "(" + "; ".join(_number(item, digits) for item in value) + ")"
    if 10 <= abs(value) < 1e12:
        whole = math.floor(math.log10(abs(value))) + 1
        text = f"{float(f'{value:.{max(digits, whole)}g}'):,.12g}"
    else:
        text = f"{value:z.{digits}g}"
    return text.replace("-", "−")


def sides(entry: Entry) -> tuple[str, str]:
    """Return the printed and the computed value as text."""
    if entry["kind"] == "statement":
        return "yes", "yes" if entry["computed"] else "no"
    printed, computed = entry["printed"], entry["computed"]
    return _number(printed, 10), _number(computed, _digits(printed))


def _digits(printed: Any) -> int:
    """Return how many figures to show of a computed value: one more than was printed."""
    if isinstance(printed, list):
        return max(map(_digits, printed))
    mantissa = f"{abs(printed or 0):.9e}".split("e")[0].replace(".", "").rstrip("0")
    return max(4, len(mantissa) + 1)


def sentence(entry: Entry) -> str:
    """Return the line that stands where the claim is checked."""
    text = f"**{entry['verdict'].capitalize()}** · {entry['source']} · {entry['what']}"
    printed, computed = sides(entry)
    if entry["kind"] == "number":
        text += f": printed {printed}, computed {computed}"
        text += f", tolerance {_number(entry['tolerance'], 2)}"
    return f"{text}. {entry['note']}".strip()


def tally(entries: Sequence[Entry]) -> str:
    """Count the verdicts, in words."""
    counts = Counter(entry["verdict"] for entry in entries)
    return ", ".join(f"{counts[v]} {v}" for v in VERDICTS if counts[v]) or "none"


def scorecard(entries: Sequence[Entry], links: bool = False) -> str:
    """Return the entries as a table, in the order tables, sections, figures."""

    def place(entry: Entry) -> tuple[int, list[int]]:
        kind, number = entry["source"].split()
        order = ["Table", "Section", "Figure"].index(kind)
        return order, [int(part) for part in number.split(".")]

    rows = []
    for entry in sorted(entries, key=place):
        source, verdict = entry["source"], entry["verdict"]
        if links:
            source = f"[{source}](#{entry['id']})"
            verdict = (
                f'<span class="verdict {verdict.replace(" ", "-")}">{verdict}</span>'
            )
        rows.append([source, verdict, entry["what"], *sides(entry)])
    return markdown_table(["Source", "Verdict", "Claim", "Printed", "Computed"], rows)
