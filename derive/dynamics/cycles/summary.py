"""From the traced branches to results: cut to the range asked for, with each bifurcation once."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np

from derive.arithmetic.arrays import Array
from derive.dynamics.cycles.bifurcations import Crossing, critical_angle
from derive.dynamics.cycles.endpoints import Divergence
from derive.dynamics.cycles.results import SADDLE_NODE, CycleBranch, CyclePoint, Sample
from derive.dynamics.cycles.search import CycleSearch
from derive.dynamics.cycles.tracing import LEAVES_RANGE, Trace

HETEROCLINIC = "The cycle meets more than one saddle, so the limit is a heteroclinic cycle."
SHARED = "Other cycles bifurcate likewise at this value, as far as it can be resolved."
_CANARD = 1e-7  # of the parameter's width: how little it changes while the cycles double in size
_SAME_VALUE, _SAME_CANARD = 10 * _CANARD, 100 * _CANARD  # so near, a listed point stands for what was seen
_VISIBLE = 0.02  # the amplitude from which a doubling is an explosion, and not a Hopf point's root law
_SAME_CYCLE = 1e-4  # of the states' sizes, between extremes on two meshes
_SAME_DIGITS = 1e-11  # relative: two values that print alike
# Rounding errors, which two meshes may share: of the parameter's width, at a limit, of the period, in radians.
_PARAMETER_ERROR, _LIMIT_ERROR, _PERIOD_ERROR, _ANGLE_ERROR = 1e-13, 1e-12, 1e-10, 1e-6
_ANGLE_PER_PERIOD = 100  # a generous bound on the angle's error, from the period's relative one


class CycleSummary:
    """The branches of cycles in one parameter, their bifurcations, and remarks on both."""

    def __init__(self, search: CycleSearch) -> None:
        self._search, self._problem = search, search.setting.problem
        *self._states, self._parameter = self._problem.names
        self.points = tuple(self._points())
        self.branches = [branch for trace in search.traces for branch in self._branches(trace)]
        self.notes = list(dict.fromkeys(self._notes()))

    def _branches(self, trace: Trace) -> Iterator[CycleBranch]:
        for inside, run in groupby(trace.samples, lambda sample: self._inside(sample.parameter)):
            samples = list(run)
            if inside and len(samples) > 1:
                low, high = np.array([sample.extremes for sample in samples]).transpose(1, 2, 0)
                yield CycleBranch(
                    "cycle",
                    {self._parameter: np.array([sample.parameter for sample in samples])},
                    trace.start if samples[0] is trace.samples[0] else LEAVES_RANGE,
                    trace.end if samples[-1] is trace.samples[-1] else LEAVES_RANGE,
                    period=np.array([sample.period for sample in samples]),
                    minimum=dict(zip(self._states, low)),
                    maximum=dict(zip(self._states, high)),
                    multipliers=np.array([sample.multipliers for sample in samples]),
                    stable=tuple(sample.stable for sample in samples),
                )

    def _points(self) -> list[CyclePoint]:
        """Return the bifurcations by the parameter, with one for all of a branch and kind at one value."""
        name = self._parameter
        points: list[CyclePoint] = []
        for trace in self._search.traces:
            own = len(points)
            found = [self._bifurcation(c, c.errors) for c in trace.crossings if c.errors]
            for point in found + [self._limit(*pair) for pair in trace.divergences]:
                twins = [index for index, other in enumerate(points) if self._coincide(other, point)]
                if any(self._same_cycle(points[index], point) for index in twins):
                    continue
                if not twins or twins[-1] < own:
                    points.append(point)
                elif SHARED not in (notes := points[twins[-1]].notes):
                    points[twins[-1]] = replace(points[twins[-1]], notes=(*notes, SHARED))
        return sorted((p for p in points if self._inside(p.values[name])), key=lambda p: p.values[name])

    def _notes(self) -> Iterator[str]:
        search = self._search
        for value in filter(self._inside, search.unstarted):
            yield f"No branch of cycles could be started from the bifurcation at {self._at(value)}."
        restless = [v for v in search.restless if not any(trace.is_stable_at(v) for trace in search.traces)]
        if restless:
            yield (
                f"A simulation keeps oscillating at {self._at(*sorted(restless))}, yet leads to no isolated "
                "stable cycle. The motion may be irregular, drifting or conservative, or the rates discontinuous."
            )
        for trace in search.traces:
            for end, tip in trace.tips():
                if end.unfinished:
                    yield f"A branch of cycles is unfinished at {self._at(tip.parameter)}: {end.detail}."
            for crossing in (crossing for crossing in trace.crossings if crossing.errors is None):
                value = crossing.cycle.orbit.parameter
                gaps = [
                    abs(p.values[self._parameter] - value) for p in self.points if p.kind == crossing.kind
                ]
                if self._inside(value) and min(gaps, default=np.inf) > _SAME_VALUE * self._problem.width:
                    yield f"A finer mesh did not confirm a {crossing.kind} near {self._at(value)}."
            yield from self._canards(trace)
        if self._problem.field.piecewise:
            yield "The equations are piecewise. Cycles that cross a jump of the rates are likely to be missed."

    def _at(self, *values: float) -> str:
        return f"{self._parameter} = " + ", ".join(f"{value:.6g}" for value in values)

    def _canards(self, trace: Trace) -> Iterator[str]:
        """Name each explosion of amplitude that no listed point stands for."""
        name, width = self._parameter, self._problem.width
        listed = [point.values[name] for point in self.points]
        values = np.array([sample.parameter for sample in trace.samples])
        sizes = np.array([(np.ptp(s.extremes, axis=0) / self._problem.sizes).max() for s in trace.samples])
        start = 0
        for index, value in enumerate(values):
            if abs(value - values[start]) > _CANARD * width:
                start = index
            run = sizes[start : index + 1]
            explodes = self._inside(value) and run.max() > 2 * max(run.min(), _VISIBLE)
            if explodes and all(abs(value - other) > _SAME_CANARD * width for other in listed):
                listed.append(value)
                yield f"The cycles explode in size at {self._at(value)}, as in a canard, with no fold."

    def _inside(self, value: float) -> bool:
        return self._search.setting.window[0] <= value <= self._search.setting.window[1]

    def _coincide(self, first: CyclePoint, second: CyclePoint) -> bool:
        name = self._parameter
        blur = 2 * (first.errors[name] + second.errors[name]) + _SAME_DIGITS * abs(first.values[name])
        return first.kind == second.kind and abs(first.values[name] - second.values[name]) <= blur

    def _same_cycle(self, first: CyclePoint, second: CyclePoint) -> bool:
        one, other = (np.array([[*p.minimum.values()], [*p.maximum.values()]]) for p in (first, second))
        return bool(np.abs((one - other) / self._problem.sizes).max() < _SAME_CYCLE)

    def _bifurcation(self, crossing: Crossing, errors: tuple[float, float]) -> CyclePoint:
        orbit = crossing.cycle.orbit
        coefficients = {"period": orbit.period}
        known = {
            self._parameter: errors[0] + _PARAMETER_ERROR * self._problem.width,
            "period": errors[1] + _PERIOD_ERROR * orbit.period,
        }
        if crossing.kind == "torus" and (angle := critical_angle(crossing.spectrum)):
            coefficients["angle"] = angle
            known["angle"] = _ANGLE_ERROR + _ANGLE_PER_PERIOD * known["period"] / orbit.period
        low, high = self._by_state(orbit.extremes)
        values = {self._parameter: float(orbit.parameter)}
        return CyclePoint(crossing.kind, values, coefficients, known, low, high)

    def _limit(self, limit: Divergence, last: Sample) -> CyclePoint:
        errors = {self._parameter: limit.error + _LIMIT_ERROR * self._problem.width, "period": 0.0}
        low, high = self._by_state(last.extremes)
        values = {self._parameter: float(limit.parameter)}
        point = CyclePoint("homoclinic", values, {"period": math.inf}, errors, low, high)
        notes = (SADDLE_NODE,) * limit.saddle_node + (HETEROCLINIC,) * limit.heteroclinic
        return replace(point, notes=notes, saddle_node=limit.saddle_node)

    def _by_state(self, extremes: Array) -> Iterator[dict[str, float]]:
        return (dict(zip(self._states, row.tolist())) for row in extremes)
