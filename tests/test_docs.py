"""The manual's examples print what the pages say, and its links lead somewhere.

A page runs from top to bottom in an empty directory:

| block     | what happens                                                                 |
|-----------|------------------------------------------------------------------------------|
| `python`  | runs in the page's namespace; a `text` block right after it is its output    |
| `console` | `$ pep …` and `$ scripts/run …` run; `$ cat FILE` shows a file, or makes it  |
| others    | nothing                                                                      |

In the output shown, a line `...` stands for any number of lines.
"""

import csv
import doctest
import inspect
import io
import math
import re
import shlex
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from fractions import Fraction
from pathlib import Path
from types import ModuleType

import nbclient
import nbformat
import pytest

import pep
from pep.cli import main
from pep.steps import BY_NAME

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```\n(?:\s*^```text\n(.*?)^```\n)?", re.M | re.S)
NUMBER = re.compile(r"(?<![\w.])(-?\d+/[1-9]\d*|-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)(?!\w)")
ROUND_OFF = re.compile(r"\de[-+]\d\d")  # as the rel. error column prints it
CLOSE = 1e-5
# The place of a flat minimum, and the margin that an instance gives up, have fewer stable digits.
ROUGH = dict.fromkeys(("design", "instance", "check"), 1e-3)


def same_line(shown, printed, tolerance):
    ours, theirs = (NUMBER.split(" ".join(line.split())) for line in (shown, printed))
    return ours[::2] == theirs[::2] and all(
        (ROUND_OFF.fullmatch(a) and ROUND_OFF.fullmatch(b))
        or before.endswith('"seconds": ')
        or math.isclose(Fraction(a), Fraction(b), rel_tol=tolerance, abs_tol=1e-9)
        for before, a, b in zip(ours[::2], ours[1::2], theirs[1::2], strict=False)
    )


def agrees(shown, printed, tolerance=CLOSE):
    lines = printed.splitlines()
    reached = {0}  # the numbers of printed lines that the shown lines so far can account for
    for line in shown.splitlines():
        if line.strip() == "..." and reached:
            reached = set(range(min(reached), len(lines) + 1))
        else:
            reached = {
                k + 1 for k in reached if k < len(lines) and same_line(line, lines[k], tolerance)
            }
    return len(lines) in reached


def run_python(source, namespace):
    with redirect_stdout(io.StringIO()) as out:
        exec(compile(source, "<example>", "exec"), namespace)
    return out.getvalue()


def run_command(words, shown):
    """What a terminal shows. Only an example that shows an error may fail."""
    if words[0] == "cat":
        if not Path(words[1]).exists():
            Path(words[1]).write_text(shown, encoding="utf-8")
        return Path(words[1]).read_text(encoding="utf-8")
    target = Path(words[-1]) if words[-2:-1] == [">"] else None
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        status = main(words[1:-2] if target else words[1:])
    assert (status != 0) == shown.startswith("error:"), f"{shlex.join(words)}\n{err.getvalue()}"
    if target:
        target.write_text(out.getvalue(), encoding="utf-8")
    return ("" if target else out.getvalue()) + (err.getvalue() if status else "")


def examples(text, namespace):
    """Run a page. Yields each example, the output shown, the output printed and the tolerance."""
    for block in BLOCK.finditer(text):
        language, body, shown = block.groups()
        if language == "python":
            yield body, shown or "", run_python(body, namespace), CLOSE
        if language == "console":
            for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", body, re.M):
                if command.startswith(("pep ", "scripts/run ", "cat ")):
                    words = shlex.split(command)
                    yield command, shown, run_command(words, shown), ROUGH.get(words[1], CLOSE)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_print_what_the_page_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    module = ModuleType("example")  # dataclasses look their module up
    monkeypatch.setitem(sys.modules, module.__name__, module)
    text = page.read_text(encoding="utf-8")
    for example, shown, printed, tolerance in examples(text, vars(module)):
        assert agrees(shown, printed, tolerance), f"{example}\nshown:\n{shown}printed:\n{printed}"


@pytest.mark.parametrize(
    ("shown", "printed", "expected"),
    [
        ("a  0.5000001 4e-11", "a 0.5 2e-09", True),
        ("a 0.5001", "a 0.5", False),
        ("tight", "bracket", False),
        ("x1", "x2", False),
        ("<= 3/4.", "<= 6000009/8000000.", True),
        ("a\n...\nd", "a\nb\nc\nd", True),
        ("a\n...\nc", "a\nb\nc\nd", False),
        ("b\n...", "a\nb", False),
        ("", "a", False),
    ],
)
def test_the_comparison_tells_outputs_apart(shown, printed, expected):
    assert agrees(shown, printed) == expected


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page))):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert not broken


def test_the_readme_lists_every_page():
    readme = prose(PAGES[0])
    assert not [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme]


def test_the_notebook_runs_and_shows_tables(tmp_path):
    notebook = nbformat.read(ROOT / "docs" / "tour.ipynb", as_version=4)
    nbformat.validate(notebook)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert all(cell.execution_count for cell in cells)
    assert sum(bool(cell.outputs) for cell in cells) >= 8
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=120)
    shown = [output.get("data", {}) for cell in cells for output in cell.outputs]
    assert sum("<table" in data.get("text/html", "") for data in shown) >= 4
    assert any("image/png" in data for data in shown)


@pytest.mark.parametrize("name", [n for n in pep.__all__ if inspect.isfunction(getattr(pep, n))])
def test_a_public_function_has_its_arguments_and_a_working_example(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(function := getattr(pep, name))
    assert not [p for p in inspect.signature(function).parameters if f"{p}: " not in text]
    example = doctest.DocTestParser().get_doctest(text, {"pep": pep}, name, None, 0)
    assert doctest.DocTestRunner().run(example) == (0, len(example.examples))
    assert example.examples


@pytest.mark.parametrize("kind", [pep.Model, pep.Oracle])
def test_the_example_of_a_class_works(kind):
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(kind), {"pep": pep}, "", None, 0)
    assert doctest.DocTestRunner().run(example) == (0, len(example.examples))
    assert example.examples


def test_every_public_member_has_a_docstring():
    surface = (ROOT / "tests" / "samples" / "surface.txt").read_text()
    members = {
        f"{kind}.{name}": getattr(getattr(pep, kind), name, None)
        for kind, name in re.findall(r"^pep\.([A-Z]\w+)\.(\w+)", surface, re.M)
    }
    code = {k: v for k, v in members.items() if inspect.isfunction(v) or isinstance(v, property)}
    assert len(code) > 50
    assert not [name for name, member in code.items() if not inspect.getdoc(member)]


def test_each_call_of_an_oracle_has_its_help():
    assert all(step.help for step in BY_NAME.values())
    f = pep.Model().function(pep.classes.Convex())
    assert inspect.getdoc(f.subgradient).startswith("A subgradient at x")


def test_the_site_builds_without_a_warning(tmp_path):
    subprocess.run([sys.executable, ROOT / "scripts" / "manual.py", tmp_path], check=True)
    assert "<mfrac>" in (tmp_path / "docs" / "concepts.html").read_text("utf-8")
    reference = (tmp_path / "api" / "pep.html").read_text("utf-8")
    assert "Search for the worst case in" in reference
    assert "with_params" not in reference
    assert not re.search(r"<em>[^<]*[‖⟨⟩]", (tmp_path / "docs" / "classes.html").read_text("utf-8"))


def test_the_table_for_any_norms_is_that_of_the_figure():
    with (ROOT / "figures" / "any-norms.csv").open() as file:
        drawn = {(row["series"], row["x"]): float(row["y"]) for row in csv.DictReader(file)}
    page = prose(ROOT / "docs" / "searches.md").split("### ")[1]
    lines = re.findall(r"^\| (\d+) \| (\S+) \| (\S+) \| (\S+) \|$", page, re.M)
    assert len(lines) >= 8
    for N, *shown in lines:
        numbers = [drawn[name, N] for name in ("polyak", "attained", "upper bound")]
        assert list(map(float, shown)) == pytest.approx(numbers, abs=1e-6)


def test_the_core_can_be_read_in_an_afternoon():
    text = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    core = re.findall(r"(?m)^\| \d+ \| \[`(.*?)`\]", text)
    lines = sum(len((ROOT / "pep" / name).read_text("utf-8").splitlines()) for name in core)
    assert 0 < len(core) <= 15
    assert lines <= 3500


def test_the_files_that_the_architecture_names_exist():
    text = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    names = re.findall(r"`(\w+/[\w/]+\.py)`", text)
    assert names
    assert [n for n in names if not (ROOT / n).exists() and not (ROOT / "pep" / n).exists()] == []
