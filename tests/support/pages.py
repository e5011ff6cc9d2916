"""Running the code on a Markdown page, and scripts, in this process."""

import re
import runpy
import shlex
import sys
import warnings
from contextlib import redirect_stdout
from io import StringIO
from unittest import mock

import matplotlib.pyplot as plt
from typer.testing import CliRunner

import xrte
from xrte import cli


def blocks(page, language):
    """Blocks marked ``py`` or ``sh`` are fragments, which need the reader's own files."""
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def after(promised, printed):
    """What follows `promised` in `printed`, or None if it is there only as a part of something.

    So 2 is not found in 12, -2, 0.2 or 2.5. A line may be wrapped at a space or a hyphen.
    """
    words = r"\s+".join(map(re.escape, promised.split())).replace("-", r"-(?:\n *)?")
    found = re.search(rf"(?<![\w.−-]){words}(?!\w|\.\d)", printed)
    return found and printed[found.end() :]


def run_python_blocks(page):
    """Run them in order. Each must print what its ``# prints`` comments say, in their order."""
    namespace = {}
    for block in blocks(page, "python"):
        with (
            warnings.catch_warnings(action="ignore", category=xrte.StatusWarning),
            redirect_stdout(StringIO()) as output,
        ):
            exec(block, namespace)
        rest = output.getvalue()
        for promised in re.findall(r"# prints (.*)", block):
            rest = after(promised, rest)
            assert rest is not None, f"{promised!r} is missing from:\n{output.getvalue()}"
    plt.close("all")


def run_commands(page):
    for line in re.findall(r"^\$ (.*)", "".join(blocks(page, "console")), re.M):
        program, *arguments = shlex.split(line)
        assert program == "xrte"
        outcome = CliRunner().invoke(cli.app, arguments, catch_exceptions=False)
        assert outcome.exit_code == 0, f"{line}\n{outcome.stderr}"


def run_script(script, *arguments):
    """As ``python script arguments`` would, without the seconds that a new Python takes."""
    with mock.patch.object(sys, "argv", [str(script), *map(str, arguments)]):
        try:
            runpy.run_path(str(script), run_name="__main__")
        except SystemExit as stop:
            if stop.code:
                raise
    plt.close("all")
