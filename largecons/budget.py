"""When to stop optimising early, and whom to tell about progress.

Default budgets count work inside each solver. Only an explicit time limit reads the clock.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Progress:
    """One report to a progress callback: a stage, the share of it done, and its current figure."""

    stage: str
    fraction: float | None = None
    kappa: float | None = None
    mu2: float | None = None


Callback = Callable[[Progress], None]


@dataclass
class _Stops:
    timed_out: bool = False
    interrupted: bool = False


@dataclass(frozen=True)
class Budget:
    """A deadline and a progress callback. Shares of one budget record their stops together."""

    deadline: float | None = None
    callback: Callback | None = None
    stops: _Stops = field(default_factory=_Stops)

    @classmethod
    def start(cls, seconds: float | None, callback: Callback | None = None) -> "Budget":
        return cls(None if seconds is None else time.monotonic() + seconds, callback)

    def seconds_left(self) -> float | None:
        return None if self.deadline is None else max(self.deadline - time.monotonic(), 0.0)

    def share(self, fraction: float, reserve: float = 0.0) -> "Budget":
        """A budget that ends after `fraction` of the time left, `reserve` seconds set aside first."""
        left = self.seconds_left()
        if left is None:
            return self
        return replace(self, deadline=time.monotonic() + fraction * max(left - reserve, 0.0))

    def exhausted(self) -> bool:
        """Whether to stop now. Ask only when there is work left: a yes is reported to the user."""
        if self.stops.interrupted:
            return True
        if self.seconds_left() == 0.0:
            self.stops.timed_out = True
            return True
        return False

    def pace(self, updates: int) -> Iterator[float]:
        """The share done before each of `updates`. Near a deadline it follows the clock instead.

        So a schedule that depends on it, such as a falling step, still reaches its end.
        """
        allowed = self.seconds_left()
        for update in range(updates):
            if self.exhausted():
                return
            fraction = update / updates
            if allowed:
                used = 1 - (self.seconds_left() or 0.0) / allowed
                if used > fraction + 0.1 * (1 - fraction):
                    self.stops.timed_out, fraction = True, used
            yield fraction

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """Turn the first Ctrl-C into a stop, so that the code after the block keeps its best result."""
        try:
            yield
        except KeyboardInterrupt:
            if self.stops.interrupted:
                raise
            self.stops.interrupted = True

    def finish(self, work: Callable[[], T]) -> T:
        """Do work that the best result so far cannot go without. A first Ctrl-C restarts it."""
        with self.interruptible():
            return work()
        return work()

    def as_stage(self, stage: str) -> "Budget":
        """This budget for a side problem, whose figures are not the design's and so are not reported."""
        return replace(self, callback=lambda progress: self.report(stage, progress.fraction))

    def report(
        self, stage: str, fraction: float | None = None, kappa: float | None = None, mu2: float | None = None
    ) -> None:
        if self.callback is not None:
            self.callback(Progress(stage, fraction, kappa, mu2))
