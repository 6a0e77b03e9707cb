"""Redo the paper's experiments. Tables go to stdout as Markdown. The same command resumes."""

import argparse
from pathlib import Path

from largecons.errors import LargeconsError
from runners.paper import census, clustering, failures, size, theory
from runners.paper.study import Study

PARTS = {
    "theory": theory.run,
    "clustering": clustering.run,
    "failures": failures.run,
    "census": census.run,
    "size": size.run,
}


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m runners.paper", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--quick", action="store_true", help="a few tiny graphs, to show that it all runs")
    parser.add_argument("--results", type=Path, help="folder of the ensembles (results/paper, results/quick)")
    parser.add_argument(
        "--figures", type=Path, help="folder of the figures (docs/figures; if quick, --results)"
    )
    options = parser.parse_args(arguments)
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"unknown part: {', '.join(unknown)}")
    root = Path(__file__).parents[2]
    results = options.results or root / "results" / ("quick" if options.quick else "paper")
    study = Study(
        results, options.figures or (results if options.quick else root / "docs/figures"), options.quick
    )
    for folder in (study.results, study.figures):
        folder.mkdir(parents=True, exist_ok=True)
    for name in options.parts or PARTS:
        PARTS[name](study)


if __name__ == "__main__":
    try:
        main()
    except (LargeconsError, KeyboardInterrupt) as error:
        raise SystemExit(str(error) or "Stopped. Run the same command to resume.") from None
