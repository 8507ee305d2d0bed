"""The exhaustive search: subdivide the box until every piece is proved empty or to hold one known root."""

from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from math import prod

from flint import arb, arb_mat

from derive.arithmetic.balls import UNDEFINED
from derive.budget import Budget
from derive.critical.proof.gaps import Gap, merged
from derive.critical.proof.krawczyk import Root, column, isolate
from derive.critical.proof.taylor_models import TaylorModel, evaluations, remainders, taylor_models
from derive.critical.systems.charts import Box
from derive.critical.systems.obstacles import Empty, Obstacle, Singular
from derive.critical.systems.system import System

SERIES_WORK = 4  # of an evaluation on series, in evaluations on balls

# Widths are relative to the box searched.
_NARROWEST = 2.0**-100
_NARROWEST_SINGULAR = 2.0**-40
# How many singular pieces, and how many smooth ones below which width, make a crowd. A chart in one
# unknown gives way early where the model is small enough to be searched in all of its coordinates.
_CROWD_LIMITS = {False: (2000, 200, 2.0**-22), True: (48, 48, 2.0**-11)}
_FEW_COORDINATES = 5
_SINGULAR_CROWD_WIDTH = 2.0**-7
_CONTINUUM_VOLUME = 2.0**-10  # above this, an equation that seems to hold identically gets a closer look
_WEAKER_DEPTH = 8  # halvings


@dataclass
class Findings:
    """Every solution in the box searched is one of `roots`, or lies in one of `gaps`."""

    roots: list[Root] = field(default_factory=list)
    gaps: list[Gap] = field(default_factory=list)

    def add(self, root: Root) -> None:
        if not any(root.is_same(known) for known in self.roots):
            self.roots.append(root)


@dataclass(frozen=True)
class Piece:
    box: Box
    singular: Obstacle | None = None  # why its parent was split, if that was for not being smooth
    cut: float = 1.0  # its width along the last cut


class Subdivision:
    """One system's search. Pieces are taken a generation at a time, so that an early stop leaves an even front."""

    def __init__(
        self,
        system: System,
        extents: Box,
        boxes: Sequence[Box],
        findings: Findings,
        budget: Budget,
        bounded: bool = True,
    ) -> None:
        self.system, self.extents, self.findings, self.budget = system, extents, findings, budget
        self._bounded, problem = bounded, system.problem
        few = problem.size > 1 and len(problem.names) <= _FEW_COORDINATES
        self._impatient = (
            few and bounded and len(extents) == 1 and system.chart.reduced and None not in problem.ranges
        )
        self._floors = [extent.rad() * _NARROWEST for extent in extents]
        self._pieces, self._following = deque(map(Piece, boxes)), list[Piece]()
        self.volume = sum(prod(self._widths(box)) for box in boxes)  # of the open pieces
        self.growing = 0  # the size of this generation, if it is large and larger than the one before
        self._generation = len(boxes)

    @property
    def open_pieces(self) -> list[Piece]:
        return [*self._pieces, *self._following]

    @property
    def is_done(self) -> bool:
        return not self._pieces

    def step(self) -> None:
        """Examine one piece."""
        piece = self._pieces.popleft()
        left = self.examine(piece)
        self._following += left
        self.volume += sum(prod(self._widths(part.box)) for part in left) - prod(self._widths(piece.box))
        if not self._pieces:
            crowd = self.crowd(self._following)
            obstacles = [Gap(self.system, p.box, p.singular or Obstacle.NOT_REGULAR, True) for p in crowd]
            self.findings.gaps += merged(obstacles)
            set_aside = set(map(id, crowd))
            self._pieces, self._following = deque(p for p in self._following if id(p) not in set_aside), []
            before, self._generation = self._generation, len(self._pieces)
            self.growing = self._generation if self._generation > 1.2 * before > 100 else 0

    def crowd(self, pieces: Sequence[Piece], weight: float = 1) -> list[Piece]:
        """Return those that crowd round a singularity or a degenerate solution, if each stands for `weight`."""
        most_singular, most_smooth, small = _CROWD_LIMITS[self._impatient]
        singular = [piece for piece in pieces if piece.singular and piece.cut < _SINGULAR_CROWD_WIDTH]
        smooth = [piece for piece in pieces if not piece.singular and piece.cut < small]
        return singular * (weight * len(singular) > most_singular) + smooth * (
            weight * len(smooth) > most_smooth
        )

    def _survey(self, box: Box) -> None:
        self.budget.spend(self.system.work)
        self.system.survey(box, self._bounded)

    def _spend_on_series(self, count: int) -> None:
        self.budget.spend(count * SERIES_WORK * self.system.work)

    def _widths(self, box: Box) -> list[float]:
        return [float(ball.rad() / extent.rad()) for ball, extent in zip(box, self.extents)]

    def examine(self, piece: Piece) -> list[Piece]:
        """Settle a piece, or return what is left of it."""
        box, models = piece.box, []
        try:
            self._survey(box)
            self._spend_on_series(evaluations(self.system))
            for model in taylor_models(self.system, box):
                if model.excludes_zero():
                    return []
                models.append(model)
            contracted, converging = _contract(box, models)
        except Empty:
            return []
        except (Singular, *UNDEFINED) as error:
            return self._split_singular(
                box, error.obstacle if isinstance(error, Singular) else Obstacle.DIVISION
            )

        contracted = [
            ball if ball.rad() > floor else arb(ball.mid(), floor)
            for ball, floor in zip(contracted, self._floors)
        ]
        widths = self._widths(box)
        open_axes = [j for j, width in enumerate(widths) if width > 4 * _NARROWEST]
        if converging is not None or not open_axes:
            around = [arb(b.mid(), 1.5 * b.rad()).union(c) for b, c in zip(converging or box, contracted)]
            self._spend_on_series(2 * len(box))
            if root := isolate(self.system, around):
                self.findings.add(root)
                return []
        if not open_axes:
            self.findings.gaps.append(Gap(self.system, box, Obstacle.NOT_REGULAR))
            return []
        axis = self._best_axis(box, models, open_axes)
        if widths[axis] ** len(box) < _CONTINUUM_VOLUME and _is_continuum(models):
            self.findings.gaps.append(Gap(self.system, contracted, Obstacle.NOT_ISOLATED, singular=True))
            return []
        if contracted[axis].rad() < 0.5 * box[axis].rad():
            return [Piece(contracted, cut=self._widths(contracted)[axis])]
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
        self._spend_on_series(1)
        remainder = next(islice(remainders(self.system, narrower), equation, None))
        return 1 - float(remainder / model.remainder)

    def _split_singular(self, box: Box, obstacle: Obstacle) -> list[Piece]:
        """Cut across the trouble: along the widest unknown that is to blame for it even with the others held."""
        widths, axes = self._widths(box), list(range(len(box)))
        if len(box) > 1:
            held = [(ball.mid() + 0.3 * ball.rad()).mid() for ball in box]
            axes = [j for j in axes if self._is_singular([*held[:j], box[j], *held[j + 1 :]])] or axes
        axis = max(axes, key=lambda j: widths[j])
        if widths[axis] < _NARROWEST_SINGULAR:
            self.findings.gaps.append(Gap(self.system, box, obstacle, singular=True))
            return []
        return self._halves(box, axis, obstacle)

    def _is_singular(self, box: Box) -> bool:
        try:
            self._survey(box)
        except (Singular, Empty) as verdict:
            return isinstance(verdict, Singular)
        return False

    def is_empty(self, box: Box, depth: int = _WEAKER_DEPTH) -> bool:
        """Whether plain ball arithmetic on a few pieces excludes the box."""
        try:
            with suppress(Singular):
                self._survey(box)
        except Empty:
            return True
        halves = _halved(box, max(range(len(box)), key=self._widths(box).__getitem__))
        return depth > 0 and all(self.is_empty(half, depth - 1) for half in halves)

    def _halves(self, box: Box, axis: int, singular: Obstacle | None = None) -> list[Piece]:
        return [Piece(half, singular, self._widths(half)[axis]) for half in _halved(box, axis)]


def _halved(box: Box, axis: int) -> list[Box]:
    centre, radius = box[axis].mid(), box[axis].rad() / 2
    return [[*box[:axis], centre + sign * radius + arb(0, radius), *box[axis + 1 :]] for sign in (-1, 1)]


def _is_continuum(models: Sequence[TaylorModel]) -> bool:
    """Whether one equation seems to hold identically, while the others' polynomials may vanish too."""
    reach_zero = all(not abs(model.constant) > model.variation for model in models)
    return reach_zero and any(not any(model.influence) for model in models)


def _contract(box: Box, models: Sequence[TaylorModel]) -> tuple[list[arb], list[arb] | None]:
    """Shrink a box to the part that can hold solutions, or raise Empty.

    Also returns the Newton image, if it is so small that the box probably holds one regular solution.
    """
    offsets, converging = [arb(0, 1)] * len(box), None
    rests = [model.constant + model.error for model in models]

    def narrow(j: int, allowed: arb) -> None:
        if not allowed.overlaps(offsets[j]):
            raise Empty
        if allowed.is_finite():
            offsets[j] = offsets[j].intersection(allowed)

    def placed(values: Box) -> list[arb]:
        return [ball.mid() + ball.rad() * s for ball, s in zip(box, values)]

    try:
        image = (
            arb_mat([model.linear for model in models]).inv() * column(-rest for rest in rests)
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


class Exhaustion:
    """The search of the problem's whole box in the first system and, where that is singular, in the next."""

    def __init__(self, systems: Sequence[System], findings: Findings, budget: Budget) -> None:
        problem, extents = systems[0].problem, systems[0].chart.extents
        assert extents is not None
        self._later = [system for system in systems[1:] if system.chart.extents]
        if len(problem.names) <= _FEW_COORDINATES and None not in problem.ranges:
            del self._later[:-1]  # a chart between would share the divisions
        self._findings, self._budget, self._pieces = findings, budget, 0
        self.current = Subdivision(systems[0], extents, [extents], findings, budget)
        self.spent = 0.0
        self._affordable = True

    @property
    def is_done(self) -> bool:
        return self.current.is_done

    @property
    def can_go_on(self) -> bool:
        return self._affordable and not self.is_done

    @property
    def is_last_chart(self) -> bool:
        return not self._later

    def step(self, budget: Budget) -> None:
        current, before, generation = self.current, budget.spent, self.current.growing
        current.budget = budget
        current.step()
        self.spent, self._pieces = self.spent + budget.spent - before, self._pieces + 1
        if current.growing > generation:  # at least one more such generation would follow it
            self._affordable = 2 * current.growing * self.spent / self._pieces < self._budget.left
        while self.current.is_done and self._later:
            self._pass_on(self._later.pop(0), budget)

    def _pass_on(self, system: System, budget: Budget) -> None:
        findings, extents = self._findings, system.chart.extents
        assert extents is not None
        passed_on = [(gap, gap.box_in(system.chart, extents)) for gap in findings.gaps if gap.singular]
        findings.gaps = [gap for gap in findings.gaps if not gap.singular]
        if system.is_global:
            self.current = Subdivision(system, extents, [box for _, box in passed_on], findings, budget)
        else:
            weaker = Subdivision(system.weaker, extents, [], findings, budget)
            findings.gaps += [gap for gap, box in passed_on if not weaker.is_empty(box)]

    def gaps(self) -> list[Gap]:
        """Return all that is open, with what was not examined yet."""
        unfinished = [Gap(self.current.system, p.box, Obstacle.UNFINISHED) for p in self.current.open_pieces]
        return unfinished + [
            replace(gap, obstacle=Obstacle.UNFINISHED) if gap.singular and self._later else gap
            for gap in self._findings.gaps
        ]

    @property
    def share_done(self) -> float:
        return (
            1 - self.current.volume
        ) ** 8  # nearly all of the work lies in the last few percent of the volume
