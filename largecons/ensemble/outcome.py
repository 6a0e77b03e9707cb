"""What a run tells its caller."""

from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class EnsembleRun:
    """How far a run has come. `complete` says that `output` exists and holds every task.

    `tasks`, `done` and `failed` count this job's slice, earlier runs included. Failed tasks are done.
    """

    output: Path
    tasks: int
    done: int = 0
    failed: int = 0
    complete: bool = False
    notes: tuple[str, ...] = field(default=(), repr=False)
