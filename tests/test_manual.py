"""The examples of the README and of docs/ run, and print what they show."""

import re
import shlex
from pathlib import Path

import pytest

import derive
from derive.cli.main import COMMANDS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def examples(page):
    return [
        block
        for block in BLOCK.findall(page.read_text("utf-8"))
        if block[0] in ("toml", "ode", "python", "console")
    ]


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.stem)
def test_examples(page, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    namespace = {"__name__": "example"}
    for language, text in examples(page):
        if language == "python":
            exec(compile(text, page.name, "exec"), namespace)
        elif name := re.match(r"# (\S+\.(?:toml|ode))\n", text):
            Path(name[1]).write_text(text, "utf-8")
            assert derive.load_model(name[1]).states
        elif language == "console":
            for example in text.split("$ derive ")[1:]:
                command, *shown = example.splitlines()
                result = run(*shlex.split(command, comments=True))
                assert result.status == 0, f"derive {command}\n{result.err}"
                assert set(shown) - {"..."} <= set(result.out.splitlines())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_and_source_files_exist(page):
    text = BLOCK.sub("", page.read_text("utf-8"))
    links = [page.parent / target for target in re.findall(r"\]\(([^)#:]+)[)#]", text)]
    sources = [
        ROOT / "derive" / path
        for path in re.findall(r"`(?:derive/)?((?!tests/|derive/)(?:[a-z]+/)+\w+\.py)`", text)
    ]
    assert [path for path in links + sources if not path.exists()] == []


def test_every_page_command_and_public_name_is_documented():
    readme, commands, api = (
        (ROOT / name).read_text("utf-8") for name in ("README.md", "docs/commands.md", "docs/python.md")
    )
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
    assert [name for name in COMMANDS if f"`{name}`" not in commands] == []
    assert [name for name in derive.__all__ if f"`{name}" not in api] == []
