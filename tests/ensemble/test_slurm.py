"""The scripts in slurm/, submitted to a real one-node Slurm."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest

from largecons.storage.design_file import load

SCRIPTS = Path(__file__).parents[2] / "slurm"
TWO_RANKS = ("--nodes=1", "--ntasks-per-node=2")


class Slurm:
    def __init__(self, script, folder):
        self._script, self.folder = script, folder

    def control(self, action, *command):
        # A requeued job is held until its credential expires.
        path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
        variables = os.environ | {"PATH": path, "LOCAL_SLURM_CRED_EXPIRE": "5"}
        call = ["bash", self._script, action, self.folder / "slurm", *map(str, command)]
        return subprocess.run(
            call, env=variables, cwd=self.folder, capture_output=True, text=True, timeout=200
        )

    def submit(self, options, script, *arguments):
        done = self.control("run", "sbatch", "--parsable", *options, SCRIPTS / script, *arguments)
        assert done.stdout.strip(), done.stderr
        return done.stdout.strip()

    def is_over(self, job):
        return not self.control("run", "squeue", "--noheader", f"--jobs={job}").stdout

    def record(self, job):
        return self.control("run", "scontrol", "show", "job", job).stdout

    def log(self, job):
        return "".join(path.read_text() for path in self.folder.glob(f"slurm-{job}[._]*"))

    def workers(self, job):
        """The processes that compute the tasks of this Slurm's job or array."""
        marks = {f"SLURM_JOB_ID={job}".encode(), f"SLURM_ARRAY_JOB_ID={job}".encode()}
        found = []
        for process in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                if b"ensemble.worker" in (process / "cmdline").read_bytes():
                    variables = set((process / "environ").read_bytes().split(b"\0"))
                    if marks & variables and f"SLURM_SUBMIT_DIR={self.folder}".encode() in variables:
                        found.append(int(process.name))
        return found


@pytest.fixture(scope="module")
def slurm(request):
    if not shutil.which("sbatch"):
        pytest.skip("sbatch is not installed")
    if os.geteuid() != 0:
        pytest.skip("the local Slurm needs root")
    script = request.getfixturevalue("shared") / "local-slurm.sh"
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:  # short, since it holds a socket
        cluster = Slurm(script, Path(folder).resolve())
        started = cluster.control("start")
        assert started.returncode == 0, started.stderr
        yield cluster
        cluster.control("stop")


@pytest.fixture
def finish(slurm, wait_for):
    def wait(job):
        wait_for(lambda: slurm.is_over(job), seconds=240, pause=0.3)
        return slurm.log(job)

    return wait


def test_srun_without_the_right_plugin_fails_and_does_not_requeue(slurm, study, tmp_path, finish):
    pytest.importorskip("mpi4py")
    job = slurm.submit(
        (*TWO_RANKS, "--export=ALL,MPI_TYPE=none"), "ensemble.sbatch", study, tmp_path / "r.h5"
    )
    assert "launcher does not match" in finish(job)
    assert "JobState=FAILED" in slurm.record(job)
    assert not list(tmp_path.iterdir())


def test_one_design_gets_the_threads_and_time_of_its_job(slurm, tmp_path, finish):
    options = ("--cpus-per-task=2", "--time=10")
    job = slurm.submit(options, "design.sbatch", "grid:shape=6x6", tmp_path / "d.h5", "--weights", "fssc")
    assert "Error" not in finish(job)
    design = load(tmp_path / "d.h5")
    assert (design.weight_rule, design.options.threads) == ("fssc", 2)
    assert 400 < design.options.time_limit <= 480


# Last, so that the tests above fill the wait for Slurm's first look at its time limits.
def test_jobs_that_outlast_their_limit_requeue_and_complete(
    slurm, study, tmp_path, wait_for, finish, assert_as_reference
):
    pytest.importorskip("mpi4py")

    def drag(job, workers):
        """Freeze one worker, whose task then outlasts any limit at no cost."""
        found = wait_for(lambda: len(pids := slurm.workers(job)) >= workers and pids)
        os.kill(found[0], signal.SIGSTOP)

    # Slurm looks at its time limits every 30 s, and then warns the jobs that will be due before long.
    limit = ("--time=2", "--signal=B:USR1@88")
    ranks = slurm.submit((*TWO_RANKS, *limit), "ensemble.sbatch", study, tmp_path / "ranks.h5")
    drag(ranks, 2)
    slices = slurm.submit(("--array=1-2", *limit), "array.sbatch", study, tmp_path / "array.h5")
    drag(slices, 1)
    merge = slurm.submit((f"--dependency=afterok:{slices}",), "array.sbatch", study, tmp_path / "array.h5")

    log = finish(ranks)
    assert "Stopped and saved" in log
    assert "is complete" in log
    assert "Restarts=0" not in slurm.record(ranks)
    assert "JobState=COMPLETED" in slurm.record(ranks)
    assert_as_reference(tmp_path / "ranks.h5")

    assert "merging: 80 of 80" in finish(merge).splitlines()[0]
    assert f"requeueing job {slices}_" in slurm.log(slices)
    assert_as_reference(tmp_path / "array.h5")
