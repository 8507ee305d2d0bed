"""The exhaustive search: subdivide the box until every piece is proved empty or to hold one known root."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from math import prod
from typing import Any

from flint import arb, arb_mat

from derive.arithmetic.balls import UNDEFINED
from derive.critical.proof.krawczyk import Root, isolate
from derive.critical.search.gaps import NOT_ISOLATED, NOT_REGULAR, OUT_OF_TIME, Gap, merged
from derive.critical.search.taylor_models import TaylorModel, remainders, taylor_models
from derive.critical.systems.charts import DIVISION, Empty, Singular
from derive.critical.systems.system import Box, System

# Widths are relative to the box searched.
_NARROWEST = 2.0**-100
_NARROWEST_SINGULAR = 2.0**-40
# How many singular pieces, and how many smooth ones below which width, make a crowd. A chart in one
# unknown gives way early where the model is small enough to be searched in all of its coordinates.
_CROWD_LIMITS = {False: (2000, 200, 2.0**-22), True: (48, 48, 2.0**-11)}
_FEW_COORDINATES = 5


@dataclass
class Findings:
    """Every solution in the box searched is one of `roots`, or lies in one of `gaps`."""

    roots: list[Root] = field(default_factory=list)
    gaps: list[Gap] = field(default_factory=list)

    def add(self, root: Root) -> None:
        if not any(root.is_same(known) for known in self.roots):
            self.roots.append(root)


@dataclass(frozen=True)
class _Piece:
    box: Box
    singular: str = ""  # why its parent was split, if that was for not being smooth
    cut: float = 1.0  # its width along the last cut


class Subdivision:
    """One system's search. Pieces are taken a generation at a time, so that an early stop leaves an even front."""

    def __init__(self, system: System, extents: Box, findings: Findings, bounded: bool = True) -> None:
        self._system, self._findings, self._bounded = system, findings, bounded
        self._extents = [ball.rad() for ball in extents]
        problem = system.chart.problem
        few = problem.size > 1 and len(problem.names) <= _FEW_COORDINATES
        self._impatient = (
            few and bounded and len(extents) == 1 and system.chart.reduced and None not in problem.ranges
        )
        self._floors = [extent * _NARROWEST for extent in self._extents]

    def run(
        self, boxes: Sequence[Box], deadline: float, advance: Callable[[float], None] | None = None
    ) -> None:
        pieces, settled = [_Piece(box) for box in boxes], 0.0
        while pieces:
            started = time.monotonic()
            following: list[_Piece] = []
            for index, piece in enumerate(pieces):
                if time.monotonic() > deadline:
                    return self._give_up(pieces[index:] + following, OUT_OF_TIME)
                left = self._examine(piece)
                following += left
                if advance:
                    settled += prod(self._widths(piece.box)) - sum(prod(self._widths(p.box)) for p in left)
                    advance(settled**8)  # nearly all of the work lies in the last few percent of the volume
            needed = (time.monotonic() - started) * len(following) / len(pieces)
            if len(following) > 1.2 * len(pieces) > 100 and time.monotonic() + 2 * needed > deadline:
                return self._give_up(following, OUT_OF_TIME)
            pieces = self._without_crowds(following)
        return None

    def _without_crowds(self, pieces: list[_Piece]) -> list[_Piece]:
        """Set aside pieces that crowd round a singularity or a degenerate solution, for a larger chart to try."""
        most_singular, most_smooth, small = _CROWD_LIMITS[self._impatient]
        singular = [piece for piece in pieces if piece.singular and piece.cut < 2**-7]
        smooth = [piece for piece in pieces if not piece.singular and piece.cut < small]
        crowd = singular * (len(singular) > most_singular) + smooth * (len(smooth) > most_smooth)
        self._findings.gaps += merged(
            [Gap(self._system, p.box, p.singular or NOT_REGULAR, True) for p in crowd]
        )
        set_aside = set(map(id, crowd))
        return [piece for piece in pieces if id(piece) not in set_aside]

    def _give_up(self, pieces: Sequence[_Piece], reason: str) -> None:
        self._findings.gaps += [Gap(self._system, piece.box, reason) for piece in pieces]

    def _widths(self, box: Box) -> list[float]:
        return [float(ball.rad() / extent) for ball, extent in zip(box, self._extents)]

    def _examine(self, piece: _Piece) -> list[_Piece]:
        """Settle a piece, or return what is left of it."""
        box, models = piece.box, []
        try:
            self._system.survey(box, self._bounded)
            for model in taylor_models(self._system, box):
                if model.excludes_zero():
                    return []
                models.append(model)
            contracted, converging = _contract(box, models)
        except Empty:
            return []
        except (Singular, *UNDEFINED) as error:
            return self._split_singular(box, error.args[0] if isinstance(error, Singular) else DIVISION)

        contracted = [
            ball if ball.rad() > floor else arb(ball.mid(), floor)
            for ball, floor in zip(contracted, self._floors)
        ]
        widths = self._widths(box)
        open_axes = [j for j, width in enumerate(widths) if width > 4 * _NARROWEST]
        if converging is not None or not open_axes:
            around = [arb(b.mid(), 1.5 * b.rad()).union(c) for b, c in zip(converging or box, contracted)]
            if root := isolate(self._system, around):
                self._findings.add(root)
                return []
        if not open_axes:
            self._give_up([piece], NOT_REGULAR)
            return []
        axis = self._best_axis(box, models, open_axes)
        if widths[axis] ** len(box) < 2**-10 and _is_continuum(models):
            self._findings.gaps.append(Gap(self._system, contracted, NOT_ISOLATED, singular=True))
            return []
        if contracted[axis].rad() < 0.5 * box[axis].rad():
            return [_Piece(contracted, cut=self._widths(contracted)[axis])]
        return self._halves(contracted, axis)

    def _best_axis(self, box: Box, models: Sequence[TaylorModel], axes: Sequence[int]) -> int:
        """Return the unknown that moves the equations most or, where remainders swamp them, that inflates those."""
        widths = self._widths(box)
        scores = [sum(shares) for shares in zip(*(model.influence for model in models))]
        vague = [i for i, model in enumerate(models) if model.is_vague() and any(model.influence)]
        if vague and len(axes) > 1:
            with suppress(*UNDEFINED):
                scores = [
                    j in axes and self._gain(box, j, vague[0], models[vague[0]]) for j in range(len(box))
                ]
        # No unknown that matters may lag far behind the rest.
        return max(
            axes, key=lambda j: (scores[j] + (scores[j] > 0) * widths[j] / max(widths) / 64, widths[j])
        )

    def _gain(self, box: Box, axis: int, equation: int, model: TaylorModel) -> float:
        """Return the share of an equation's remainder that goes if the box is halved along this axis."""
        narrower = [*box[:axis], arb(box[axis].mid(), box[axis].rad() / 2), *box[axis + 1 :]]
        remainder = next(islice(remainders(self._system, narrower), equation, None))
        return 1 - float(remainder / model.remainder)

    def _split_singular(self, box: Box, reason: str) -> list[_Piece]:
        """Cut across the trouble: along the widest unknown that is to blame for it even with the others held."""
        widths, axes = self._widths(box), list(range(len(box)))
        if len(box) > 1:
            held = [(ball.mid() + 0.3 * ball.rad()).mid() for ball in box]
            axes = [j for j in axes if self._is_singular([*held[:j], box[j], *held[j + 1 :]])] or axes
        axis = max(axes, key=lambda j: widths[j])
        if widths[axis] < _NARROWEST_SINGULAR:
            self._findings.gaps.append(Gap(self._system, box, reason, singular=True))
            return []
        return self._halves(box, axis, reason)

    def _is_singular(self, box: Box) -> bool:
        try:
            self._system.survey(box, self._bounded)
        except (Singular, Empty) as verdict:
            return isinstance(verdict, Singular)
        return False

    def _halves(self, box: Box, axis: int, singular: str = "") -> list[_Piece]:
        return [_Piece(half, singular, self._widths(half)[axis]) for half in _halved(box, axis)]


def _halved(box: Box, axis: int) -> list[Box]:
    centre, radius = box[axis].mid(), box[axis].rad() / 2
    return [[*box[:axis], centre + sign * radius + arb(0, radius), *box[axis + 1 :]] for sign in (-1, 1)]


def _is_continuum(models: Sequence[TaylorModel]) -> bool:
    """Whether one equation seems to hold identically, while the others' polynomials may vanish too."""
    reach_zero = all(not abs(model.constant) > model.variation for model in models)
    return reach_zero and any(not any(model.influence) for model in models)


def _contract(box: Box, models: Sequence[TaylorModel]) -> tuple[list[Any], list[Any] | None]:
    """Shrink a box to the part that can hold solutions, or raise Empty.

    Also returns the Newton image, if it is so small that the box probably holds one regular solution.
    """
    offsets, converging = [arb(0, 1)] * len(box), None
    rests = [model.constant + model.error for model in models]

    def narrow(j: int, allowed: Any) -> None:
        if not allowed.overlaps(offsets[j]):
            raise Empty
        if allowed.is_finite():
            offsets[j] = offsets[j].intersection(allowed)

    def placed(values: Sequence[Any]) -> list[Any]:
        return [ball.mid() + ball.rad() * s for ball, s in zip(box, values)]

    try:
        image = (
            arb_mat([model.linear for model in models]).inv() * arb_mat([[-rest] for rest in rests])
        ).entries()
    except ZeroDivisionError:
        image = []
    for j, allowed in enumerate(image):
        narrow(j, allowed)
    if image and all(allowed.rad() < 0.25 for allowed in image):
        converging = placed(image)
    for model, rest in zip(models, rests) if len(box) > 1 else ():
        for j, slope in enumerate(model.linear):
            others = sum(a * s for i, (a, s) in enumerate(zip(model.linear, offsets)) if i != j)
            narrow(j, -(rest + others) / slope)
    return placed(offsets), converging


def _is_empty(system: System, box: Box, depth: int = 8) -> bool:
    """Whether plain ball arithmetic on a few pieces excludes the box."""
    try:
        system.survey(box, bounded=True)
    except Empty:
        return True
    except Singular:
        pass
    extents = [system.chart.problem.balls.ranges[index].rad() for index in system.chart.unknowns]
    axis = max(range(len(box)), key=lambda j: float(box[j].rad() / extents[j]))
    return depth > 0 and all(_is_empty(system, half, depth - 1) for half in _halved(box, axis))


def search(systems: Sequence[System], deadline: float, advance: Callable[[float], None]) -> Findings:
    """Search the problem's whole box in the first system, and where that is singular, in the next."""
    findings, problem = Findings(), systems[0].chart.problem
    if len(problem.names) <= _FEW_COORDINATES and None not in problem.ranges:
        systems = list(dict.fromkeys([systems[0], systems[-1]]))  # a chart between would share the divisions
    for system in systems:
        extents = [problem.balls.ranges[index] for index in system.chart.unknowns]
        if any(extent is None for extent in extents):
            break
        passed_on = [gap for gap in findings.gaps if gap.singular]
        findings.gaps = [gap for gap in findings.gaps if not gap.singular]
        boxes = [gap.box_in(system.chart) for gap in passed_on] if system is not systems[0] else [extents]
        if system.is_global:
            Subdivision(system, extents, findings).run(boxes, deadline, advance)
        else:
            findings.gaps += [
                gap
                for gap, box in zip(passed_on, boxes)
                if time.monotonic() > deadline or not _is_empty(system.weaker, box)
            ]
    return findings
