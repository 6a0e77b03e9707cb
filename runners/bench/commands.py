"""Whole commands as a user meets them: from a cold start, with no kernel compiled, and then again."""

import json
import os
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from runners.bench.suite import Suite
from runners.bench.table import header, row, speed_up

_CHECKOUT = Path(__file__).parents[2]
_DEMO = "geometric:n=20000,degree=12,seed=1"
_ON_NETWORKS = (("design", "Kdl.gml"), ("analyze", "4elt.graph.gz"), ("design", "karate.mtx"))


def run(suite: Suite) -> None:
    jobs = [("design", "path:n=5" if suite.tiny else _DEMO)]
    if suite.folder is not None:
        folder = suite.folder.resolve()  # the commands run in a folder of their own
        jobs += [(verb, str(folder / name)) for verb, name in _ON_NETWORKS if (folder / name).exists()]
    header(
        "command", "cold s", "again s", "rounds", "baseline cold s", "baseline again s", "baseline rounds",
        "speed-up from cold",
    )  # fmt: skip
    for verb, graph in jobs:
        arguments = [verb, graph, "--largest-component", "--threads", str(suite.threads), "--json"]
        ours = _cold_then_again(_CHECKOUT, arguments)
        theirs = _cold_then_again(suite.baseline, arguments) if suite.baseline else (None, None, None)
        row(f"{verb} {Path(graph).name}", *ours, *theirs, theirs[0] and speed_up(theirs[0], ours[0]))


def _cold_then_again(checkout: Path, arguments: list[str]) -> tuple[float, float, int | None]:
    command, seconds = [sys.executable, "-m", "largecons", *arguments], []
    subprocess.run(
        [sys.executable, "-m", "compileall", "-q", checkout / "largecons"], check=True
    )  # as pip does
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(checkout.resolve())}
        for _ in range(2):
            started = time.perf_counter()
            done = subprocess.run(command, cwd=cache, env=environment, capture_output=True, check=False)
            seconds.append(time.perf_counter() - started)
            if done.returncode:
                raise SystemExit(f"{shlex.join(arguments)} failed in {checkout}:\n{done.stderr.decode()}")
    return seconds[0], seconds[1], json.loads(done.stdout).get("rounds")
