import os
import tempfile
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure(config):
    # A fresh cache for the run; workers and subprocesses inherit it.
    if "DERIVE_CACHE" not in os.environ:
        cache = tempfile.TemporaryDirectory(prefix="derive-cache-")
        config.add_cleanup(cache.cleanup)
        os.environ["DERIVE_CACHE"] = cache.name


@pytest.fixture
def run(capsys):
    """Run a command in this process; return its status, out and err."""
    from derive.cli.main import main

    def run_command(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run_command
