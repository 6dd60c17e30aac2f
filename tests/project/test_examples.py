"""Runs the examples, and the code in the README and the docs, as a user would.

A page's Python blocks run in order as one script, but for those after a line `<!-- not run -->`.
A `text` block that comes right after one is its output.
"""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import noisyport

ROOT = Path(__file__).parents[2]
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for path in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
}
BODY = r"((?:(?!```).*\n)*)```"
BLOCK = re.compile(rf"(?m)(<!-- not run -->\s*)?^```python\n{BODY}(?:\s*^```text\n{BODY})?")
NUMBER = re.compile(r"-?\d+(?:,\d{3})*\.?\d*(?:e[-+]?\d+)?")
MARK = "-- end of a block --"


def run(script, folder):
    command = [sys.executable, "-X", "utf8", script]
    ran = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", timeout=300)
    assert ran.returncode == 0, ran.stderr
    assert "SolverWarning" not in ran.stderr
    return ran.stdout


def blocks(page):
    return [(code, shown) for skipped, code, shown in BLOCK.findall(PAGES[page]) if not skipped]


def parts(output):
    """Its words and its numbers. Another BLAS gives a seed another path, and another winner."""
    names = "|".join(sorted(noisyport.list_solvers(), key=len, reverse=True))
    output = re.sub(rf"\b({names})\b(#\d+)?", "SOLVER", output)
    numbers = [float(number.replace(",", "")) for number in NUMBER.findall(output)]
    return "".join(NUMBER.sub("#", output).split()), numbers


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_an_example_runs_in_any_folder(script, tmp_path):
    assert run(script, tmp_path).strip()


def test_the_readme_has_an_example_with_its_output():
    assert any(shown for _, shown in blocks("README.md"))


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)])
def test_the_code_of_a_page_runs_and_prints_what_the_page_shows(page, tmp_path):
    script = "".join(f"{code}print({MARK!r})\n" for code, _ in blocks(page))
    (tmp_path / "page.py").write_text(script, encoding="utf-8")
    outputs = run("page.py", tmp_path).split(MARK)[:-1]
    for (_, shown), printed in zip(blocks(page), outputs, strict=True):
        if shown:
            (words, numbers), (real_words, real_numbers) = parts(shown), parts(printed)
            assert real_words == words, printed
            assert real_numbers == pytest.approx(numbers, rel=0.3, abs=0.5), printed


@pytest.mark.parametrize("page", PAGES)
def test_the_links_of_a_page_lead_to_files(page):
    prose = re.sub(r"(?s)```.*?```|`[^`\n]*`", "", PAGES[page])
    targets = re.findall(r"\]\((?!\w+:|#)([^)#\s]+)", prose)
    assert [target for target in targets if not ((ROOT / page).parent / target).exists()] == []
