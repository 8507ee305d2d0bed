"""Bifurcations of neuron models and other ODEs: derived, located to any precision, and proved.

The names in `__all__` are the public API, and keep working in every later release; submodules may change.
Each is imported on first use, so that no command waits for a library that it does not need.
"""

import importlib

from derive.version import __version__ as __version__

# __init__.pyi lists the same names for type checkers.
_MODULES = {
    "errors": ["ComputationError", "DeriveError", "InputError"],
    "model.load": ["builtin_names", "load_model", "save_model"],
    "model.model": ["Model"],
    "symbolic.closed_forms.results": ["ClosedForm", "Solution"],
    "symbolic.closed_forms.solver": ["solve"],
    "symbolic.formulas.derivation": ["Derivation", "derivation"],
    "claims.results": ["Verification"],
    "critical.equilibria": ["find_equilibria"],
    "critical.points": ["find_points"],
    "critical.results": ["CriticalPoints", "Equilibria", "Equilibrium", "Point"],
    "control.design": ["design_washout"],
    "control.results": ["WashoutDesign"],
    "dynamics.diagram.diagram": ["Diagram", "diagram"],
    "dynamics.phase.plane": ["PhasePlane", "phase_plane"],
    "dynamics.simulation.simulate": ["SimulationError", "Trajectory", "simulate"],
    "dynamics.phase.steady_curves": ["SteadyCurves", "f_curves", "qp_curves"],
    "dynamics.simulation.sweep": ["Sweep", "sweep"],
    "claims.verify": ["verify"],
    "report.latex_export": ["latex_document", "latex_fragments"],
    "report.figures.diagram": ["plot_diagram"],
    "report.figures.phase": ["plot_phase_plane", "plot_steady_curves"],
    "report.figures.simulation": ["plot_sweep", "plot_trajectory"],
    "report.figures.style": ["save_figure"],
    "report.folder": ["Report", "write_report"],
    "report.generation": ["Generated", "generate"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'derive' has no attribute {name!r}")
    return getattr(importlib.import_module(f"derive.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
