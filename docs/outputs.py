"""Rewrites the outputs that the README and the pages show, and the pictures of their runs.

    python docs/outputs.py [PAGE ...]

A page's Python blocks run in order as one script, but for those after a line `<!-- not run -->`.
A `text` block that comes right after one is its output. The guides to `tune` and `suggest` show
what their commands print, and the first needs a C compiler. It all takes about a minute.
"""

import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PAGES = [
    path.relative_to(ROOT).as_posix()
    for path in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
]
PICTURES = {
    "docs/tutorial.md": "docs/images/tutorial.py",
    "docs/how-to/report.md": "docs/images/report.py",
    "docs/how-to/pareto.md": "docs/images/front.py",
}

BODY = r"(?:(?!```).*\n)*"
OUTPUT = rf"^```text\n(?P<shown>{BODY})```"
PYTHON = re.compile(
    rf"(?m)(?P<skipped><!-- not run -->\s*)?^```python\n(?P<code>{BODY})```(?:\s*{OUTPUT})?"
)
TUNE = re.compile(rf"(?m)^noisyport (?P<code>tune [^`]*\./anneal [^`]*)```(?s:.*?){OUTPUT}")
SUGGEST = re.compile(rf"(?m)^noisyport (?P<code>suggest [^`]*)```(?s:.*?){OUTPUT}")
MARK = "-- end of a block --\n"


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")


def python(folder, *arguments):
    """What Python prints with these arguments. A solver's warning counts as a failure."""
    command = [sys.executable, "-X", "utf8", *arguments]
    ran = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", timeout=300)
    if ran.returncode or "SolverWarning" in ran.stderr:
        raise RuntimeError(ran.stderr)
    return ran.stdout


def noisyport(folder, line):
    program = "import sys, noisyport.cli; sys.exit(noisyport.cli.main(sys.argv[1:]))"
    return python(folder, "-c", program, *shlex.split(line.replace("\\\n", "")))


def python_blocks(text):
    return [block for block in PYTHON.finditer(text) if not block["skipped"]]


def run_python(text, folder):
    """Each Python block of a page, with what it prints. So it is for the other two runners."""
    blocks = python_blocks(text)
    script = "".join(f"{block['code']}print(end={MARK!r})\n" for block in blocks)
    Path(folder, "page.py").write_text(script, encoding="utf-8")
    return list(zip(blocks, python(folder, "page.py").split(MARK)[:-1], strict=True))


def run_tune(text, folder):
    shutil.copytree(ROOT / "examples/tune", folder, dirs_exist_ok=True)
    subprocess.run(re.search(r"(?m)^cc .*", text)[0].split(), cwd=folder, check=True)
    return [(block, noisyport(folder, block["code"])) for block in TUNE.finditer(text)]


def run_suggest(text, folder):
    for name in ("space.toml", "runs.csv"):
        content = re.search(rf"```{Path(name).suffix[1:]}\n({BODY})```", text)[1]
        Path(folder, name).write_text(content, encoding="utf-8")
    return [(block, noisyport(folder, block["code"])) for block in SUGGEST.finditer(text)]


RUNNERS = {"docs/how-to/tune.md": run_tune, "docs/how-to/suggest.md": run_suggest}


def rewrite(page):
    text = read(page)
    with tempfile.TemporaryDirectory() as folder:
        if page in RUNNERS or any(block["shown"] is not None for block in python_blocks(text)):
            for block, printed in reversed(RUNNERS.get(page, run_python)(text, folder)):
                if block["shown"] is not None:
                    text = text[: block.start("shown")] + printed + text[block.end("shown") :]
            print(page, "is unchanged" if text == read(page) else "is rewritten", flush=True)
            (ROOT / page).write_text(text, encoding="utf-8")
        if page in PICTURES:
            python(folder, ROOT / PICTURES[page])
            print(PICTURES[page], "has drawn its pictures", flush=True)


if __name__ == "__main__":
    for name in [
        Path(path).resolve().relative_to(ROOT).as_posix() for path in sys.argv[1:]
    ] or PAGES:
        rewrite(name)
