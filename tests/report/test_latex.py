import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from derive.model.load import builtin_names, load_model
from derive.model.model import Model
from derive.report.latex_export import latex_document

GENERATED = Path(__file__).parents[2] / "generated"
needs_pdflatex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


def overfull_boxes(source, folder):
    """Compile a document, which must succeed."""
    (folder / "main.tex").write_text(source, encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-draftmode", "main.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1500:]
    return re.findall("Overfull.*", done.stdout)


@needs_pdflatex
@pytest.mark.parametrize("name", builtin_names())
def test_builtin_documents_compile_within_the_margins(name, tmp_path):
    assert overfull_boxes((GENERATED / f"{name}.tex").read_text(encoding="utf-8"), tmp_path) == []


@needs_pdflatex
def test_long_formulas_and_any_text_compile_within_the_margins(tmp_path):
    terms = " + ".join(f"sin({k}*x*gNa)" for k in range(1, 16))
    model = Model.from_equations(
        f"x' = ({terms})/(1 + g_Na^2 + {terms}) - sqrt(2 + {terms})^3 + y\n"
        f"y' = max(x, K)*heav(y) - y + exp({terms}) + t",
        {
            "gNa": {"value": "1/3", "unit": "%$ \\input{x}", "description": "[a] & b_c # ^ ~ \\ é 中"},
            "g_Na": "1e-9",
            "K": {"value": 1, "latex": r"[\mathrm{K}^+]_e"},
        },
        name="50% \\end{document}",
    )
    source = latex_document(model)
    assert overfull_boxes(source, tmp_path) == []
    assert r"\mathtt{gNa}" in source and r"\mathtt{g\_Na}" in source


@needs_pdflatex
def test_fragments_fit_a_plain_article(run, tmp_path):
    result = run("latex", "morris_lecar", "--vary", "I", "--digits", 120, "--fragments", "-o", tmp_path)
    names = [Path(line).name for line in result.out.splitlines()]
    assert {
        f"morris_lecar-{name}.tex" for name in ("model", "parameters", "p", "mu2", "critical-values-1")
    } <= set(names)
    body = "".join(f"\\input{{{name}}}\n" for name in names)
    packages = r"\usepackage{amsmath,amssymb,array,booktabs,longtable}"
    source = f"\\documentclass{{article}}{packages}\\begin{{document}}\n{body}\\end{{document}}"
    assert overfull_boxes(source, tmp_path) == []


def test_document_has_the_model_as_written_with_its_units():
    source = latex_document(load_model("prescott").set(g_L="1.8"))
    assert r"C_{m} \, \frac{d V}{dt} &= I - g_{L} \, (V - E_{L})" in source
    assert r"$g_{L}$ & $1.8$ & $\mathrm{mS/cm{}^{2}}$" in source


def test_eight_states_stay_in_named_entries():
    source = (GENERATED / "ca1_ghk.tex").read_text(encoding="utf-8")
    assert r"D_{2} &= p_{1} \, p_{2} - p_{0} \, p_{3}" in source
    assert "J_{23}" not in source and len(source) < 100_000


def test_show_prints_text_or_json(run):
    assert "m_∞′(V)" in run("show", "prescott").out
    data = json.loads(run("show", "bvp", "--vary", "b", "--json").out)
    assert (data["parameter"], data["formulas"]["omega"]["text"]) == ("b", "sqrt(q)")
    assert run("show", "bvp", "--vary", "bb").status == 2
    assert "--freeze" in run("show", "bvp", "--set", "I=sin(t)").out
