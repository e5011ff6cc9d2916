"""The code in the README and the manual runs, and so does every example."""

import re
import shlex
import subprocess
import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import xrte
from xrte.core.spec.status import Status

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLES = [
    path for path in sorted(ROOT.glob("examples/*.py")) if "__main__" in path.read_text("utf-8")
]


def blocks(page, language):
    """Blocks marked ``py`` or ``sh`` are fragments, which need the reader's own files."""
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def run(*command, folder):
    done = subprocess.run([sys.executable, *command], cwd=folder, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode()


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_blocks_run_and_print_what_their_comments_say(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for block in blocks(page, "python"):
        with warnings.catch_warnings(action="ignore", category=xrte.StatusWarning):
            exec(block, namespace)
        printed = capsys.readouterr().out
        for promised in re.findall(r"# prints (.*)", block):
            assert promised in printed
            printed = printed.partition(promised)[2]  # The next must come after this one.
    plt.close("all")


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "console")], ids=lambda p: p.name)
def test_commands_run(page, tmp_path):
    for line in re.findall(r"^\$ (.*)", "".join(blocks(page, "console")), re.M):
        run("-m", *shlex.split(line), folder=tmp_path)
    assert list(tmp_path.iterdir())


@pytest.mark.parametrize("script", EXAMPLES, ids=lambda path: path.name)
def test_each_example_draws_its_figure(script, tmp_path):
    run(script, "--small", "--output", tmp_path, folder=tmp_path)
    assert list(tmp_path.glob("*.png"))


def test_the_paper_is_reproduced_at_a_tiny_size(tmp_path):
    run(ROOT / "examples/paper/run.py", "--size", "tiny", "--output", tmp_path, folder=tmp_path)
    assert len(list(tmp_path.glob("tiny/*.png"))) == 21
    assert len((tmp_path / "tiny/rea.csv").read_text("utf-8").splitlines()) == 1 + 154


def test_the_manual_covers_every_public_name_and_status():
    reference = (ROOT / "docs/api.md").read_text("utf-8")
    assert [name for name in xrte.__all__ if f"xrte.{name}" not in reference] == []
    results = (ROOT / "docs/results.md").read_text("utf-8")
    assert [
        flag for flag in Status if f"| {flag.value} | `{flag.name.lower()}`" not in results
    ] == []


def test_a_built_wheel_works_outside_the_checkout(tmp_path):
    run("-m", "build", "--wheel", "--outdir", tmp_path, ROOT, folder=tmp_path)
    (wheel,) = tmp_path.glob("*.whl")
    # The folder that Python starts in comes first on its path, ahead of the editable install.
    run("-m", "pip", "install", "--no-deps", "--target", tmp_path / "site", wheel, folder=tmp_path)
    site = tmp_path / "site"
    assert (site / "xrte/py.typed").exists()
    snippet = blocks(ROOT / "README.md", "python")[0]
    assert str(site) in run("-c", f"{snippet}\nprint(xrte.__file__)", folder=site)
    run("-m", "xrte", "simulate", "linear", "--n", "500", "--output", "a.nc", folder=site)
    options = "--source", "A", "--target", "B", "--plot", "a.png"
    assert "A to B" in run("-m", "xrte", "transfer", "a.nc", *options, folder=site)
    assert (site / "a.png").exists()
