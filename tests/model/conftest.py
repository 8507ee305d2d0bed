import pytest

from derive.model.load import load_model


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Save text or bytes in the working folder, and load it."""
    monkeypatch.chdir(tmp_path)

    def save_and_load(content, name="m.toml"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return load_model(name)

    return save_and_load
