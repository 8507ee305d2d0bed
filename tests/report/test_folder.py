import html
import json
import os
import re
import shutil
import subprocess

import pytest

from derive.errors import InputError
from derive.model.load import load_model
from derive.model.model import Model
from derive.report.folder import write_report
from tests.reference import REFERENCE
from tests.report.test_latex import needs_pdflatex, overfull_boxes

BRUSSELATOR = Model.from_equations(
    "x' = a - (b + 1)*x + x^2*y\ny' = b*x - x^2*y",
    {"a": {"value": 1, "latex": r"\text{<b>}"}, "b": {"value": 3, "range": [1, 3]}},
    {"x": {"initial": 1, "range": [0.1, 6]}, "y": {"initial": 1, "range": [0.1, 8]}},
    name="brusselator",
    title="<script>alert(1)</script>",
)
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
CHROMIUM_FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
]
MEASURE = """
onload = () => document.title = JSON.stringify([...document.querySelectorAll("iframe")].map(frame => {
  const page = frame.contentDocument, all = name => [...page.querySelectorAll(name)];
  const top = element => element.getBoundingClientRect().top;
  return {
    overflow: page.documentElement.scrollWidth - frame.width,
    fractions: all("mfrac").map(fraction => top(fraction.lastChild) - top(fraction.firstChild)),
    images: all("img").map(image => image.naturalWidth),
  };
}));
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("report")
    assert write_report(BRUSSELATOR, path).omissions == ()
    return path


def test_prescott_report_gives_the_critical_values(run, tmp_path):
    result = run("report", "prescott", "--set", "g_L=1.8", "--no-figures", "--no-claims", "-o", tmp_path)
    assert result.status == 0
    data = json.loads((tmp_path / "prescott.json").read_text())
    assert [search["vary"] for search in data["searches"]] == [["I"], ["I", "beta_w"]]
    assert {"hopf", "cusp"} <= {point["kind"] for point in data["points"]}
    expected = [p["values"].get("beta_w", "") for p in REFERENCE["points"] if p["set"] == {"g_L": "1.8"}]
    for start in ("-10.417628", "-9.836244", "-22.989855"):
        digits = next(value for value in expected if value.startswith(start))[:30]
        for text in (
            result.out,
            *((tmp_path / f"prescott{s}").read_text("utf-8") for s in (".json", ".tex", ".html")),
        ):
            assert digits in text


def test_page_is_self_contained_and_keeps_text_as_text(folder):
    page = (folder / "brusselator.html").read_text(encoding="utf-8")
    assert all(target.startswith(("#", "data:")) for target in re.findall(r'(?:src|href)="([^"]*)', page))
    assert "<script" not in page and "<b>" not in page and "<code>" not in page
    assert "<mfrac>" in page and page.count("<img") == 2
    assert "2.00000000000000000000000000000" in page  # b = 1 + a**2
    assert BRUSSELATOR.fingerprint() in page


@needs_pdflatex
def test_document_compiles_with_its_figures(folder):
    source = (folder / "brusselator.tex").read_text(encoding="utf-8")
    assert source.count(r"\includegraphics") == 2
    assert overfull_boxes(source, folder) == []


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_pages_render_and_fit_narrow_and_wide(folder, tmp_path):
    write_report(load_model("ca1_hh2"), tmp_path, time_limit=0.2, figures=False, claims=False)
    pages = [
        path.read_text(encoding="utf-8") for path in (folder / "brusselator.html", tmp_path / "ca1_hh2.html")
    ]
    frames = (
        f'<iframe width="{w}" srcdoc="{html.escape(page)}"></iframe>' for page in pages for w in (360, 1200)
    )
    harness = tmp_path / "harness.html"
    harness.write_text(f'<meta charset="utf-8"><script>{MEASURE}</script>{"".join(frames)}', encoding="utf-8")
    command = [
        CHROMIUM,
        *CHROMIUM_FLAGS,
        f"--user-data-dir={tmp_path / 'profile'}",
        "--dump-dom",
        harness.as_uri(),
    ]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True).stdout
    measured = json.loads(re.search("<title>(.*?)</title>", dom)[1])
    assert [len(frame["images"]) for frame in measured] == [2, 2, 0, 0]
    for frame in measured:
        assert frame["overflow"] <= 0
        assert min(frame["fractions"]) > 0 and all(frame["images"])


@pytest.mark.parametrize(
    ("equations", "reason"),
    [("x' = -x + sin(t)", "time"), ("x' = y - x\ny' = x - y", "conserve x + y"), ("x' = -x", "no parameter")],
)
def test_what_does_not_apply_is_explained(equations, reason, tmp_path):
    report = write_report(Model.from_equations(equations), tmp_path, figures=False)
    (omission,) = report.omissions
    assert reason in omission.reason and not omission.failed
    assert reason in (tmp_path / "model.html").read_text(encoding="utf-8")
    assert (tmp_path / "model.py").exists() and report.to_json()["complete"] is False


def test_a_failing_part_costs_nothing_else(run, tmp_path, monkeypatch):
    monkeypatch.setattr("derive.report.sections.figures.diagram_blocks", lambda *_: 1 / 0)
    monkeypatch.setattr("derive.report.sections.figures.phase_plane_blocks", lambda *_: [])
    result = run("report", "bvp", "--vary", "I", "-o", tmp_path)
    assert result.status == 1 and "Bifurcation diagram in one parameter: failed" in result.out
    assert "ZeroDivisionError" in (tmp_path / "bvp.tex").read_text(encoding="utf-8")
    data = json.loads((tmp_path / "bvp.json").read_text())
    assert [point["kind"] for point in data["points"]] == ["hopf", "hopf"] and data["claims"]


@pytest.mark.parametrize("name", ["brusselator.json", "fragments/brusselator-p.tex"])
def test_nothing_is_written_beside_a_foreign_file(name, tmp_path):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="did not generate"):
        write_report(BRUSSELATOR, tmp_path, figures=False)
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [tmp_path / name]


def test_a_second_report_leaves_nothing_of_the_first(folder, tmp_path, monkeypatch):
    again = shutil.copytree(folder, tmp_path / "again", ignore=shutil.ignore_patterns("main.*"))
    monkeypatch.setenv("DERIVE_CACHE", str(tmp_path / "another cache"))
    report = write_report(BRUSSELATOR.set(b="2 + sin(t)"), again, figures=False)
    assert {path for path in again.rglob("*") if path.is_file()} == set(report.files)


def test_bad_settings_are_refused_before_any_work(run, tmp_path):
    for flags in (["--vary", "nope"], ["--time-limit", "0"], ["--vary", "I", "--vary", "a", "--vary", "b"]):
        assert run("report", "bvp", *flags, "-o", tmp_path).status == 2
    assert not list(tmp_path.iterdir())


def test_the_report_says_what_bounded_its_searches(folder, tmp_path):
    assert "none; each search has a fixed budget of work" in (folder / "brusselator.tex").read_text("utf-8")
    write_report(BRUSSELATOR, tmp_path, time_limit=600, figures=False)
    assert "600 s for each search" in (tmp_path / "brusselator.tex").read_text("utf-8")


def test_a_report_does_not_depend_on_who_asked_for_it(run, tmp_path):
    path = tmp_path / "decay.toml"
    path.write_text('equations = "x\' = -k*x"\nparameters = { k = 1, unused = 2 }')
    write_report(load_model(path), tmp_path / "python", figures=False)
    assert run("report", path, "--no-figures", "-o", tmp_path / "command").status == 0
    python, command = ((tmp_path / name / "decay.json").read_text() for name in ("python", "command"))
    assert python == command and "--vary NAME=LO:HI" in python


def test_a_message_in_python_names_the_argument(tmp_path):
    with pytest.raises(InputError, match="Leave out a vary"):
        write_report(load_model("bvp"), tmp_path, ["I", "a", "b"])
