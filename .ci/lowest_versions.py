"""Print each dependency in pyproject.toml, pinned to its lower bound, for `pip install -r`."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
for requirement in project["dependencies"]:
    if not (bounded := re.match(r"([\w.-]+)>=([\d.]+)", requirement)):
        sys.exit(f"pyproject.toml gives {requirement} no lower bound.")
    print(f"{bounded[1]}=={bounded[2]}")
