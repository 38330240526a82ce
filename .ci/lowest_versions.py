"""Print each dependency that a user can install, pinned to the lowest version that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = [names for extra, names in project["optional-dependencies"].items() if extra not in ("dev", "docs")]
for requirement in (each for names in (project["dependencies"], *extras) for each in names):
    if not (bound := re.match(r"([\w.-]+)>=([\d.]+)", requirement)):
        raise SystemExit(f"{requirement} declares no lower bound")
    print(f"{bound[1]}=={bound[2]}")
