"""From the traced branches to results: cut to the range asked for, with each bifurcation once."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from derive.dynamics.cycles.bifurcations import Crossing, critical_angle
from derive.dynamics.cycles.limits import Divergence
from derive.dynamics.cycles.orbit import Array
from derive.dynamics.cycles.results import CycleBranch, CyclePoint, Sample
from derive.dynamics.cycles.search import Search
from derive.dynamics.cycles.tracing import LEAVES_RANGE, Trace

SADDLE_NODE = "A saddle-node on the cycle: the orbit is homoclinic to the fold of equilibria."
_CANARD = 1e-7  # of the parameter's width: how little it changes while the cycles grow by half
_FINISHED = ("hopf", "range", "closed", "homoclinic", "saddle-node-on-cycle", "period-doubling", "unbounded")


@dataclass(frozen=True)
class Cycles:
    """The branches of cycles in one parameter, their bifurcations, and remarks on both."""

    points: tuple[CyclePoint, ...] = ()
    branches: tuple[CycleBranch, ...] = ()
    notes: tuple[str, ...] = ()


def summarise(search: Search, parameter: str) -> Cycles:
    summary = _Summary(search, parameter)
    points = [point for trace in search.traces for point in summary.points(trace)]
    branches = [branch for trace in search.traces for branch in summary.branches(trace)]
    return Cycles(tuple(points), tuple(branches), tuple(summary.notes(points)))


class _Summary:
    def __init__(self, search: Search, parameter: str) -> None:
        self._search, self._parameter = search, parameter
        self._family = search.setting.family
        self._states = self._family.field.model.state_names

    def branches(self, trace: Trace) -> Iterator[CycleBranch]:
        for inside, run in groupby(trace.samples, lambda sample: self._inside(sample.parameter)):
            samples = list(run)
            if inside:
                start = trace.start if samples[0] is trace.samples[0] else LEAVES_RANGE
                end = trace.end if samples[-1] is trace.samples[-1] else LEAVES_RANGE
                yield CycleBranch.of(samples, self._parameter, self._states, start, end)

    def points(self, trace: Trace) -> list[CyclePoint]:
        points: list[CyclePoint] = []
        for crossing in trace.crossings:
            if crossing.errors is None:
                continue
            point = self._bifurcation(crossing, crossing.errors)
            twin = next((p for p in points if p.kind == point.kind and self._coincide(p, point)), None)
            if twin is None:
                points.append(point)
            elif not math.isclose(twin.coefficients["period"], point.coefficients["period"], rel_tol=1e-5):
                note = "Others of its kind lie at the same value, as far as that can be resolved."
                points[points.index(twin)] = replace(twin, notes=tuple(dict.fromkeys((*twin.notes, note))))
        points += [self._limit(*pair) for pair in trace.divergences]
        return [point for point in points if self._inside(point.values[self._parameter])]

    def notes(self, points: Sequence[CyclePoint]) -> Iterator[str]:
        name, search = self._parameter, self._search
        for value in filter(self._inside, search.unstarted):
            yield f"No cycle could be computed near the Hopf point at {name} = {value:.6g}."
        for trace in search.traces:
            for end, sample in ((trace.start, trace.samples[0]), (trace.end, trace.samples[-1])):
                if end.reason not in _FINISHED:
                    yield f"A branch of cycles is unfinished at {name} = {sample.parameter:.6g}: {end.detail}."
            for crossing in trace.crossings:
                if crossing.errors is None and self._inside(value := crossing.cycle.orbit.parameter):
                    yield f"A finer mesh did not confirm a {crossing.kind} near {name} = {value:.6g}; it is not listed."
            yield from self._canards(trace, points)
        if search.cut_short:
            yield "The time limit ended the search for cycles, so branches may be missing; raise --time-limit."

    def _canards(self, trace: Trace, points: Sequence[CyclePoint]) -> Iterator[str]:
        """Name each explosion of amplitude that no listed point stands for."""
        name, flat = self._parameter, _CANARD * self._family.width
        listed = [point.values[name] for point in points]
        values = np.array([sample.parameter for sample in trace.samples])
        sizes = np.array([(np.ptp(s.extremes, axis=0) / self._family.sizes).max() for s in trace.samples])
        for index in np.argsort(np.abs(np.diff(values))):
            value, near = values[index], sizes[np.abs(values - values[index]) < flat]
            explodes = near.min() > 0.02 and near.max() > 1.5 * near.min()
            if explodes and self._inside(value) and all(abs(value - other) > 100 * flat for other in listed):
                listed.append(value)
                yield f"The cycles grow at a constant {name} = {value:.7g}, as in a canard explosion, with no fold."

    def _inside(self, value: float) -> bool:
        return self._search.setting.window[0] <= value <= self._search.setting.window[1]

    def _coincide(self, first: CyclePoint, second: CyclePoint) -> bool:
        name = self._parameter
        blur = 2 * (first.errors[name] + second.errors[name]) + 1e-11 * abs(first.values[name])
        return abs(first.values[name] - second.values[name]) <= blur

    def _bifurcation(self, crossing: Crossing, errors: tuple[float, float]) -> CyclePoint:
        orbit = crossing.cycle.orbit
        coefficients = {"period": orbit.period}
        known = {
            self._parameter: errors[0] + 1e-13 * self._family.width,
            "period": errors[1] + 1e-10 * orbit.period,
        }
        if crossing.kind == "torus" and (angle := critical_angle(crossing.spectrum)):
            coefficients["angle"], known["angle"] = angle, 1e-6 + 100 * known["period"] / orbit.period
        return self._point(crossing.kind, orbit.parameter, coefficients, known, orbit.extremes)

    def _limit(self, limit: Divergence, last: Sample) -> CyclePoint:
        errors = {self._parameter: limit.error + 1e-12 * self._family.width, "period": 0.0}
        point = self._point("homoclinic", limit.parameter, {"period": math.inf}, errors, last.extremes)
        return replace(point, notes=(SADDLE_NODE,)) if limit.saddle_node else point

    def _point(
        self,
        kind: str,
        value: float,
        coefficients: dict[str, float],
        errors: dict[str, float],
        extremes: Array,
    ) -> CyclePoint:
        low, high = (dict(zip(self._states, row.tolist())) for row in extremes)
        return CyclePoint(kind, {self._parameter: float(value)}, coefficients, errors, low, high)
