"""From published counts to one value a day, with a note for everything irregular."""

import pandas as pd

SHORTEST = 14  # days


def _days(index: pd.Index) -> str:
    if len(index) == 1:
        return f"1 day ({index[0]:%Y-%m-%d})"
    return f"{len(index)} days (the first is {index[0]:%Y-%m-%d})"


def _is_running_total(values: pd.Series) -> bool:
    """Daily counts fall about every other day. A total falls seldom, and then by little."""
    steps = values.dropna().diff().dropna()
    falls = steps[steps < 0]
    return (
        steps.sum() > 0
        and len(falls) <= 0.05 * len(steps)
        and -falls.sum() < 0.2 * steps.sum()
    )


def _rhythm(daily: pd.Series, total: pd.Series) -> str:
    """Describe a series that is reported less often than daily, or return ""."""
    reported = daily.index[daily.notna() | total.notna()]
    spacing = reported.to_series().diff().dt.days.median()
    if spacing > 1:
        return "weekly" if spacing == 7 else f"reported every {spacing:g} days"
    weekdays = daily.index[daily.abs() > 0].day_of_week.value_counts()
    if weekdays.sum() >= 4 and weekdays.max() >= 0.9 * weekdays.sum():
        return "weekly, with zeros between the reports"
    return ""


def daily_values(
    counts: pd.DataFrame,
    quantity: str,
    cumulative: bool | None,
    interpolate: bool,
    notes: list[str],
) -> tuple[pd.Series, str]:
    """Return one quantity by day, from its first value to its last, and its `_rhythm`."""
    counts = counts.asfreq("D")
    columns = counts.reindex(
        columns=[f"{quantity} {kind}" for kind in ("daily", "total", "bare")]
    )
    daily, total, bare = (columns[name] for name in columns)
    if bare.count():
        if cumulative is None and (cumulative := _is_running_total(bare)):
            notes.append(
                f"The {quantity} hardly ever fall, so they were read as a running total. If they "
                f"are daily counts, head the column new_{quantity}."
            )
        if cumulative and not total.count():
            total = bare
        elif not cumulative and not daily.count():
            daily = bare
    daily = daily.fillna(total.diff())
    rhythm = _rhythm(daily, total)
    spread = daily.fillna(total.interpolate(limit_area="inside").diff())
    known = spread.dropna().index
    if known.empty:
        return daily[:0], rhythm
    given = columns.dropna(how="all").index
    if (given[0], given[-1]) != (counts.index[0], counts.index[-1]):
        notes.append(
            f"The {quantity} are given only from {given[0]:%Y-%m-%d} to {given[-1]:%Y-%m-%d}."
        )
    daily = daily[known[0] : known[-1]]
    if len(gaps := daily.index[daily.isna()]):
        done = "were interpolated" if interpolate else "are left blank"
        notes.append(f"Gaps: the {quantity} are missing on {_days(gaps)}, and {done}.")
        daily = spread[daily.index].interpolate() if interpolate else daily
    if len(corrections := daily.index[daily < 0]):
        notes.append(
            f"Negative corrections: the {quantity} are below zero on {_days(corrections)}, "
            "and are kept."
        )
    if quantity == "cases":
        skipped = daily.index[
            (daily == 0) & (daily.rolling(7, center=True).mean() > 20)
        ]
        if len(skipped):
            notes.append(
                f"The cases are zero amid many others on {_days(skipped)}; "
                "probably no report was made."
            )
    return daily, rhythm
