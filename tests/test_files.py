import os

import pytest

from derive.errors import InputError
from derive.files import MARK, write_output


def test_a_foreign_file_is_never_replaced_even_through_a_link(tmp_path):
    (tmp_path / "thesis.tex").write_text("mine")
    (tmp_path / "link.tex").symlink_to("thesis.tex")
    for name in ("thesis.tex", "link.tex"):
        with pytest.raises(InputError, match="did not generate it"):
            write_output(tmp_path / name, f"% {MARK}")
    assert (tmp_path / "thesis.tex").read_text() == "mine"


@pytest.mark.parametrize("first", [f"% {MARK}\n1", "t,V\n0,1\n"])
def test_our_own_file_is_replaced(tmp_path, first):
    path = write_output(tmp_path / "new" / "out", first)
    assert write_output(path, "second").read_text() == "second"


def test_an_unmarked_file_is_kept_once_it_is_edited(tmp_path):
    path = write_output(tmp_path / "model.toml", "a = 1")
    path.write_text("a = 2")
    with pytest.raises(InputError):
        write_output(path, "a = 1")


def test_an_interrupted_write_leaves_the_old_file_and_no_draft(tmp_path, monkeypatch):
    path = write_output(tmp_path / "out", f"{MARK} 1")

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(os, "replace", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_output(path, f"{MARK} 2")
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("out", f"{MARK} 1")]


@pytest.mark.parametrize("target", [".", "file/inside"])
def test_an_impossible_place_is_bad_input(tmp_path, target):
    (tmp_path / "file").write_text("x")
    with pytest.raises(InputError, match="folder"):
        write_output(tmp_path / target, "text")
