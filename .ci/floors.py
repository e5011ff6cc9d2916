"""Print each requirement of the library and of its cluster extra, pinned to its lower bound."""

import tomllib
from pathlib import Path

with (Path(__file__).parents[1] / "pyproject.toml").open("rb") as file:
    project = tomllib.load(file)["project"]
for requirement in *project["dependencies"], *project["optional-dependencies"]["cluster"]:
    print(requirement.replace(">=", "=="))
