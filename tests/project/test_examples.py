"""Runs the examples, and the code in the README and the docs, as a user would.

`docs/outputs.py` says which blocks of a page run, and rewrites the outputs that a page shows.
"""

import re
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

import noisyport

ROOT = Path(__file__).parents[2]
outputs = SimpleNamespace(**runpy.run_path(str(ROOT / "docs/outputs.py")))
CLAIMS = runpy.run_path(str(ROOT / "tests/project/claims.py"))["CLAIMS"]
PAGES = {page: outputs.read(page) for page in outputs.PAGES}


def words(output):
    """Those that every run prints, whatever its path, its winner and the order of its rows."""
    output = re.sub(r"(?m)^ *(note|caution): .*", "", output)
    varying = {*noisyport.list_solvers(), "only", "to", "yes", "no"}
    return set(re.findall(r"(?<![\w.])[A-Za-z][\w-]*", output)) - varying


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_an_example_runs_in_any_folder(script, tmp_path):
    assert outputs.python(tmp_path, script).strip()


def test_the_index_lists_every_example():
    names = [path.name for path in ROOT.glob("examples/[!_.]*")]
    assert [name for name in names if f"examples/{name}" not in PAGES["docs/examples.md"]] == []


@pytest.mark.parametrize("page", [page for page in PAGES if outputs.python_blocks(PAGES[page])])
def test_the_code_of_a_page_runs_and_bears_out_what_the_page_shows(page, tmp_path):
    ran = outputs.run_python(PAGES[page], tmp_path)
    pairs = [(block["shown"], printed) for block, printed in ran if block["shown"] is not None]
    assert bool(pairs) == (page in CLAIMS), "A page with outputs needs its check in claims.py."
    for shown, printed in pairs:
        assert words(printed) == words(shown), "Run docs/outputs.py to rewrite the page."
    for version in zip(*pairs, strict=True):
        CLAIMS[page](*version)


@pytest.mark.parametrize("page", sorted(PAGES.keys() - {"docs/explanation/architecture.md"}))
def test_the_script_rewrites_every_output_of_a_page(page):
    """Every `text` block is an output, but for the architecture's diagram."""
    text = PAGES[page]
    blocks = outputs.python_blocks(text)
    if page in outputs.RUNNERS:
        blocks = [*outputs.TUNE.finditer(text), *outputs.SUGGEST.finditer(text)]
    assert sum(block["shown"] is not None for block in blocks) == text.count("\n```text\n")


@pytest.mark.parametrize("page", PAGES)
def test_the_links_of_a_page_lead_to_files(page):
    prose = re.sub(r"(?s)```.*?```|`[^`\n]*`", "", PAGES[page])
    targets = re.findall(r"\]\((?!\w+:|#)([^)#\s]+)", prose)
    assert [target for target in targets if not ((ROOT / page).parent / target).exists()] == []
