import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from derive.errors import either
from derive.model import load
from derive.model.formats import FORMATS, WRITERS, Format
from derive.model.load import load_model, save_model
from tests.model.helpers import refusal, toml


@pytest.mark.parametrize("suffix", WRITERS)
def test_what_a_writer_wrote_is_recognised_without_its_suffix(suffix, tmp_path):
    model = toml('equations = "x\' = -k*x"\n[parameters]\nk = 2')
    save_model(model, tmp_path / f"m{suffix.upper()}")
    again = load_model((tmp_path / f"m{suffix.upper()}").rename(tmp_path / "m.txt"))
    assert (again.states, again.parameters) == (model.states, model.parameters)


def test_only_the_last_format_takes_any_text():
    assert [row for row in FORMATS if not row.sniffer] == [FORMATS[-1]]


def test_a_new_format_needs_only_a_row_and_a_reader(read, monkeypatch, tmp_path):
    def read_link(source, name):
        return toml(source.path.with_name(source.text.split()[1]).read_text())

    rows = (
        Format("link", (".link", ".xml"), r"\A<link", "link.read_link"),
        Format("other", (".xml",), "<other", ""),
    )
    monkeypatch.setitem(sys.modules, "derive.model.formats.link", SimpleNamespace(read_link=read_link))
    monkeypatch.setattr(load, "FORMATS", (*rows, *FORMATS))
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "beside").write_text('equations = "u\' = -u"')
    for name in ("in/m.link", "in/m.xml", "in/m.txt"):
        model = read("<link beside />", name)
        assert (model.state_names, model.source) == (("u",), str(Path(name)))
    assert refusal(save_model, model, "m.link").endswith("End its name in .toml or .ode.")


def test_choices_are_listed_as_in_a_sentence():
    assert [either("abc"[:n]) for n in (1, 2, 3)] == ["a", "a or b", "a, b or c"]
