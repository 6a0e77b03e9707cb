"""Hand out tasks on demand, one at a time, and collect their rows.

    rank 0 → other:  SPEC, then a TASK for each ROW, then STOP, then END with the job's outcome
    other → rank 0:  ROW; BUSY while it computes; SIGNAL or FAULT to stop the job; BYE in answer to STOP

A stop drops the tasks in hand. They have no row, so the next run takes them up.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Any

from largecons.ensemble.columns import Row
from largecons.ensemble.ranks import Ranks, pause
from largecons.ensemble.spec import Spec
from largecons.ensemble.stop import Stop
from largecons.ensemble.worker import Worker
from largecons.errors import LargeconsError

SPEC, TASK, STOP, END = "spec", "task", "stop", "end"
ROW, BUSY, SIGNAL, FAULT, BYE = "row", "busy", "signal", "fault", "bye"

# How long a rank may be deaf to signals while its worker computes.
_WAIT_SECONDS = 0.05
_BUSY_SECONDS = 2.0
# Silence is counted in rank 0's own roll calls, so that suspending the whole job does not look like it.
_MISSED_CALLS = 60
_BYE_SECONDS = 20.0


class Coordinator:
    """Rank 0's side. `record` takes each row, and `tick` is called often."""

    def __init__(self, ranks: Ranks, stop: Stop) -> None:
        self._ranks, self._stop = ranks, stop
        self._present = set(range(1, ranks.size))
        self._silence: dict[int, int] = {}  # missed roll calls of each rank that holds a task
        self._called = time.monotonic()

    def run(
        self, spec: Spec, tasks: Iterator[int], record: Callable[[Row], None], tick: Callable[[], None]
    ) -> None:
        with closing(Worker(spec)) as worker:
            if (task := next(tasks, None)) is not None:
                worker.begin(task)
            for rank in sorted(self._present):
                self._ranks.send(rank, SPEC, spec)
                self._assign(rank, next(tasks, None))
            heard = time.monotonic()
            while (worker.task is not None or self._silence) and not self._stop.signal:
                if self._serve(tasks, record):
                    heard = time.monotonic()
                    row = None if worker.task is None else worker.result(0)
                else:
                    row = self._wait(worker, pause(heard) if self._silence else _WAIT_SECONDS)
                if row is not None:
                    record(row)
                    if (task := next(tasks, None)) is not None:
                        worker.begin(task)
                self._call_roll()
                tick()

    def dismiss(self) -> bool:
        """Stop the other ranks, and return whether all of them answered."""
        for rank in self._present:
            self._ranks.send(rank, STOP)
        since = time.monotonic()
        while self._present and time.monotonic() - since < _BYE_SECONDS:
            if (message := self._ranks.poll()) is None:
                time.sleep(pause(since))
            elif message[1] == BYE:
                self._present.remove(message[0])
        return not self._present

    def end(self, outcome: object) -> None:
        for rank in range(1, self._ranks.size):
            self._ranks.send(rank, END, outcome)

    def _serve(self, tasks: Iterator[int], record: Callable[[Row], None]) -> bool:
        """Answer one message, if there is one."""
        if (message := self._ranks.poll()) is None:
            return False
        rank, kind, content = message
        if kind == ROW:
            self._assign(rank, next(tasks, None))
            record(content)
        elif kind == BUSY:
            self._silence[rank] = 0
        elif kind == SIGNAL:
            self._stop.request(content)
        elif kind == FAULT:
            raise content
        return True

    def _assign(self, rank: int, task: int | None) -> None:
        self._silence.pop(rank, None)
        if task is not None:
            self._ranks.send(rank, TASK, task)
            self._silence[rank] = 0

    @staticmethod
    def _wait(worker: Worker, seconds: float) -> Row | None:
        if worker.task is not None:
            return worker.result(seconds)
        time.sleep(seconds)
        return None

    def _call_roll(self) -> None:
        if time.monotonic() - self._called < _BUSY_SECONDS:
            return
        self._called = time.monotonic()
        for rank in self._silence:
            self._silence[rank] += 1
            if self._silence[rank] > _MISSED_CALLS:
                raise LargeconsError(f"Rank {rank} no longer answers. Run the same command to resume.")


def follow(ranks: Ranks, stop: Stop) -> Any:
    """The life of any other rank. Returns what rank 0 sent with END."""
    _, kind, spec = ranks.receive()
    if kind == SPEC:
        with closing(Worker(spec)) as worker:
            while (task := _next_task(ranks, stop)) is not None and _compute(worker, task, ranks, stop):
                pass
    ranks.send(0, BYE)
    return ranks.receive()[2]


def _next_task(ranks: Ranks, stop: Stop) -> int | None:
    """Wait for a TASK, or for STOP. An idle rank passes a signal on like a busy one."""
    since = time.monotonic()
    while (order := ranks.poll()) is None and not stop.signal:
        time.sleep(pause(since))
    if order is None:
        ranks.send(0, SIGNAL, stop.signal)
        order = ranks.receive()
    return order[2]


def _compute(worker: Worker, task: int, ranks: Ranks, stop: Stop) -> bool:
    """Compute a task and send its row, or a fault. False if a STOP came first."""
    told = time.monotonic()
    try:
        worker.begin(task)
        while not stop.signal:
            if (row := worker.result(_WAIT_SECONDS)) is not None:
                ranks.send(0, ROW, row)
                return True
            if ranks.poll() is not None:
                return False
            if time.monotonic() - told > _BUSY_SECONDS:
                ranks.send(0, BUSY)
                told = time.monotonic()
    except (LargeconsError, OSError, MemoryError) as error:
        ranks.send(0, FAULT, error)
    return True
