"""What a released program may rely on. Names can be added here, and never removed."""

import re
from pathlib import Path

import derive

RELEASED = """
    ComputationError CriticalPoints Derivation DeriveError Diagram Equilibria Equilibrium Generated InputError Model
    PhasePlane Point Report SimulationError SteadyCurves Sweep Trajectory Verification WashoutDesign builtin_names
    derivation design_washout diagram f_curves find_equilibria find_points generate latex_document latex_fragments
    load_model phase_plane plot_diagram plot_phase_plane plot_steady_curves plot_sweep plot_trajectory qp_curves
    save_figure save_model simulate sweep verify write_report
    ClosedForm Solution solve
""".split()


def test_released_names_are_exported_and_typed():
    stub = Path(derive.__file__).with_suffix(".pyi").read_text()
    assert sorted(RELEASED) == derive.__all__ == sorted(set(re.findall(r" as (\w+)", stub)) - {"__version__"})
    assert [getattr(derive, name).__name__ for name in RELEASED] == RELEASED
