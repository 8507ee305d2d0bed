"""The order of a search, and its account of what is left.

A short subdivision comes first, since it settles most models without numpy. Otherwise floating point finds
what it can, on a budget of its own, and only then is the rest spent on exhausting the box.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from flint import arb

from derive.arguments import spelled
from derive.budget import Budget
from derive.critical.problem import Problem
from derive.critical.proof.certification import Enclosed, Result, certify
from derive.critical.proof.gaps import Gap, merged
from derive.critical.proof.krawczyk import FAILURES, Root
from derive.critical.proof.subdivision import Exhaustion, Findings
from derive.critical.results import Unsettled
from derive.critical.search.candidates import is_near, root_near, root_on_switch
from derive.critical.search.forecast import DEGENERATE, NEVER, forecast
from derive.critical.search.regions import described, joined
from derive.critical.systems.branch_point import BranchPoint
from derive.critical.systems.charts import Box
from derive.critical.systems.fold import Fold
from derive.critical.systems.obstacles import Obstacle
from derive.critical.systems.system import System, Undecided, system_class
from derive.critical.systems.tree_check import Verdict
from derive.errors import listing
from derive.progress import progress

# Each stage's share of the budget that is left, and the work that it gets in any case.
_FIRST_SUBDIVISION = 0.25, 0
_FINDING = 0.5, 2
_PROVING = 0.5, 2
_LAST_SUBDIVISION = 0.85, 0
_ADVISING = 0.3, 0.5

_MOST_SUSPECTS, _SUSPECTS_NAMED = 50, 3
_ROUND_SUSPECT = 1e-5  # of each scale
_ONLY_CONTINUED = "only the curves that continuation found were searched"
_AT_BRANCH_POINT = "a branch point lies here, and other points of these kinds cannot be told from it"
_UNDECIDED = "a root lies here, but its digits or its kind are undecided at the highest precision tried"

Guess = tuple[str, Iterable[float], Iterable[float]]
"""A kind, the coordinates, and any further unknowns."""


@dataclass
class _Task:
    """One defining system, and the kinds of point that are wanted of its roots."""

    form: type[System]
    kinds: tuple[str, ...] = ()
    findings: Findings = field(default_factory=Findings)
    exhaustion: Exhaustion | None = None
    on_switches: Findings = field(default_factory=Findings)
    suspects: list[Box] = field(default_factory=list)  # guesses that are solutions, but not regular ones
    remarks: set[str] = field(default_factory=set)  # on the whole box, unless it is settled
    cut_short: str = ""  # why guesses were left unmade or untried


class RootSearch:
    def __init__(self, problem: Problem, kinds: Sequence[str], budget: Budget) -> None:
        self.problem, self._budget, self._kinds = problem, budget, tuple(kinds)
        # A branch point is a singular root of the fold's system, so the gaps of that search hold them all.
        self._tasks: dict[type[System], _Task] = {Fold: _Task(Fold)} if BranchPoint.kind in kinds else {}
        for kind in kinds:
            form = system_class(kind)
            self._tasks.setdefault(form, _Task(form)).kinds += (kind,)
        self._unsearched = _ONLY_CONTINUED
        self._remarks: list[Unsettled] = []
        self._crossings: list[Root] = []

    def run(self, guesses: Callable[[Budget], Iterable[Guess]]) -> None:
        problem, budget = self.problem, self._budget
        if missing := [name for name, ends in zip(problem.names, problem.ranges) if ends is None]:
            self._unsearched = (
                f"there is no range for {listing(missing, 8)}, and so no box to exhaust; "
                f"give ranges, as in {spelled('with_ranges', f'{missing[0]}=LO:HI')}, for a proof"
            )
            self._remarks.append(described(problem, self._kinds, self._unsearched))
        for task in self._tasks.values():
            systems = task.form.in_each_chart(problem)
            if systems[0].is_global and systems[0].chart.extents:
                task.exhaustion = Exhaustion(systems, task.findings, budget)
        self._exhaust(budget.part(*_FIRST_SUBDIVISION))
        if all(map(self._is_settled, self._tasks.values())):
            return
        finding = budget.part(*_FINDING)
        found = list(guesses(finding))
        for task in self._tasks.values() if finding.is_spent() else ():
            task.cut_short = finding.why_spent
        self.try_guesses(found)
        self._exhaust(budget.part(*_LAST_SUBDIVISION))
        self._try_gaps()

    def _is_settled(self, task: _Task) -> bool:
        task = self._tasks[Fold] if task.form is BranchPoint else task
        return bool(task.exhaustion and task.exhaustion.is_done and not task.findings.gaps)

    @property
    def was_exhaustive(self) -> bool:
        """Whether the box was subdivided for any system."""
        return any(task.exhaustion for task in self._tasks.values())

    def _exhaust(self, stage: Budget) -> None:
        """Subdivide for each system in turn, so that all get equal work."""
        every = [task.exhaustion for task in self._tasks.values() if task.exhaustion]
        with progress("searching the box") as advance:
            while (going := [one for one in every if one.can_go_on]) and not stage.is_spent():
                min(going, key=lambda one: one.spent).step(stage)
                advance(sum(one.share_done for one in every) / len(every))

    def try_guesses(self, guesses: Iterable[Guess]) -> None:
        """Prove those that are roots."""
        stage = self._budget.part(*_PROVING)
        for kind, *parts in guesses:
            task = self._tasks.get(system_class(kind))
            if task and not self._is_settled(task):
                z, extra = ([arb(float(value)) for value in values] for values in parts)
                self._try(task, z, extra, stage)

    def _try_gaps(self) -> None:
        """Look for points on switches and edges, and for a branch point wherever folds could not be isolated."""
        stage = self._budget.part(*_PROVING)
        for task in self._tasks.values():
            for z in self._centres(task, (Obstacle.SWITCH, Obstacle.EDGE)):
                self._try(task, z, [], stage)
        for z in self.doubtful_places(Fold) if BranchPoint in self._tasks else ():
            self._try(self._tasks[BranchPoint], z, [], stage)

    def _centres(self, task: _Task, obstacles: Iterable[Obstacle]) -> Iterator[Box]:
        for gap in merged([gap for gap in task.findings.gaps if gap.obstacle in obstacles]):
            with suppress(*FAILURES):
                z = gap.system.chart.coordinates([ball.mid() for ball in gap.box])
                if all(value.is_finite() for value in z):
                    yield z

    def doubtful_places(self, form: type[System]) -> list[Box]:
        """Return the coordinates of each guess that could not be isolated, and of each gap's centre."""
        return [*self._tasks[form].suspects, *self._centres(self._tasks[form], Obstacle)]

    def roots(self, form: type[System]) -> list[Root]:
        return self._tasks[form].findings.roots + self._tasks[form].on_switches.roots

    def _try(self, task: _Task, z: Box, extra: Box, stage: Budget) -> None:
        if len(task.suspects) >= _MOST_SUSPECTS:
            return
        problem = self.problem
        found = not stage.is_spent() and root_near(task.form, problem, z, extra, stage)
        if isinstance(found, Root):
            task.findings.add(found)
        elif stage.is_spent():
            task.cut_short = stage.why_spent
        elif any(problem.balls.USES.values()) and (
            root := root_on_switch(task.form, problem, z, extra, stage)
        ):
            task.on_switches.add(root)
        elif found and not any(is_near(problem, other, z) for other in task.suspects):
            task.suspects.append(z)

    def remark(self, reason: str, kind: str | None = None) -> None:
        """Say why the whole box is not settled, for one kind's system or for all, if it is not."""
        for task in self._tasks.values():
            if kind is None or task.form is system_class(kind):
                task.remarks.add(reason)

    def certified(
        self, digits: int, describe: Callable[[Enclosed], tuple[Result | None, bool]]
    ) -> list[Result]:
        """Refine and describe every root. One that is undecided, or that the syntax tree disowns, is unsettled."""
        roots = [(task, root) for task in self._tasks.values() for root in self._distinct_roots(task)]
        results = []
        with progress("refining and proving") as advance:
            for done, (task, root) in enumerate(roots):
                advance(done / len(roots))
                try:
                    result, verdict = certify(root, digits, describe)
                    reason = "" if verdict.is_smooth else verdict.value
                except Undecided:
                    result, reason = None, _UNDECIDED
                if reason and not root.system.problem.side:
                    self._remarks.append(
                        described(self.problem, task.kinds, reason, enumerate(root.coordinates))
                    )
                if result is not None and verdict is not Verdict.NO_VALUE:
                    results.append(result)
                    self._crossings += [root] * (task.form is BranchPoint)
        return results

    def _distinct_roots(self, task: _Task) -> list[Root]:
        proved = task.findings.roots
        return proved + [root for root in task.on_switches.roots if not any(map(root.is_same, proved))]

    def unsettled(self) -> tuple[Unsettled, ...]:
        """Return every region not known to be free of further points."""
        problem, parts = self.problem, list[Unsettled]()
        crossing = (BranchPoint.kind,) * (BranchPoint in self._tasks)
        for task in self._tasks.values():
            if task.exhaustion:
                kinds = task.kinds + crossing * (task.form is Fold)
                parts += self._gaps(task, task.exhaustion, kinds)
            elif not (task.form is BranchPoint and self._tasks[Fold].exhaustion):
                parts.append(described(problem, task.kinds, self._unsearched))
                known = [root.coordinates for root in (*self._crossings, *self.roots(task.form))]
                for z in task.suspects[:_SUSPECTS_NAMED]:
                    if not any(is_near(problem, other, z) for other in known):
                        around = (arb(x.mid(), _ROUND_SUSPECT * s) for x, s in zip(z, problem.scales(z)))
                        parts.append(
                            described(problem, task.kinds, Obstacle.NOT_REGULAR.value, enumerate(around))
                        )
        parts += self._remarks
        for task in (task for task in self._tasks.values() if not self._is_settled(task)):
            if task.cut_short:
                advice = DEGENERATE if self._is_degenerate else "a longer time limit may find more"
                task.remarks.add(f"{task.cut_short} while candidates were sought; {advice}")
            parts += [described(problem, task.kinds, why) for why in sorted(task.remarks)]
        return joined(parts)

    @property
    def _is_degenerate(self) -> bool:
        """Whether the solutions of some system seem not to be isolated."""
        return any(len(task.suspects) > _SUSPECTS_NAMED for task in self._tasks.values())

    def _gaps(self, task: _Task, exhaustion: Exhaustion, kinds: tuple[str, ...]) -> Iterator[Unsettled]:
        advice = "" if exhaustion.is_done else self._advice(task, exhaustion)
        for gap in merged(exhaustion.gaps()):
            reason = advice if gap.obstacle is Obstacle.UNFINISHED else gap.obstacle.value
            if gap.obstacle is Obstacle.NOT_REGULAR and any(_holds(gap, root) for root in self._crossings):
                reason = _AT_BRANCH_POINT
            yield described(self.problem, kinds, reason, zip(gap.system.chart.unknowns, gap.box))

    def _advice(self, task: _Task, stopped: Exhaustion) -> str:
        budget, stage = self._budget, self._budget.part(*_ADVISING)
        cause = budget.why_spent if stopped.can_go_on else "the budget of work was bound to run out"
        if None in self.problem.ranges or any(
            gap.obstacle is not Obstacle.UNFINISHED for gap in stopped.gaps()
        ):
            advice = NEVER
        elif task.suspects:
            advice = DEGENERATE
        else:
            advice = forecast(stopped.current, budget.spent, stage, stopped.is_last_chart)
        return f"{cause} before this was settled; {advice}"


def _holds(gap: Gap, root: Root) -> bool:
    return all(ball.overlaps(root.coordinates[i]) for i, ball in zip(gap.system.chart.unknowns, gap.box))
