"""The notebooks as committed. `python -m tests.notebooks.execute` runs them."""

import ast
import json
import re
import sys
from pathlib import Path

import pytest

import derive

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))
LIBRARIES = {"derive", "matplotlib", "numpy", "scipy", *sys.stdlib_module_names}
LOCAL_PATH = re.compile(r"(?<![\w.)])/(tmp|home|root|work|usr|var|Users)/|\b[A-Z]:\\\\\w")

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def code_cells(path):
    return [cell for cell in json.loads(path.read_text("utf-8"))["cells"] if cell["cell_type"] == "code"]


def syntax(path):
    return [node for cell in code_cells(path) for node in ast.walk(ast.parse("".join(cell["source"])))]


def test_there_is_one_for_each_paper_for_a_new_model_and_for_closed_forms():
    assert len(NOTEBOOKS) == 7


@each_notebook
def test_it_is_small(path):
    assert path.stat().st_size < 1_000_000


@each_notebook
def test_it_was_run_from_top_to_bottom(path):
    cells = code_cells(path)
    assert [cell["execution_count"] for cell in cells] == list(range(1, len(cells) + 1))
    kinds = {kind for cell in cells for output in cell["outputs"] for kind in output.get("data", {})}
    assert {"image/png", "text/latex", "text/html"} <= kinds


@each_notebook
def test_its_outputs_are_clean(path):
    for cell in code_cells(path):
        assert "execution" not in cell["metadata"]
        for output in cell["outputs"]:
            assert output["output_type"] != "error"
            assert output.get("name") != "stderr"
            texts = [text for kind, text in output.get("data", {}).items() if kind.startswith("text/")]
            text = "".join(map("".join, [*texts, output.get("text", "")]))
            assert not LOCAL_PATH.search(text)
            assert " at 0x" not in text


@each_notebook
def test_it_uses_the_public_api_alone(path):
    nodes = syntax(path)
    imported = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    sources = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    assert {name.partition(".")[0] for name in imported | sources} <= LIBRARIES
    assert not [name for name in imported | sources if name.startswith("derive.")]
    assert "derive" not in sources

    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    used = {node.attr for node in attributes if getattr(node.value, "id", None) == "derive"}
    assert used and used <= set(derive.__all__)
    assert not [node.attr for node in attributes if node.attr.startswith("_")]
