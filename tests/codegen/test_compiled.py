import math
import subprocess
import sys

import numpy as np
import pytest

from derive.codegen import solver_code as compiled
from derive.codegen.solver_code import solver_code
from derive.dynamics.simulation.simulate import SimulationError, simulate
from derive.model.load import load_model
from derive.model.model import Model

DECAY = Model.from_equations("x' = -k*x", parameters={"k": 2}).set(x=1)


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("DERIVE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(compiled, "_loaded", {})
    return tmp_path / "cache"


def compile_afresh_and_check():
    compiled._loaded.clear()
    solver_code(DECAY).compile()
    assert solver_code(DECAY).compiled
    assert simulate(DECAY, 1).y[0, -1] == pytest.approx(math.exp(-2))


def test_compiled_code_gives_the_same_trajectory_as_python():
    model = load_model("hodgkin_huxley").set(I="10*heav(t - 5) + sin(t)/t")
    plain = simulate(model, 20)
    assert not solver_code(model).compiled
    solver_code(model).compile()
    fast = simulate(model, 20)
    assert np.array_equal(fast.t, plain.t) and np.array_equal(fast.y, plain.y)


def test_compiled_code_reports_a_blow_up():
    model = Model.from_equations("x' = exp(x)")
    solver_code(model).compile()
    with pytest.raises(SimulationError, match="blows up at t = 1:"):
        simulate(model, 2)


def test_a_long_job_is_compiled_and_a_short_one_is_not():
    model = load_model("morris_lecar").set(I=70)
    simulate(model, 100)
    assert not solver_code(model).compiled
    simulate(model, 20_000)
    assert solver_code(model.set(I=0)).compiled


def test_the_cache_is_reused_and_is_rebuilt_when_damaged(empty_cache):
    compile_afresh_and_check()
    (machine_code,) = empty_cache.rglob("*.nbc")
    written = machine_code.stat().st_mtime_ns
    compile_afresh_and_check()
    assert machine_code.stat().st_mtime_ns == written
    damaged = machine_code.read_bytes()[:500] + b"\0" * 5000
    machine_code.write_bytes(damaged)
    compile_afresh_and_check()
    assert machine_code.read_bytes() != damaged


def test_a_cache_that_cannot_be_written_is_not_fatal(empty_cache):
    empty_cache.write_text("a file in the way")
    compile_afresh_and_check()


def test_a_function_that_numba_lacks_runs_in_python():
    model = Model.from_equations("x' = -besselj(1, t)").set(x=1)
    solver_code(model).expect(1e9)
    assert simulate(model, "2.404825557695773").y[0, -1] == pytest.approx(0, abs=1e-8)  # the first zero of J0


def test_a_short_warm_run_imports_neither_sympy_nor_numba_and_derives_no_analysis(empty_cache):
    script = (
        "import sys; from derive.cli.main import main; main(['simulate', 'bvp']);"
        "print(sorted({'sympy', 'numba', 'matplotlib'} & set(sys.modules)))"
    )
    cold, warm = (subprocess.check_output([sys.executable, "-c", script], text=True) for _ in range(2))
    assert cold.endswith("['sympy']\n") and warm.endswith("[]\n")
    assert not list(empty_cache.rglob("analysis*"))
