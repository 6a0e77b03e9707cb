import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pytest

from largecons.ensemble.run import run_ensemble

# Sparse enough that some samples are redrawn. Neither weight rule needs a compiled kernel at this size.
STUDY = """
seed = 7
samples = 20
store = ["weights", "spectra"]

[graph]
family = "er"
n = 10
density = [0.25, 0.6]

[design]
weights = ["metropolis", "fssc"]
scheme = "alternating"
"""


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    path = tmp_path_factory.mktemp("study") / "study.toml"
    path.write_text(STUDY)
    return path


@pytest.fixture(scope="session")
def reference(study):
    """The results file of one undisturbed serial run."""
    return run_ensemble(study, study.with_suffix(".h5")).output


@pytest.fixture(scope="session")
def datasets():
    """Every dataset of a results file but the timings, read with plain h5py."""

    def read(path):
        with h5py.File(path) as file:
            names = [f"{group}/{name}" for group in file for name in file[group]]
            return {name: file[name][()] for name in names if name != "results/seconds"}

    return read


@pytest.fixture
def assert_as_reference(reference, datasets):
    def check(path):
        np.testing.assert_equal(datasets(path), datasets(reference))
        assert not Path(f"{path}.parts").exists()

    return check


@pytest.fixture(scope="session")
def wait_for():
    def wait(condition, seconds=120, pause=0.02):
        deadline = time.monotonic() + seconds
        while not (value := condition()):
            assert time.monotonic() < deadline, "The awaited state never came."
            time.sleep(pause)
        return value

    return wait


class Job(subprocess.Popen):
    """`largecons ensemble` in a process group of its own."""

    def family(self, pid=None):
        """The ids of the job's live processes, parents first."""
        pid, children = pid or self.pid, []
        with suppress(OSError):  # a short-lived helper may end while it is listed
            for thread in Path(f"/proc/{pid}/task").iterdir():
                children += self._entry(pid, f"task/{thread.name}/children").split()
        return [pid, *(member for child in children for member in self.family(int(child)))]

    def workers(self):
        return [pid for pid in self.family() if b"ensemble.worker" in self._entry(pid, "cmdline")]

    def ranks(self):
        """In the order of their ranks."""
        ranks = {int(self._stat(worker)[1]) for worker in self.workers()}
        return sorted(ranks, key=lambda pid: self._entry(pid, "environ").partition(b"\0PMI_RANK=")[2][:1])

    def started_workers(self):
        """A worker loads SciPy only after it has tied its life to its rank's."""
        return [pid for pid in self.workers() if b"/scipy/" in self._entry(pid, "maps")]

    def solving_workers(self):
        """Those inside a large dense solve, which takes twice the memory of an idle worker or more."""
        pages = {pid: int((self._entry(pid, "statm").split() or [0, 0])[1]) for pid in self.workers()}
        return [pid for pid, count in pages.items() if count * os.sysconf("SC_PAGESIZE") > 200 * 2**20]

    def is_alive(self, pid):
        return self._stat(pid)[:1] not in ([], [b"Z"])

    def finish(self):
        self.out, self.err = self.communicate(timeout=240)
        return self.returncode

    def _stat(self, pid):
        return self._entry(pid, "stat").rpartition(b")")[2].split()

    @staticmethod
    def _entry(pid, name):
        with suppress(OSError):
            return Path(f"/proc/{pid}/{name}").read_bytes()
        return b""


@pytest.fixture
def launch(request):
    """Start `largecons ensemble`, under mpiexec if `ranks` is given."""
    jobs = []

    def start(*arguments, ranks=None, prefix=(), **options):
        command = [*prefix, sys.executable, "-m", "largecons", "ensemble", *map(str, arguments)]
        if ranks:
            command = [request.getfixturevalue("mpiexec"), "-n", str(ranks), *command]
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        jobs.append(Job(command, text=True, start_new_session=True, **pipes | options))
        return jobs[-1]

    yield start
    for job in jobs:
        for pid in job.family() if job.poll() is None else ():
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        job.wait()


@pytest.fixture
def stop_after():
    """A progress callback that sends this process SIGUSR1 once that share of the tasks is done."""

    def callback_for(fraction):
        return lambda report: report.fraction >= fraction and signal.raise_signal(signal.SIGUSR1)

    return callback_for
