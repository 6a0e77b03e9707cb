"""Markdown tables, printed a row at a time."""

import math


def header(*columns: str) -> None:
    print()
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: str | float | None) -> None:
    print(f"| {' | '.join(map(cell, cells))} |", flush=True)


def cell(value: str | float | None) -> str:
    """Three digits of a float, and nothing for what is unknown."""
    if isinstance(value, str):
        return value.replace("|", "/")
    if value is None or not math.isfinite(value):
        return ""
    if isinstance(value, int) or value >= 100:
        return f"{value:,.0f}"
    return f"{value:.1e}" if 0 < abs(value) < 1e-4 else f"{value:.3g}"


def speed_up(theirs: float, ours: float) -> str:
    return cell(theirs / ours) + (" **lost**" if ours > theirs else "")
