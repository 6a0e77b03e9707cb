"""`largecons export`."""

import click

from largecons.atomic import check_distinct, checked_suffix
from largecons.cli.output import json_option, print_json, say
from largecons.storage.design_file import load
from largecons.storage.export import FORMATS, export
from largecons.storage.export.objects import mixing_scale


@click.command("export")
@click.argument("design_file", metavar="DESIGN.h5")
@click.option("-o", "--output", required=True, metavar="FILE", help="Its suffix names the format.")
@json_option
def command(design_file: str, output: str, as_json: bool) -> None:
    """Write a design for another tool.

    \b
    .mtx .npz .mat   the mixing matrix W, for x ← Wx
    .csv .graphml    the edges and their weights
    .json            each node's weights and each round's coefficients
    """
    check_distinct(output, design_file)
    suffix = checked_suffix(output, FORMATS)
    design = load(design_file)
    export(design, output)
    scale = mixing_scale(design)
    if as_json:
        print_json({"output": output, "mixing_scale": scale})
    else:
        matrix = "W = I − L" if scale == 1 else f"W = I − {scale:.9g}·L"
        say(f"Wrote {output}: {FORMATS[suffix].holds.format(W=matrix)}.")
