"""The code in the README and the manual runs, and so does every example."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from pages import after, blocks, run_commands, run_python_blocks, run_script

import xrte
from xrte.core.spec.status import Status

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLES = [
    path for path in sorted(ROOT.glob("examples/*.py")) if "__main__" in path.read_text("utf-8")
]


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def python(*arguments, folder=None):
    done = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode()


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_blocks_run_and_print_what_their_comments_say(page):
    run_python_blocks(page)


def test_a_promise_is_kept_only_by_whole_words_and_numbers():
    for printed in "12", "-2", "0.2", "2.5", "20", "I2", "":
        assert after("2", printed) is None
    assert after("2", "12 or 2. Next") == ". Next"
    assert after("in the tails", "stronger in the\n  tails") == ""
    assert after("family-wise", "family-\nwise rate") == " rate"
    assert after("[62. 56.]", "[62. 56.]\n") == "\n"


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "console")], ids=lambda p: p.name)
def test_commands_run(page, tmp_path):
    run_commands(page)
    assert list(tmp_path.iterdir())


@pytest.mark.parametrize("script", EXAMPLES, ids=lambda path: path.name)
def test_each_example_draws_its_figure(script, tmp_path):
    # The workers of a cluster import the main script again, which only a real run tries.
    run = python if "LocalCluster" in script.read_text("utf-8") else run_script
    run(script, "--small", "--output", tmp_path)
    assert list(tmp_path.glob("*.png"))


def test_the_reference_has_an_entry_for_every_public_name():
    reference = (ROOT / "docs/api.md").read_text("utf-8")
    entries = set(re.findall(r"^::: xrte\.(\w+)$", reference, re.M))
    assert entries == set(xrte.__all__) - {"__version__"}
    assert "`xrte.__version__`" in reference


def test_the_manual_explains_every_status():
    results = (ROOT / "docs/results.md").read_text("utf-8")
    assert [
        flag for flag in Status if f"| {flag.value} | `{flag.name.lower()}`" not in results
    ] == []


def test_every_work_that_is_cited_is_in_the_list_of_references():
    listed = re.findall(
        r"^- (.*?) \((\d{4})\)", (ROOT / "docs/references.md").read_text("utf-8"), re.M
    )
    known = {(name, year) for authors, year in listed for name in re.findall(r"\w+", authors)}
    # The name next to the year, in "Holm (1979)", "Holm's (1979)" or "(Hoyer et al., 2009)".
    citation = r"\b([A-Z][^\W\d]+)(?:'s| et al\.)?(?: \(|, )((?:19|20)\d\d)[),;]"
    for path in [*PAGES, *ROOT.glob("xrte/**/*.py")]:
        text = re.sub(r"[\s#]+", " ", path.read_text("utf-8"))
        assert set(re.findall(citation, text)) - known == set(), path


def test_a_built_wheel_works_outside_the_checkout(tmp_path):
    python("-m", "build", "--wheel", "--outdir", tmp_path, ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    # The folder that Python starts in comes first on its path, ahead of the editable install.
    site = tmp_path / "site"
    python("-m", "pip", "install", "--no-deps", "--target", site, wheel)
    assert (site / "xrte/py.typed").exists()
    # A kernel is loaded only if it was compiled from the very same source, so this hides nothing.
    for kernel in ROOT.glob("xrte/**/__pycache__/*.nbc"):
        if (folder := site / kernel.parent.relative_to(ROOT)).exists():
            shutil.copy(kernel, folder)
    snippet = blocks(ROOT / "README.md", "python")[0]
    assert str(site) in python("-c", f"{snippet}\nprint(xrte.__file__)", folder=site)
    python("-m", "xrte", "simulate", "linear", "--n", "500", "--output", "a.nc", folder=site)
    options = "--source", "A", "--target", "B", "--plot", "a.png"
    assert "A to B" in python("-m", "xrte", "transfer", "a.nc", *options, folder=site)
    assert (site / "a.png").exists()
