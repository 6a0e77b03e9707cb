"""`largecons plot`."""

import click

from largecons.atomic import check_distinct, checked_suffix
from largecons.cli.output import json_option, print_json, say
from largecons.plots.design import plot_design
from largecons.plots.figure import FORMATS
from largecons.storage.design_file import load


@click.command("plot")
@click.argument("design_file", metavar="DESIGN.h5")
@click.option("-o", "--output", required=True, metavar="FILE", help="A .png, .pdf, .svg or .jpg file.")
@json_option
def command(design_file: str, output: str, as_json: bool) -> None:
    """Draw a design: its filter over the spectrum, each scheme's error, and a small graph's weights."""
    check_distinct(output, design_file)
    checked_suffix(output, FORMATS)
    plot_design(load(design_file), output)
    if as_json:
        print_json({"output": output})
    else:
        say(f"Wrote {output}.")
