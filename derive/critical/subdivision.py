"""The exhaustive search: subdivide the box until every piece is proved empty or to hold one known root."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from math import prod
from typing import Any

from flint import arb, arb_mat

from derive.codegen.balls import UNDEFINED
from derive.critical.charts import DIVISION, Empty, Singular
from derive.critical.isolation import Root, isolate
from derive.critical.systems import Box, System
from derive.critical.taylor_models import TaylorModel, taylor_models

OUT_OF_TIME = "the time limit was too short to settle this"
NOT_REGULAR = "solutions here could not be isolated: they are degenerate, or too close to tell apart"
NOT_ISOLATED = "the condition holds identically here, so solutions are not isolated"

# Widths are relative to the box searched.
_NARROWEST = 2.0**-100
_NARROWEST_SINGULAR = 2.0**-40
_SMALL = 2.0**-22
_MOST_SMALL = 200  # more small boxes than this crowd round a degenerate solution
_MOST_SINGULAR = 2000


@dataclass(frozen=True)
class Gap:
    """A piece that is neither empty nor isolated. Where it is `singular`, a larger chart may settle it."""

    system: System
    box: Box
    reason: str
    singular: bool = False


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
        self._floors = [extent * _NARROWEST for extent in self._extents]

    def run(self, boxes: Sequence[Box], deadline: float, advance: Callable[[float], None]) -> None:
        pieces = [_Piece(box) for box in boxes]
        while pieces:
            started, following = time.monotonic(), []
            for index, piece in enumerate(pieces):
                if time.monotonic() > deadline:
                    return self._give_up(pieces[index:] + following, OUT_OF_TIME)
                following += self._examine(piece)
                if index % 64 == 0:
                    advance(
                        1 - sum(prod(self._widths(p.box)) for p in pieces[index::16] + following[::16]) * 16
                    )
            needed = (time.monotonic() - started) * len(following) / len(pieces)
            if len(following) > 1.2 * len(pieces) > 100 and time.monotonic() + 2 * needed > deadline:
                return self._give_up(following, OUT_OF_TIME)
            pieces = self._without_crowds(following)
        return None

    def _without_crowds(self, pieces: list[_Piece]) -> list[_Piece]:
        singular = [piece for piece in pieces if piece.singular]
        smooth = [piece for piece in pieces if not piece.singular]
        if len(thin := [piece for piece in singular if piece.cut < 2**-8]) > _MOST_SINGULAR:
            self._findings.gaps += [
                Gap(self._system, piece.box, piece.singular, singular=True) for piece in thin
            ]
            singular = [piece for piece in singular if piece.cut >= 2**-8]
        if len(small := [piece for piece in smooth if piece.cut < _SMALL]) > _MOST_SMALL:
            self._give_up(small, NOT_REGULAR)
            smooth = [piece for piece in smooth if piece.cut >= _SMALL]
        return smooth + singular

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
        scores = [sum(shares) for shares in zip(*(model.influence for model in models))]
        open_axes = [j for j, width in enumerate(widths) if width > 4 * _NARROWEST]
        if converging is not None or not open_axes:
            around = [arb(b.mid(), 1.5 * b.rad()).union(c) for b, c in zip(converging or box, contracted)]
            if root := isolate(self._system, around):
                self._findings.add(root)
                return []
        if not open_axes:
            self._give_up([piece], NOT_REGULAR)
            return []
        # An unknown with little effect can still inflate the remainder, so none may lag far behind the rest.
        axis = max(
            open_axes,
            key=lambda j: (scores[j] + 2**-6 * widths[j] / max(widths) * (scores[j] > 0), widths[j]),
        )
        if widths[axis] < 2**-4 and any(_vanishes_identically(model) for model in models):
            self._give_up([_Piece(contracted)], NOT_ISOLATED)
            return []
        if contracted[axis].rad() < 0.5 * box[axis].rad():
            return [_Piece(contracted, cut=self._widths(contracted)[axis])]
        return self._halves(contracted, axis)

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
        centre, radius = box[axis].mid(), box[axis].rad() / 2
        halves = (centre + sign * radius + arb(0, radius) for sign in (-1, 1))
        cut = float(radius / self._extents[axis])
        return [_Piece([*box[:axis], half, *box[axis + 1 :]], singular, cut) for half in halves]


def _vanishes_identically(model: TaylorModel) -> bool:
    return model.constant.contains(0) and not any(model.influence)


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


def search(
    systems: Sequence[System], deadline: float, advance: Callable[[float], None] = lambda fraction: None
) -> Findings:
    """Search the problem's whole box in the first system, and where that is singular, in the next."""
    findings, ranges = Findings(), systems[0].chart.problem.balls.ranges
    regions: list[dict[int, Any]] = [{}]
    for system in systems:
        unknowns = system.chart.unknowns
        extents = [ranges[index] for index in unknowns]
        if not (regions and system.is_global) or any(extent is None for extent in extents):
            break
        findings.gaps = [gap for gap in findings.gaps if not gap.singular]
        boxes = [[region.get(index, ranges[index]) for index in unknowns] for region in regions]
        Subdivision(system, extents, findings).run(boxes, deadline, advance)
        regions = [dict(zip(unknowns, gap.box)) for gap in findings.gaps if gap.singular]
    return findings
