import json
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest

from derive import builtin_names, load_model, verify
from derive.claims.reader import read_claims
from derive.report.terminal.claims import markdown_section, verification_text

PAGE = Path(__file__).parents[2] / "docs" / "published-values.md"
STALE = "Stale page; run: derive verify -o docs/published-values.md"
HOSTILE = r"""name = "a_b & <i>"
equations = "dx/dt = r + 3*x - x^3"
states.x = { range = [-4, 4] }
parameters.r = { value = 0, range = [-5, 5] }
[[claims]]
what = '100% \input{x} <script>|'
kind = "fold"
printed = { r = 2.1 }
expect = "differs"
reason = '$ # ^ ~ [link](x)'
"""


@pytest.fixture(scope="module")
def prescott():
    return verify(load_model("prescott"), explain=True)


def test_prescott_at_a_glance(prescott):
    # The recomputed values are those of tests/reference/reference.json.
    lines = [" ".join(line.split()) for line in verification_text(prescott).split("\n")]
    assert "printed with g_L = 2 verdict with g_L = 1.8 verdict" in lines
    assert "V -38.8483 - no such point [1] -38.848329 agrees" in lines
    assert "beta_w -10.4176 -9.7386095 differs -10.417628 agrees" in lines
    assert "beta_w -9.8461 -8.981030 differs -9.836245 differs [3]" in lines
    assert prescott.as_expected


def test_prescott_is_explained_by_its_leak(prescott):
    (found,) = prescott.to_json()["explanations"]
    assert (found["parameter"], found["value"], found["unique"]) == ("g_L", "1.8", True)
    assert "upper critical Hopf: beta_w" in found["remaining"]


def test_the_page_of_published_values_is_current_for_the_quick_models(prescott):
    others = [verify(load_model(name)) for name in ("bvp", "morris_lecar", "morris_lecar_washout")]
    for result in (replace(prescott, diagnosis=None), *others):
        assert result.as_expected and markdown_section(result) in PAGE.read_text(encoding="utf-8"), STALE


@pytest.mark.parametrize("name", [name for name in builtin_names() if load_model(name).claims])
def test_the_page_has_every_claim_with_its_expected_verdict(name):
    section = PAGE.read_text(encoding="utf-8").partition(f"## {name}\n")[2].partition("\n## ")[0]
    rows = [line for line in section.split("\n") if line.startswith("|")][2:]
    statements = [s for claim in read_claims(load_model(name)) if not claim.also for s in claim.statements]
    assert len(rows) == len(statements), STALE
    for row, statement in zip(rows, statements):
        printed, _, verdict = row.split(" | ")[2:5]
        assert printed == getattr(statement.printed, "text", statement.printed), STALE
        assert verdict.startswith(statement.expected), STALE


def test_status_is_1_only_for_an_unexpected_verdict(run):
    held, changed = run("verify", "morris_lecar", "--json"), run("verify", "morris_lecar", "--set", "g_L=2.1")
    gain = next(claim for claim in json.loads(held.out)["claims"] if claim["printed"] == "0.6963")
    assert (held.status, gain["verdict"], gain["computed"][:8]) == (0, "differs", "0.712300")
    assert changed.status == 1 and "! expected agrees" in changed.out


def test_several_models_and_one_without_claims(run, tmp_path):
    (tmp_path / "m.toml").write_text(HOSTILE)
    data = json.loads(run("verify", "hodgkin_huxley", tmp_path / "m.toml", "--json").out)
    assert [(claim["model"], claim["computed"][:4]) for claim in data["claims"]] == [("a_b & <i>", "2.00")]
    result = run("verify", "hodgkin_huxley")
    assert result.status == 0 and "has no claims" in result.out


def test_users_text_stays_text(run, tmp_path):
    (tmp_path / "m.toml").write_text(HOSTILE)
    assert "<script>" not in verify(load_model(tmp_path / "m.toml"))._repr_html_()
    for suffix in ("md", "tex"):
        assert run("verify", tmp_path / "m.toml", "-o", tmp_path / f"table.{suffix}").status == 0
    assert r"\<script\>\|" in (tmp_path / "table.md").read_text()
    assert (tmp_path / "table.tex").read_text() == run("verify", tmp_path / "m.toml", "--latex").out
    if shutil.which("pdflatex"):
        subprocess.run(
            ["pdflatex", "-halt-on-error", "table.tex"], cwd=tmp_path, check=True, capture_output=True
        )
