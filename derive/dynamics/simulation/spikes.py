"""Which swings of a trace are spikes, and which samples bracket each one.

With no threshold given, a spike is a rise and fall that is large on the variable's own scale and is
not the ringing of a stable focus. All spikes are then timed at one level that they cross.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from derive.arithmetic.arrays import Array
from derive.model.model import Model
from derive.model.parts import State

Indices = NDArray[np.intp]

_MILLIVOLTS = {"mV": 1.0, "V": 1e-3}
_NOISE = 1e-6  # of the largest value; smaller wiggles may be the solver's own


@dataclass(frozen=True)
class _Scale:
    """What a spike looks like in some variable."""

    least_height: float
    least_peak: float
    usual_threshold: float
    voltage: bool


@dataclass(frozen=True)
class Crossings:
    """Spike k passes levels[k] between samples before[k] and before[k] + 1."""

    threshold: float | None
    before: Indices
    levels: Array


def spiking_state(model: Model, name: str | None = None) -> State:
    """Return the state `name`; by default the first in volts, else one called v, else the first."""
    if name is not None:
        return model.state(name)
    candidates = [state for state in model.states if state.unit in _MILLIVOLTS]
    candidates += [state for state in model.states if _named_as_voltage(state)]
    return (candidates or model.states)[0]


def _named_as_voltage(state: State) -> bool:
    return state.name.lower().rstrip("0123456789_") in ("v", "vs", "vm", "v_s", "v_m", "vsoma")


def find_crossings(values: Array, state: State, initial: float, threshold: float | None) -> Crossings:
    """Bracket the spikes in a trace of `state`, whose initial value in the model is `initial`."""
    noise = _NOISE * float(np.abs(values).max())
    if threshold is not None:
        return _given_crossings(values, threshold, noise)
    scale = _scale(values, state, initial)
    turns = _turning_points(values, scale.least_height)
    troughs, peaks = turns[:-1:2], turns[1::2]
    spiking = (values[peaks] >= scale.least_peak) & (peaks < _ringing_from(values, scale, noise))
    # A last rise with no fall is a spike cut short only in a train that is still going on.
    cut_short = len(turns) % 2 == 0 and len(peaks) > 0
    if cut_short and not (spiking[:-1].any() and len(values) - troughs[-1] < 1.5 * np.diff(troughs).max()):
        spiking[-1], cut_short = False, False
    troughs, peaks = troughs[spiking], peaks[spiking]
    if not len(peaks):
        return Crossings(None, peaks, np.empty(0))
    whole = slice(-1 if cut_short and spiking[-1] else None)
    threshold = _common_level(values[troughs[whole]], values[peaks[whole]], scale.usual_threshold)
    before, levels = [], []
    for trough, peak in zip(troughs, peaks):
        level = threshold
        if not values[trough] < level <= values[peak]:
            if peak > peaks[whole][-1]:
                continue
            level = (values[trough] + values[peak]) / 2
        before.append(trough + np.flatnonzero(values[trough:peak] < level)[-1])
        levels.append(level)
    return Crossings(threshold, np.array(before), np.array(levels))


def _given_crossings(values: Array, threshold: float, noise: float) -> Crossings:
    """Every upward crossing, but for those of a trace that only trembles about the threshold."""
    before = np.flatnonzero((values[:-1] < threshold) & (values[1:] >= threshold))
    times_well_below = np.cumsum(values < threshold - noise)[before]
    before = before[np.diff(times_well_below, prepend=0) > 0]
    return Crossings(threshold, before, np.full(len(before), threshold))


def _scale(values: Array, state: State, initial: float) -> _Scale:
    low, high = float(values.min()), float(values.max())
    size = max(-low, high)
    looks_like_millivolts = 15 < size < 250 and (_named_as_voltage(state) or -100 < low < -40 < high < 70)
    mV = _MILLIVOLTS.get(state.unit, float(looks_like_millivolts and not state.unit))
    if not mV:
        tiny = min(0.1, float(state.range[1] - state.range[0]) / 20) if state.range else 0.1
        return _Scale(max(0.3 * (high - low), 0.5 * min(size, 4.0), tiny), -np.inf, 0.0, voltage=False)
    if low > -30 * mV and abs(initial) < 15 * mV and high > 0:  # measured from rest, as by Hodgkin and Huxley
        return _Scale(25 * mV, 40 * mV, 50 * mV, voltage=True)
    return _Scale(25 * mV, -20 * mV, 0.0, voltage=True)


def _turning_points(values: Array, least: float) -> Indices:
    """Return alternate troughs and peaks, a trough first, each more than `least` from the one before."""
    rising = np.diff(values) > 0
    candidates = [*(np.flatnonzero(rising[1:] != rising[:-1]) + 1).tolist(), len(values) - 1]
    turns, extreme, direction = [0], values[0], -1
    for index, value in zip(candidates, values[candidates].tolist()):
        if direction * (value - extreme) > 0:
            turns[-1], extreme = index, value
        elif direction * (extreme - value) > least:
            turns.append(index)
            extreme, direction = value, -direction
    return np.array(turns)


def _ringing_from(values: Array, scale: _Scale, noise: float) -> int:
    """Return the sample from which the trace only rings down to rest, or its length if it does not.

    Near a stable focus each swing is a fixed fraction of the last, so ringing is the final stretch
    over which the logarithmic decrement is positive and about constant.
    """
    turns = _turning_points(values, 100 * noise)[:-1]  # the last is where the trace happens to end
    peaks, troughs = turns[1:-1:2], turns[2::2]
    falls = values[peaks] - values[troughs]
    decrements = -np.diff(np.log(falls))
    if len(decrements) < 2 or decrements[-1] <= 0:
        return len(values)
    unlike = np.flatnonzero(np.abs(decrements - decrements[-1]) > 0.3 * decrements[-1])
    first = unlike[-1] + 1 if len(unlike) else 0
    # Spikes also shrink slowly as ions drift; the swings must really be dying away.
    dying = falls[-1] < (scale.least_height if scale.voltage else 0.7 * falls[first])
    if len(decrements) - first < 2 or not dying:
        return len(values)
    # In a membrane, the swing that sets off the ringing is an action potential if it is large enough.
    return int(troughs[first] if scale.voltage else peaks[first])


def _common_level(troughs: Array, peaks: Array, usual: float) -> float:
    """Return `usual` if most swings cross it; else a round level inside all, or inside the typical one."""
    margins = (peaks - troughs) / 20
    if np.mean((troughs + margins < usual) & (usual < peaks - margins)) >= 0.75:
        return usual
    low, high = troughs.max(), peaks.min()
    if high - low < 4 * np.median(margins):
        low, high = np.median(troughs), np.median(peaks)
    return round(float(low + high) / 2, 1 - int(np.floor(np.log10(high - low)))) + 0.0  # never -0.0
