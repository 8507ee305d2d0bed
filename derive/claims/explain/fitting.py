"""A claimed point as one more parameter moves. This only proposes values; nothing here is proved.

To fit a parameter, the point's defining system gets one more unknown, the parameter, and one more
equation: that a quantity has its printed value. Newton's method can start from the printed location,
so the point need not exist at the stated parameters. The arithmetic is Arb's, used as long floats,
since minors of stiff models cancel too much for doubles.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import numpy as np
from flint import acb, acb_mat, arb, arb_mat

from derive.arithmetic.balls import ball
from derive.claims.claim import EQUILIBRIUM, WASHOUT, Claim, Statement, own
from derive.claims.matching import Referent, choose
from derive.continuation.float_problem import FloatProblem
from derive.continuation.seeds import equilibria
from derive.critical.problem import Code, ModelAt, Problem
from derive.critical.proof.krawczyk import FAILURES, BallFunction
from derive.critical.search.newton import newton
from derive.critical.systems.charts import Box
from derive.critical.systems.system import System, Undecided, system_class

_FAILURES = (*FAILURES, Undecided, KeyError, StopIteration)
_NUDGE = 2.0**-50  # of an unknown's scale, for differences
_CONVERGED = 1e-10
_POLISHED = 1e-22  # off the root, a stiff model's coefficients change by many orders more than its states
_SPREAD = 7
_ON_THE_MARK = 1e-3
_FREQUENCIES = (own("omega_1"), own("omega_2"))
_NOT_FOLLOWED = (own("k_3_threshold"), *_FREQUENCIES)


@dataclass(frozen=True)
class Reading:
    """A quantity, and its derivative in the parameter that moves."""

    value: float
    slope: float


class Follower:
    """One claim on equilibria. A controller's gain is followed as a Hopf point of the closed loop."""

    def __init__(self, claim: Claim, candidates: Sequence[Referent]) -> None:
        self.claim = claim
        model, vary, self._renamed = claim.model, claim.vary, {}
        if claim.kind == WASHOUT:
            washout = claim.washout
            model, self._renamed = washout.closed_loop(), {own("k_1"): washout.names.k_1}
            vary = {washout.names.k_1: (-washout.rate, washout.rate)}
        self.problem = Problem(model, vary)
        self.kind = "hopf" if claim.kind in (WASHOUT, "neutral-saddle") else claim.kind
        self._system = system_class(self.kind).in_each_chart(self.problem)[0]
        self.chart = self._system.chart
        self.printed = {s: number for s, number in claim.numbers.items() if s.key not in _NOT_FOLLOWED}
        self._floats = FloatProblem(model, {})
        chosen = choose(claim, candidates)
        self._known = [self._place(c) for c in sorted(candidates, key=lambda c: c is not chosen)[:3]]
        gains = {s.key: figure for s, figure in self.printed.items() if s.key in self._renamed}
        figures = {**gains, **claim.location, **claim.marks}
        self._figures = {self._renamed.get(key, key): figure for key, figure in figures.items()}
        self._marks = {name: float(figure.value) for name, figure in self._figures.items()}
        self._lately: dict[tuple[str, float], list[dict[str, float]]] = {}

    def _place(self, candidate: Referent) -> dict[str, float]:
        values = {self._renamed.get(key, key): x.value for key, x in candidate.values.items()}
        return {name: float(value) for name, value in values.items() if value is not None}

    def fits(self, statement: Statement, parameter: str, guess: float, widely: bool) -> Iterator[float]:
        """Yield values of the parameter at which one quantity is as printed."""
        wanted = ball(self.printed[statement].value)
        for system, x, scales in self._starts(parameter, guess, widely):

            def equations(u: Box, system: System = system) -> list[arb]:
                code = self._code(parameter, u[-1])
                (value,) = self._quantities([statement], system, code, u[:-1])
                return [*system.equations(code, u[:-1]), value - wanted]

            with suppress(*_FAILURES):
                *x, value = _newton(equations, [*x, arb(guess)], [*scales, abs(guess) or 1.0])
                at = self._model_of_kind(system, self._code(parameter, value), x)
                place = dict(zip(self.problem.names, map(float, self.problem.coordinates(at))))
                self._lately.setdefault((parameter, float(f"{float(value):.2e}")), []).append(place)
                yield float(value)

    def readings(self, parameter: str, value: float) -> dict[Statement, Reading]:
        """Return the printed quantities at the nearest point that can be found; nothing if there is none."""
        code, best = self._code(parameter, arb(value)), None
        # A Hopf point is near an equilibrium at the printed parameter. Just past a fold there is none.
        widely = self.kind != EQUILIBRIUM and (self.kind != "hopf" or not self._marks)
        for system, x, scales in self._starts(parameter, value, widely):
            with suppress(*_FAILURES):
                x = _newton(partial(system.equations, code), x, scales)
                distance = self._distance(system, code, x)
                if best is None or distance < best[0]:
                    best = distance, system, x, scales
                if distance < _ON_THE_MARK:
                    break
        with suppress(*_FAILURES):
            if best is not None:
                return self._linearised(parameter, value, *best[1:])
        return {}

    def _linearised(
        self, parameter: str, value: float, system: System, x: Box, scales: list[float]
    ) -> dict[Statement, Reading]:
        nudge, statements, both = (abs(value) or 1.0) * 2.0**-24, list(self.printed), []
        for code in (self._code(parameter, arb(value) + change) for change in (0, nudge)):
            x = _newton(partial(system.equations, code), x, scales, _POLISHED)
            both.append(self._quantities(statements, system, code, x))
        return {s: Reading(float(a), float((b - a) / nudge)) for s, a, b in zip(statements, *both)}

    def _distance(self, system: System, code: Code[arb], x: Box) -> float:
        at = self._model_of_kind(system, code, x)
        place = dict(zip(self.problem.names, self.problem.coordinates(at)))
        pairs = [(figure, place[name]) for name, figure in self._figures.items() if name in place]
        if not pairs:
            pairs = list(zip(self.printed.values(), self._quantities(list(self.printed), system, code, x)))
        return sum(figure.distance(Fraction(float(found))) for figure, found in pairs)

    def _code(self, parameter: str, value: arb) -> Code[arb]:
        code = copy(self.problem.balls)
        code.values = list(code.values)
        code.values[self.problem.model.parameter_names.index(parameter)] = value
        return code

    def _model_of_kind(self, system: System, code: Code[arb], x: Box) -> ModelAt[arb]:
        """Raise Undecided at a neutral saddle where a Hopf point is claimed, and the reverse."""
        at = system.chart.lift(code, x)[0]
        wants_saddle = self.claim.kind == "neutral-saddle"
        if self.kind == "hopf" and (at.squared_frequency(at.polynomial()) < 0) != wants_saddle:
            raise Undecided
        return at

    def _quantities(
        self, statements: Sequence[Statement], system: System, code: Code[arb], x: Box
    ) -> list[arb]:
        at = system.chart.lift(code, x)[0]
        known = dict(zip(self.problem.names, self.problem.coordinates(at)))
        keys = [self._renamed.get(s.key, s.key) for s in statements]
        if self.kind != EQUILIBRIUM and not all(key in known for key in keys):
            known |= {own(name): c for name, c in system.classify(at, x).coefficients.items()}
            if own("omega") in known:
                known[own("period")] = 2 * arb.pi() / known[own("omega")]
        spectrum = []
        if any(s.eigenvalue is not None for s in statements):
            spectrum = acb_mat(at.jacobian).eig(algorithm="approx")
        return [
            known[key] if s.eigenvalue is None else self._part(s, spectrum)
            for s, key in zip(statements, keys)
        ]

    def _part(self, statement: Statement, spectrum: list[acb]) -> arb:
        parts = {
            s.key: ball(f.value) for s, f in self.printed.items() if s.eigenvalue == statement.eigenvalue
        }
        printed = acb(parts["real"], parts.get("imag", 0))
        return getattr(min(spectrum, key=lambda z: float(abs(z - printed))), statement.key)

    def _starts(
        self, parameter: str, value: float, widely: bool
    ) -> Iterator[tuple[System, list[arb], list[float]]]:
        """Yield a system that is valid there, its unknowns and their scales, for each place to start from."""
        problem, seen = self.problem, set()
        defaults = dict(zip(problem.names, self._floats.start.tolist()))
        defaults |= {name: float(problem.model.parameter(name).value) for name in problem.vary}
        for place in self._places(parameter, value, widely):
            z = [{**defaults, **place}[name] for name in problem.names]
            if (key := tuple(f"{z[i]:.3g}" for i in self.chart.unknowns)) in seen:
                continue
            seen.add(key)
            extra = [arb(place.get(name, 1.0)) ** 2 for name in _FREQUENCIES if self.kind == "double-hopf"]
            try:
                at = problem.at(self._code(parameter, arb(value)), [arb(v) for v in z])
                system, x = self._system.near(at, extra)
            except _FAILURES:
                continue
            widths = [problem.scales(problem.coordinates(at))[i] for i in self.chart.unknowns]
            yield system, x, widths + [1.0] * (len(x) - len(widths))

    def _places(self, parameter: str, value: float, widely: bool) -> Iterator[dict[str, float]]:
        """Where it was fitted, as printed and as computed; then, unless it was printed, anywhere it could be."""
        problem, marks = self.problem, self._marks
        yield from self._lately.get((parameter, float(f"{value:.2e}")), ())[-2:]
        nearest = self._known[0] if self._known else {}
        yield nearest | marks
        yield from self._known[: None if widely else 1]
        kept = [problem.names[index] for index in self.chart.kept]
        if all(name in marks for name in kept):
            return
        self._floats.values = [
            {**nearest, **marks, parameter: value}.get(p.name, float(p.value))
            for p in problem.model.parameters
        ]
        with np.errstate(all="ignore"):
            found = equilibria(self._floats)[:_SPREAD]
        yield from (nearest | dict(zip(problem.names, map(float, y))) | marks for y in found)
        if widely and len(kept) == 1 and (ends := problem.ranges[self.chart.kept[0]]):
            for share in (np.arange(_SPREAD) + 0.47) / _SPREAD:
                yield nearest | marks | {kept[0]: float(ends[0]) + float(ends[1] - ends[0]) * float(share)}


def _newton(
    equations: BallFunction, x: Box, scales: Sequence[float], tolerance: float = _CONVERGED
) -> list[arb]:
    """By differences, as coefficients and eigenvalues take no series. Raises ArithmeticError if it fails."""

    def differences(point: Box) -> arb_mat:
        here = list(equations(point))
        nudged = ([*point[:j], point[j] + _NUDGE * scale, *point[j + 1 :]] for j, scale in enumerate(scales))
        columns = [
            [(b - a) / (_NUDGE * s) for a, b in zip(here, equations(u))] for u, s in zip(nudged, scales)
        ]
        return arb_mat(columns).transpose()

    found, step = newton(equations, differences, x, scales, tolerance)
    if not step < tolerance:
        raise ArithmeticError
    return found
