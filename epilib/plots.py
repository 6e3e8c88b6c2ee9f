"""The book's plot style: colours, panels, readable ticks and legends that cover no data."""

import math
import re

import matplotlib as mpl
import matplotlib.dates as mdates
import matplotlib.pyplot as plt
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

__all__ = ["COLOURS", "DASHES", "panels"]

#: One colour for each compartment and signal, from Okabe and Ito's colour-blind-safe palette.
COLOURS = {
    "S": "#0072B2",
    "E": "#E69F00",
    "I": "#D55E00",
    "R": "#009E73",
    "F": "#009E73",
    "A": "#CC79A7",
    "Q": "#56B4E9",
    "H": "#882255",
    "D": "#222222",
    "input": "#5D3A9B",
    "guide": "#777777",
}

#: Line styles that tell cases apart.
DASHES = ["-", "--", "-.", ":", (0, (6, 1.5, 1, 1.5, 1, 1.5)), (0, (9, 2))]

_WIDTH = 6.6  # inches
_STYLE = {
    "font.size": 10.5,
    "axes.titlesize": 10.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.xmargin": 0.01,
    "axes.prop_cycle": plt.cycler(color=[COLOURS[key] for key in "SIRAEQ"]),
    "grid.color": "#E6E6E6",
    "lines.linewidth": 1.8,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.handlelength": 2.6,
    "legend.fontsize": 10,
    "figure.facecolor": "white",
}


def panels(
    *titles: str, x: str = "Day", columns: int = 2, height: float = 2.5
) -> tuple[Figure, list[Axes]]:
    """Return a figure in the book's style, and a list with one pair of axes a title.

    Args:
        titles: The quantity and unit on each vertical axis.
        x: The label of the horizontal axes.
        columns: The most panels in a row.
        height: The height of a row, in inches.
    """
    if not titles:
        raise ValueError("panels needs at least one title")
    plt.style.use(_STYLE)
    columns = min(columns, len(titles))
    rows = math.ceil(len(titles) / columns)
    figure = Figure(figsize=(_WIDTH, rows * height + 0.6), layout="constrained")
    axes = [figure.add_subplot(rows, columns, k + 1) for k in range(len(titles))]
    for ax, title in zip(axes, titles, strict=True):
        ax.set_title(title)
    for ax in axes[-columns:]:
        ax.set_xlabel(x)
    return figure, axes


def _tick(value: float, _position: object = None) -> str:
    """Write 3200000 as '3.2 M'."""
    for size, suffix in (
        (1e12, " T"),
        (1e9, " G"),
        (1e6, " M"),
        (1e3, " k"),
        (0.0, ""),
    ):
        if size <= abs(value) < 1e15:
            return f"{value / (size or 1):g}{suffix}".replace("-", "−")
    return f"{value:g}"


def _tidy_ticks(ax: Axes) -> None:
    for axis in (ax.xaxis, ax.yaxis):
        formatter = axis.get_major_formatter()
        low, high = sorted(axis.get_view_interval())
        if isinstance(formatter, mdates.AutoDateFormatter):
            locator = mdates.AutoDateLocator(minticks=3, maxticks=6)
            axis.set_major_locator(locator)
            axis.set_major_formatter(
                mdates.ConciseDateFormatter(locator, show_offset=False)
            )
        elif isinstance(formatter, ticker.ScalarFormatter) and max(-low, high) >= 1e4:
            axis.set_major_formatter(ticker.FuncFormatter(_tick))
        elif (
            isinstance(formatter, ticker.LogFormatter) and 1e-4 < low < high / 20 < 1e13
        ):
            axis.set_major_formatter(ticker.FuncFormatter(_tick))
            axis.set_minor_locator(ticker.NullLocator())


def _legend_above(figure: Figure) -> None:
    """Gather the labelled lines of all panels in one legend. Grey stands for mixed colours."""
    if figure.legends or any(ax.get_legend() for ax in figure.axes):
        return
    found: dict[str, list] = {}
    for ax in figure.axes:
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
            found.setdefault(label, []).append(handle)
    if not found:
        return
    widest = max(
        len(re.sub(r"\\[a-z]+", "x", label).replace("$", "")) for label in found
    )
    fitting = max(1, 80 // (widest + 7))
    legend = figure.legend(
        [handles[0] for handles in found.values()],
        list(found),
        loc="outside upper center",
        ncols=math.ceil(len(found) / math.ceil(len(found) / fitting)),
    )
    for key, handles in zip(legend.legend_handles, found.values(), strict=True):
        colours = {
            str(h.get_color()) for h in handles if isinstance(h, mpl.lines.Line2D)
        }
        if len(colours) > 1 and isinstance(key, mpl.lines.Line2D):
            key.set_color("#444444")


def _render(figure: Figure, dpi: int) -> Image.Image:
    """Finish a figure and return its pixels."""
    if not isinstance(figure, Figure):
        raise TypeError(f"expected a Matplotlib figure, not {type(figure).__name__}")
    for ax in figure.axes:
        _tidy_ticks(ax)
    _legend_above(figure)
    plt.close(figure)
    figure.set_dpi(dpi)
    pixels, size = FigureCanvasAgg(figure).print_to_buffer()
    return Image.frombytes("RGBA", size, pixels).convert("RGB")
