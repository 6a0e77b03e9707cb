"""Find each eigensolver's best settings on one graph, while spending little on those that cannot win."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from largecons.arrays import Floats
from runners.bench.eigensolvers import BOTH, HIGH, LOW, Recipe
from runners.bench.measure import Measured, least_seconds, matvec_seconds, measure
from runners.bench.suite import reverse_cuthill_mckee

ACCURACY = 1e-6

# The error goes as the square of the tolerance, so each rung is worth about one digit.
_TOLERANCES = [10 ** (-rung / 2) for rung in range(2, 17)]
_FIRST_RUNG = 3
# A default tolerance promises no particular accuracy, so only an error above this counts as a wrong answer.
_DEFAULT_ACCURACY = 0.01
# From this size on, settings are inherited from the family's previous size and hopeless recipes are skipped.
_COSTLY_NODES = 300_000
# Hopeless is this many times slower than the best.
_HOPELESS = 3


class Settings(NamedTuple):
    rung: int
    reordered: bool
    threads: int


@dataclass(frozen=True)
class Entry:
    """A recipe's best run. `seconds` includes any reordering, and is infinite unless the answer is right."""

    recipe: Recipe
    settings: Settings
    run: Measured
    error: float = math.nan
    seconds: float = math.inf
    cap: float = math.inf
    hopeless: bool = False

    @property
    def right(self) -> bool:
        return self.error <= ACCURACY

    @property
    def tolerance(self) -> float:
        return _TOLERANCES[self.settings.rung] if self.recipe.tunable else 0.0


class Team(NamedTuple):
    """Right runs that between them give both ends."""

    entries: tuple[Entry, ...]
    seconds: float


@dataclass
class Contest:
    matrix: sp.csr_array
    ends: Floats
    threads: int
    time_cap: float
    repeats: int
    entries: dict[Recipe, Entry] = field(default_factory=dict)
    # For each run that reported convergence: its solver, and whether it missed the accuracy asked of it.
    claims: list[tuple[str, bool]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.costly = self.matrix.shape[0] >= _COSTLY_NODES
        self.reordered = reverse_cuthill_mckee(self.matrix)
        self.reordering = least_seconds(lambda: reverse_cuthill_mckee(self.matrix), 1 if self.costly else 3)
        self.reordering_pays = matvec_seconds(self.reordered) < 0.85 * matvec_seconds(self.matrix)

    def hold(self, recipes: list[Recipe], earlier: dict[Recipe, Entry], our_seconds: float) -> None:
        """`earlier` holds the entries on the family's previous size, whose winners go first."""
        ranked = sorted(recipes, key=lambda recipe: earlier[recipe].seconds if earlier else 0)
        # A low cap at first, so that a hopeless recipe cannot use the full one before a winner has run.
        first_cap = math.inf if self.costly and earlier else 10 * our_seconds + 1
        for ends in (LOW, HIGH, BOTH):
            for cap in sorted({min(first_cap, self.time_cap), self.time_cap}):
                for recipe in ranked:
                    if recipe.scipy and recipe.ends == ends:
                        self._enter(recipe, earlier.get(recipe), cap)
                if math.isfinite(self._to_beat(ends)):
                    break
        for recipe in ranked:  # last, so that they cut off no SciPy recipe
            if not recipe.scipy:
                self._enter(recipe, earlier.get(recipe), self.time_cap)
        for recipe, entry in self.entries.items():
            hopeless = min(entry.seconds, entry.cap) >= _HOPELESS * self._to_beat(recipe.ends)
            self.entries[recipe] = replace(entry, hopeless=hopeless)

    def best(self, scipy_only: bool = False) -> Team | None:
        entries = [e for e in self.entries.values() if e.right and (e.recipe.scipy or not scipy_only)]
        low, high, both = ([e for e in entries if e.recipe.ends == ends] for ends in (LOW, HIGH, BOTH))
        teams = [self._team(a, b) for a in low for b in high] + [self._team(entry) for entry in both]
        return min(teams, key=lambda team: team.seconds, default=None)

    def _team(self, *entries: Entry) -> Team:
        reordering = self.reordering * any(entry.settings.reordered for entry in entries)
        return Team(entries, sum(entry.run.seconds for entry in entries) + reordering)

    def _to_beat(self, ends: tuple[int, ...]) -> float:
        if ends == BOTH:
            team = self.best()
            return team.seconds if team else math.inf
        return min((e.seconds for e in self.entries.values() if e.recipe.ends == ends), default=math.inf)

    def _enter(self, recipe: Recipe, earlier: Entry | None, cap: float) -> None:
        settings = (
            earlier.settings if earlier else Settings(_FIRST_RUNG, False, self.threads if self.costly else 1)
        )
        if not recipe.reorders_itself:
            settings = settings._replace(reordered=self.reordering_pays)
        if self.costly and earlier and earlier.hopeless:
            skipped = Measured(failure="skipped: hopeless at the previous size")
            self.entries[recipe] = Entry(recipe, settings, skipped)
            return
        to_beat = self._to_beat(recipe.ends)
        cap = min(cap, to_beat if self.costly else max(_HOPELESS * to_beat, 0.05))
        entry = self._loosest(recipe, settings, cap)
        if not self.costly and entry.right and entry.seconds < 1.5 * to_beat:
            entry = self._faster(entry, reordered=not settings.reordered)
            if self.threads > 1:
                entry = self._faster(entry, threads=self.threads if settings.threads == 1 else 1)
        self.entries[recipe] = replace(entry, cap=cap)

    def _loosest(self, recipe: Recipe, settings: Settings, cap: float) -> Entry:
        """Walk the tolerances to the loosest that is right."""
        entry = self._try(recipe, settings, cap)
        if not recipe.tunable:
            return entry
        if not entry.right:
            while not (entry.right or entry.run.failure) and entry.settings.rung + 1 < len(_TOLERANCES):
                entry = self._try(recipe, settings._replace(rung=entry.settings.rung + 1), cap)
            return entry
        while entry.settings.rung > 0 and (not self.costly or entry.error < ACCURACY / 10):
            looser = self._try(recipe, settings._replace(rung=entry.settings.rung - 1), cap)
            if not looser.right:
                break
            same_work = looser.error == entry.error
            entry = (
                replace(entry, settings=looser.settings)
                if same_work and entry.seconds < looser.seconds
                else looser
            )
        return entry

    def _faster(self, entry: Entry, **change: int) -> Entry:
        other = self._try(entry.recipe, entry.settings._replace(**change), 1.2 * entry.seconds + 0.05)
        return other if other.seconds < entry.seconds else entry

    def _try(self, recipe: Recipe, settings: Settings, cap: float) -> Entry:
        matrix = self.reordered if settings.reordered else self.matrix
        tolerance = Entry(recipe, settings, Measured()).tolerance
        run = measure(
            lambda: recipe.prepare(matrix, tolerance, self.ends),
            cap=cap,
            repeats=self.repeats,
            blas_threads=settings.threads,
        )
        if run.failure:
            return Entry(recipe, settings, run)
        error = relative_error(run.value, self.ends[list(recipe.ends)])
        if not run.warned:
            self.claims.append((recipe.name, not error <= max(tolerance or _DEFAULT_ACCURACY, ACCURACY)))
        seconds = run.seconds + self.reordering * settings.reordered
        return Entry(recipe, settings, run, error, seconds if error <= ACCURACY else math.inf)


def relative_error(values: Iterable[float], truth: Floats) -> float:
    return float(np.abs(np.asarray(values) / truth - 1).max())
