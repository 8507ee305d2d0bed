"""The roots of several defining systems: exhaustively where that works, then from floating-point candidates."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from math import inf
from typing import Any

from flint import arb

from derive.budget import TimeLimit, seconds
from derive.critical.problem import Problem
from derive.critical.proof.krawczyk import FAILURES, Root, converge
from derive.critical.results import Unsettled
from derive.critical.search.gaps import NOT_REGULAR, OUT_OF_TIME, merged
from derive.critical.search.regions import described, whole_box
from derive.critical.search.subdivision import Findings, search
from derive.critical.systems.charts import charts
from derive.critical.systems.eigenvectors import system_for
from derive.critical.systems.system import System
from derive.errors import listing

# Shares of the time limit by which each stage ends. Subdivision gets less where it is unlikely to be enough.
_STAGE_ENDS = {"subdivision": 0.8, "partial subdivision": 0.4, "continuation": 0.8, "proof": 0.95}
_MOST_SUSPECTS = 3
_ONLY_CONTINUED = "only the curves that continuation found were searched"
_AT_BRANCH_POINT = "a branch point lies here, and other points of these kinds cannot be told from it"


class RootSearch:
    """`kinds` maps each defining system that is wanted to the kinds of point that its roots can be."""

    def __init__(self, problem: Problem, kinds: Mapping[str, tuple[str, ...]], time_limit: TimeLimit) -> None:
        self.problem, self.kinds = problem, kinds
        self._started, self._limit = time.monotonic(), seconds(time_limit)
        self.findings = {system: Findings() for system in kinds}
        self._unsearched = dict.fromkeys(kinds, _ONLY_CONTINUED)
        self._suspects: list[tuple[str, list[Any]]] = []
        self._remarks: list[Unsettled] = []

    @property
    def is_complete(self) -> bool:
        return all(map(self._is_settled, self.kinds))

    def _is_settled(self, kind: str) -> bool:
        return not (kind in self._unsearched or self.findings[kind].gaps)

    @property
    def was_exhaustive(self) -> bool:
        """Whether the box was subdivided for any system."""
        return len(self._unsearched) < len(self.kinds)

    def deadline(self, stage: str) -> float:
        """Return when a stage must end. One that starts late still gets some time."""
        return max(
            self._started + _STAGE_ENDS[stage] * self._limit, time.monotonic() + max(1, self._limit / 8)
        )

    def _systems(self, kind: str) -> list[System]:
        every = charts(self.problem, solvable=1 if kind == "hopf-turning-point" else 2)
        return [system_for(kind, chart) for chart in (every[-1:] if kind == "branch-point" else every)]

    def exhaust(self, advance: Callable[[float], None]) -> None:
        """Subdivide the box for each system that allows it."""
        problem = self.problem
        if missing := [name for name, ends in zip(problem.names, problem.ranges) if ends is None]:
            reason = (
                f"there is no range for {listing(missing, 8)}, and so no box to exhaust; "
                f"give ranges, as in --range {missing[0]}=LO:HI, for a proof"
            )
            if any(problem.ranges[index] is None for index in problem.balls.KEPT):
                self._unsearched = dict.fromkeys(self.kinds, reason)
                return
            # Subdivision is still the surest way to find points.
            self.remark(sum(self.kinds.values(), ()), reason)
        chains = [chain for kind in self.kinds if (chain := self._systems(kind))[0].is_global]
        easy = sum(len(chain[0].chart.unknowns) <= 3 for chain in chains)
        enough = easy == len(self.kinds.keys() - {"branch-point"})
        end = self._started + self._limit * _STAGE_ENDS["subdivision" if enough else "partial subdivision"]
        for done, chain in enumerate(chains):
            # A hard system may take twice its share, since most leave time over.
            now, left = time.monotonic(), len(chains) - done
            report = partial(lambda done, fraction: advance((done + fraction) / len(chains)), done)
            self.findings[chain[0].kind] = search(chain, now + (end - now) * 2 / (left + 1), report)
            del self._unsearched[chain[0].kind]
        if "branch-point" in self.kinds and self._is_settled("fold"):
            del self._unsearched["branch-point"]  # it would be a singular root of the fold's system

    def try_candidates(
        self, candidates: Iterable[tuple[str, Any, Sequence[float]]], deadline: float = inf
    ) -> None:
        """Prove those that are roots. Each is a system, the coordinates, and any further unknowns."""
        for kind, coordinates, extra in candidates:
            if kind not in self.kinds or self._is_settled(kind):
                continue
            if time.monotonic() > deadline:
                self.remark(self.kinds[kind], OUT_OF_TIME)
            else:
                z, further = ([arb(float(value)) for value in values] for values in (coordinates, extra))
                self._try(kind, z, further, deadline)

    def try_gaps(self) -> None:
        """Look for a branch point in each place where folds could not be isolated."""
        for z in self.doubtful_places("fold") if "branch-point" in self.kinds else ():
            self._try("branch-point", z, [])

    def doubtful_places(self, kind: str) -> list[list[Any]]:
        """Return the coordinates of each gap's centre, and of each candidate that could not be isolated."""
        places = [z for system, z in self._suspects if system == kind]
        for gap in merged(self.findings[kind].gaps):
            with suppress(*FAILURES):
                site = gap.system.chart.lift(self.problem.balls, [ball.mid() for ball in gap.box])[0]
                places.append(self.problem.coordinates(site))
        return [z for z in places if all(value.is_finite() for value in z)]

    def _try(self, kind: str, z: list[Any], extra: list[Any], deadline: float = inf) -> None:
        problem, suspect = self.problem, None
        scales = self._scales(z)
        for system in self._systems(kind):
            try:
                local, x = system.near(problem.site(problem.balls, z), extra)
                seen = problem.coordinates(system.chart.lift(problem.balls, x)[0])
            except FAILURES:
                continue
            if not self._is_near(z, seen, 1e-2):
                continue  # the chart divides by zero here, or shows another branch
            sizes = [scales[i] for i in system.chart.unknowns] + [
                1 + abs(float(v)) for v in x[len(system.chart.unknowns) :]
            ]
            root, limit = converge(local, x, sizes, deadline)
            if root is not None:
                self.findings[kind].add(root)
                return
            if limit is not None and all(abs(a - b) < 1e-4 * size for a, b, size in zip(limit, x, sizes)):
                suspect = z
        # An imperfect crossing, or a degenerate point seen by two tests, needs no second mention.
        if suspect and not any(k == kind and self._is_near(other, z, 1e-4) for k, other in self._suspects):
            self._suspects.append((kind, suspect))

    def _scales(self, z: Sequence[Any]) -> list[float]:
        return [
            float(ends[1] - ends[0]) if ends else 1 + abs(float(value))
            for ends, value in zip(self.problem.ranges, z)
        ]

    def _is_near(self, first: Sequence[Any], second: Sequence[Any], tolerance: float) -> bool:
        return all(abs(a - b) < tolerance * scale for a, b, scale in zip(first, second, self._scales(first)))

    def remark(self, kinds: tuple[str, ...], reason: str, root: Root | None = None) -> None:
        """Record something that is not settled: at a root, or anywhere in the box."""
        if root is None:
            self._remarks.append(whole_box(self.problem, kinds, reason))
        else:
            self._remarks.append(
                described(self.problem, kinds, range(len(root.coordinates)), root.coordinates, reason)
            )

    def unsettled(self, crossings: Sequence[Root] = ()) -> list[Unsettled]:
        """Return every region not known to be free of further points. `crossings` are the branch points."""
        problem = self.problem
        parts = [
            whole_box(problem, self.kinds[kind], why)
            for kind, why in self._unsearched.items()
            if not self._follows_folds(kind)
        ]
        for kind, found in self.findings.items():
            kinds = self.kinds[kind] + (self.kinds.get("branch-point", ()) if kind == "fold" else ())
            for gap in merged(found.gaps):
                unknowns = gap.system.chart.unknowns
                crossed = any(
                    all(ball.overlaps(root.coordinates[i]) for i, ball in zip(unknowns, gap.box))
                    for root in crossings
                )
                reason = _AT_BRANCH_POINT if crossed and gap.reason == NOT_REGULAR else gap.reason
                parts.append(described(problem, kinds, unknowns, gap.box, reason))
        for kind, z in self._suspects[:_MOST_SUSPECTS]:
            known = [*crossings, *self.findings[kind].roots]
            if (
                kind in self._unsearched
                and not self._follows_folds(kind)
                and not any(self._is_near(root.coordinates, z, 1e-4) for root in known)
            ):
                around = [arb(value.mid(), 1e-5 * scale) for value, scale in zip(z, self._scales(z))]
                parts.append(described(problem, self.kinds[kind], range(len(z)), around, NOT_REGULAR))
        return _joined(parts + self._remarks)

    def _follows_folds(self, kind: str) -> bool:
        """Whether the gaps in the search for folds stand for this system's too."""
        return kind == "branch-point" and "fold" not in self._unsearched


def _joined(parts: Sequence[Unsettled]) -> list[Unsettled]:
    """Return one entry for each region and reason, with all of its kinds."""
    kinds: dict[tuple[Any, str], dict[str, None]] = {}
    for part in parts:
        kinds.setdefault((tuple(part.region.items()), part.reason), {}).update(dict.fromkeys(part.kinds))
    return [
        Unsettled(tuple(names), dict(region), reason) for (region, reason), names in kinds.items() if names
    ]
