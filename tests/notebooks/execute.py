"""Execute the notebooks, and fail on any error or warning: python -m tests.notebooks.execute [--save]."""

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from traitlets.config import Config

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"
CELL_SECONDS = 600
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}


def execute(notebook):
    """Run a notebook in an empty folder, and return what went wrong."""
    # MPLBACKEND=Agg, usual on a server, would leave the figures out.
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as sockets:
        # Sockets in a private folder, where the system has them, so that the kernel opens no port.
        config = Config()
        if os.name == "posix":
            config.KernelManager.update(transport="ipc", ip=f"{sockets}/kernel")
        client = NotebookClient(
            notebook, config=config, timeout=CELL_SECONDS, record_timing=False, coalesce_streams=True
        )
        try:
            client.execute(cwd=folder, env=environment)
        except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
            return [str(error)]
        strays = [f"It left the file {name} behind." for name in os.listdir(folder)]
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return strays + [output.text for output in outputs if output.get("name") == "stderr"]


def save(notebook, path):
    """Write a notebook with its outputs, and with nothing about the machine that ran it."""
    notebook.metadata = nbformat.from_dict(METADATA)
    for cell in notebook.cells:
        cell.metadata.pop("execution", None)
    nbformat.write(notebook, path)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="*", type=Path, help="the notebooks to run (default: all)")
    parser.add_argument("--save", action="store_true", help="keep the outputs of those that pass")
    arguments = parser.parse_args()
    paths = arguments.paths or sorted(NOTEBOOKS.glob("*.ipynb"))
    if not paths:
        parser.error(f"there is no notebook in {NOTEBOOKS}")
    failed = False
    for path in paths:
        started, notebook = time.monotonic(), nbformat.read(path, as_version=4)
        problems = execute(notebook)
        print(f"{path.name}: {'FAILED' if problems else 'passed'} in {time.monotonic() - started:.0f} s")
        if problems:
            failed = True
            print(*problems, sep="\n", file=sys.stderr)
        elif arguments.save:
            save(notebook, path)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
