"""The small public tables in the book's data folder."""

import pandas as pd

from epilib._places import SHIPPED, find


def book_table(name: str) -> pd.DataFrame:
    """Return one of the book's tables, as published and indexed by date, from any directory.

    Args:
        name: A file in ``data/``, without ``.csv``.
    """
    try:
        path = find(f"data/{name}.csv")
    except FileNotFoundError:
        names = ", ".join(
            sorted(file.stem for file in (SHIPPED / "data").glob("*.csv"))
        )
        raise ValueError(f"the book has no table {name!r}; it has {names}") from None
    return pd.read_csv(path, index_col="date", parse_dates=True)
