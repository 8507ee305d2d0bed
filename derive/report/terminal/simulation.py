"""Trajectories and sweeps as text and as CSV."""

import numpy as np

from derive.arguments import spelled
from derive.dynamics.simulation.simulate import Trajectory
from derive.dynamics.simulation.sweep import Sweep, firing_rate, rate_unit
from derive.report.layout.data import csv_text
from derive.typeset.plain import text_table

_LISTED_SPIKES = 20


def trajectory_text(trajectory: Trajectory) -> str:
    """Sum up a trajectory: each quantity's ends and extremes, and the spikes."""
    model, end = trajectory.model, trajectory.t[-1]
    units = {state.name: state.unit for state in model.states}
    rows = [
        # The extremes are those of the samples, so they get fewer digits.
        [name, f"{x[0]:.7g}", f"{x[-1]:.7g}", f"{x.min():.5g}", f"{x.max():.5g}", units.get(name, "")]
        for name, x in _columns(trajectory).items()
    ]
    duration = _quantity(f"{end:.9g}", model.time_unit)
    heading = f"{model.name}: t = 0 to {duration}, {len(trajectory.t):,} samples"
    header = ["", "initial", "final", "lowest sample", "highest sample", "unit" * any(units.values())]
    spikes = _spikes_text(trajectory, units[trajectory.spike_state])
    return "\n\n".join([heading, text_table(rows, header, 2), spikes])


def _spikes_text(trajectory: Trajectory, unit: str) -> str:
    spikes, name, end = trajectory.spikes, trajectory.spike_state, trajectory.t[-1]
    if trajectory.threshold is None:
        return f"No spikes in {name}. To count every crossing of a level, give {spelled('threshold')}."
    times = [f"{time:.7g}" for time in spikes]
    if len(times) > _LISTED_SPIKES:
        times[_LISTED_SPIKES - 3 : -3] = ["..."]
    level = _quantity(f"{trajectory.threshold:g}", unit)
    text = f"{len(spikes)} spike{'s' * (len(spikes) != 1)} ({name} rising through {level})"
    text += f" at t = {', '.join(times)}" if times else "."
    if rate := firing_rate(trajectory.model, spikes, end / 2, end):
        text += f"\nRate over the second half: {rate:.6g} {rate_unit(trajectory.model)}"
    return text


def _quantity(number: str, unit: str) -> str:
    return f"{number} {unit}".rstrip()


def _columns(trajectory: Trajectory) -> dict[str, np.ndarray]:
    """States, stimuli and outputs under distinct names: an output may repeat any name."""
    stimuli = {name: values for name, values in trajectory.stimuli.items() if name not in trajectory.outputs}
    columns: dict[str, np.ndarray] = {}
    for name, values in (*trajectory.states.items(), *stimuli.items(), *trajectory.outputs.items()):
        while name == "t" or name in columns:
            name += "_"
        columns[name] = values
    return columns


def trajectory_csv(trajectory: Trajectory) -> str:
    """One row a sample: t, the states, the stimuli and the outputs."""
    columns = _columns(trajectory)
    table = np.column_stack([trajectory.t, *columns.values()])
    return csv_text(["t", *columns], (row.tolist() for row in table))


def sweep_text(result: Sweep) -> str:
    """Tabulate the rates: a column for each direction, or for each value of a second parameter."""
    (first, along), *others = result.values.items()
    time = _quantity(f"{result.transient:g} to {result.time:g}", result.model.time_unit)
    parts = [
        f"{result.model.name}: firing rate ({result.rate_unit}) of {result.spike_state}, over t = {time}"
    ]
    if not others:
        columns = np.transpose(list(result.rates.values()))
        parts += [_rate_table(along, columns, [first, *result.directions]), *_bistability(result, first)]
    for second, across in others:
        header = [f"{first} \\ {second}", *(f"{value:.6g}" for value in across)]
        for direction, rates in result.rates.items():
            parts.append(f"{direction}:\n" * (direction != "fresh") + _rate_table(along, rates, header))
    return "\n\n".join(parts)


def _rate_table(values: np.ndarray, rates: np.ndarray, header: list[str]) -> str:
    cells = (["failed" if np.isnan(rate) else f"{rate:.5g}" for rate in row] for row in rates)
    return text_table([[f"{value:.8g}", *row] for value, row in zip(values, cells)], header, 2)


def _bistability(result: Sweep, name: str) -> list[str]:
    if len(result.directions) < 2:
        return []
    up, down = result.rates.values()
    differing = np.flatnonzero((up == 0) & (down > 0) | (up > 0) & (down == 0))
    if not len(differing):
        return []
    stretches = np.split(result.values[name][differing], np.flatnonzero(np.diff(differing) > 1) + 1)
    where = ", ".join(f"{s[0]:.8g}" + f" to {s[-1]:.8g}" * (len(s) > 1) for s in stretches)
    return [
        f"It fires in one direction only at {name} = {where}: bistability, or a transient longer than a run."
    ]


def sweep_csv(result: Sweep) -> str:
    """One row a run."""
    measures = ["direction", "rate", "spike_count", "minimum", "maximum", "failure"]
    rows = ([*one.values.values(), *(getattr(one, measure) for measure in measures)] for one in result.runs)
    return csv_text([*result.values, *measures], rows)
