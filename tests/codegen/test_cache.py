"""Proofs must never run on code that an older generator wrote."""

import shutil

import pytest

from derive.codegen import cache
from tests.models import brusselator


@pytest.fixture
def installation(tmp_path, monkeypatch):
    for source, name in ((cache._PACKAGE, "derive"), (cache.TEMPLATES, "templates")):
        shutil.copytree(source, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(cache, "_PACKAGE", tmp_path / "derive")
    monkeypatch.setattr(cache, "TEMPLATES", tmp_path / "templates")
    monkeypatch.setattr(cache, "_generator_digest", cache._generator_digest.__wrapped__)
    return tmp_path


@pytest.mark.parametrize(
    "path",
    [
        "derive/symbolic/deep/down.py",
        "derive/codegen/deep/down.py",
        "derive/arithmetic/deep/down.py",
        "derive/model/deep/down.py",
        "templates/deep/down.py.j2",
    ],
)
def test_a_generator_file_in_a_subfolder_changes_the_key(installation, path):
    file, sources = installation / path, []
    file.parent.mkdir(parents=True)
    for text in ("first", "second"):
        file.write_text(text)
        sources.append(cache.cached_source(brusselator(), "part", lambda text=text: text))
    assert sources == ["first", "second"]
    assert cache.cached_source(brusselator(), "part", pytest.fail) == "second"
