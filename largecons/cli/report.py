"""`largecons report`: medians and quartiles of an ensemble, finished or not."""

import math
from typing import Any

import click

from largecons.atomic import check_distinct, checked_suffix
from largecons.cli.output import json_option, print_json, print_notes, print_table
from largecons.ensemble.summary import DEFAULT_FIGURES, Summary, summarise, write_csv
from largecons.plots.figure import FORMATS

_REASONS_SHOWN = 5


@click.command("report")
@click.argument("results")
@click.option("-o", "--output", metavar="FILE", help="Write a table (.csv) or a plot (.png, .pdf, .svg).")
@click.option("--by", metavar="A,B", help="Group by these columns.  [default: the swept parameters]")
@click.option("--figures", metavar="A,B", default=",".join(DEFAULT_FIGURES), help="The columns to summarise.")
@json_option
def command(results: str, output: str | None, by: str | None, figures: str, as_json: bool) -> None:
    """Summarise RESULTS, the output of `largecons ensemble`, also while it runs."""
    suffix = None
    if output is not None:
        check_distinct(output, results)
        suffix = checked_suffix(output, (".csv", *FORMATS))
    summary = summarise(results, _names(by), _names(figures))
    if output and suffix == ".csv":
        write_csv(summary, output)
    elif output:
        from largecons.plots.ensemble import plot_summary

        plot_summary(summary, output)
    print_notes(_notes(summary))
    if as_json:
        counts = {"tasks": summary.tasks, "done": summary.done, "reasons": dict(summary.reasons)}
        print_json(counts | {"groups": summary.records()})
        return
    header = [*summary.by, "ok", "failed", *(f"{figure}: median [quartiles]" for figure in summary.figures)]
    rows = [
        [*map(_key, group.key), str(group.ok), str(group.failed), *map(_spread, group.quartiles.values())]
        for group in summary.groups
    ]
    print_table(header, rows, text_columns=len(summary.by))


def _names(text: str | None) -> list[str]:
    return (text or "").replace(",", " ").split()


def _notes(summary: Summary) -> list[str]:
    notes = [f"{count:,} failed: {reason}" for reason, count in summary.reasons[:_REASONS_SHOWN]]
    if len(summary.reasons) > _REASONS_SHOWN:
        notes.append("The `status` column has the reasons of the other failures.")
    if summary.done < summary.tasks:
        notes.append(f"The run is unfinished: {summary.done:,} of {summary.tasks:,} tasks are saved.")
    return notes


def _key(value: Any) -> str:
    return "none" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)


def _spread(quartiles: tuple[float, float, float]) -> str:
    low, median, high = (f"{value:.0f}" if abs(value) >= 1e4 else f"{value:.4g}" for value in quartiles)
    return "–" if math.isnan(quartiles[1]) else f"{median} [{low}, {high}]"
