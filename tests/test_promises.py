"""What users may rely on from one release to the next: names, signatures, flags and files.

Add lines to `samples/surface.txt` as the surface grows, and a sample for each new format. Never
remove or edit either.
"""

import dataclasses
import importlib
import inspect
import json
import re
import shutil
from pathlib import Path

import pytest
import typer

import pep
from methods import GradientDescent, Polyak
from pep.cli.commands import app

SAMPLES = Path(__file__).parent / "samples"
MODULES = (
    "pep",
    "pep.classes",
    "pep.sets",
    "methods",
    "methods.paper",
    "methods.figures",
    "pep.pepit",
)

# Members through which the stages of the engine talk to each other.
INTERNAL = re.compile(
    r"pep\.(Case(\(|\.(formulate|generator|of|outline|may_search|with_params))"
    r"|Case\.(closed_form|confirm|in_catalogue|scalar_params)"
    r"|(Certificate|Conjecture|Design|Oracle|Vector|Result|Run|Solution)\(|Method\.(names|numbers|schedules)"
    r"|Method\.(adapting|completed|entries|horizon|readings|with_values)|Case\.(constants|rule)"
    r"|Problem\.(add_block|remove|slices|switch_off|table)|Result\.(light|question)|Results\.cells"
    r"|Case\.(as_numbers|prefix)|Solution\.(lagrangian|nodes|scalars|sizes|values|weights)"
    r"|Case\.is_standard|classes\.\w+\.(extension|norm))|methods\.(\w+\.advance|\w*Span\.\w+\()"
)


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if not p.name.startswith("_")]
    return re.sub(r"<function [^>]*> at \w+>", "<function>", str(inspect.Signature(bare)))


def surface():
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            is_class = inspect.isclass(thing)
            built = is_class and inspect.isfunction(thing.__init__)
            yield path + (signature(thing) if built or inspect.isfunction(thing) else "")
            if not is_class:
                continue
            inherited = {
                "pep.Method": thing.__base__,
                "pep.classes.SmoothNonconvex": thing.__base__,
            }
            for member, value in (vars(inherited.get(path, thing)) | vars(thing)).items():
                if not member.startswith("_") and inspect.isfunction(getattr(thing, member)):
                    yield f"{path}.{member}{signature(getattr(thing, member))}"
                elif not member.startswith("_") and hasattr(value, "__get__"):
                    yield f"{path}.{member}"
            if dataclasses.is_dataclass(thing):
                names = (field.name for field in dataclasses.fields(thing))
                yield from (f"{path}.{field}" for field in names if not field.startswith("_"))
    for name, command in typer.main.get_command(app).commands.items():
        flags = (flag for parameter in command.params for flag in parameter.opts)
        yield f"pep {name}: {' '.join(sorted(flag for flag in flags if flag.startswith('-')))}"
    yield f"record: {' '.join(sorted(pep.worst_case(Polyak(), 1).record()))}"


def entries(lines):
    """A line of flags or of record keys holds several entries, so a later line can add to it."""
    for line in lines:
        owner, colon, words = line.partition(": ")
        yield from (f"{owner}: {word}" for word in words.split()) if colon else [line]


def extends(new, old):
    """Whether a later signature only adds optional arguments after the earlier ones."""
    new, old = (line.replace(", **options)", ")") for line in (new, old))
    return bool(re.fullmatch(re.escape(old[:-1]) + r"(, (\*|\w+=[^,]+))+\)", new))


def is_inherited(line):
    """A member of a catalogue method may have moved to its base class."""
    found = re.fullmatch(r"methods\.(\w+)\.(\w+)(\(.*\))", line)
    return found and signature(getattr(getattr(pep.methods, found[1]), found[2])) == found[3]


def test_the_public_surface_is_pinned():
    public = list(entries(line for line in surface() if not INTERNAL.match(line)))
    pinned = list(entries((SAMPLES / "surface.txt").read_text().splitlines()))
    current = {line for line in pinned if not any(extends(new, line) for new in pinned)}
    assert set(public) == current - set(filter(is_inherited, current - set(public)))


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("[cit]*.json")), ids=lambda path: path.name)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_stored_instances_and_certificates_still_check(cli, path, encoding):
    Path("saved.json").write_text(path.read_text(), encoding=encoding, newline="\r\n")
    assert cli("check saved.json").status == 0


def test_stored_results_still_resume_and_read_as_steps(tmp_path):
    path = shutil.copy(SAMPLES / "results-1.json", tmp_path)
    stored = json.loads(Path(path).read_text())
    results = pep.sweep(Polyak("1/k"), [1, 2, 3], output=path)
    assert [result.record() for result in results] == stored
    for name in ("results-1.json", "results-1.csv"):
        assert pep.read_steps(SAMPLES / name) == [1, 1 / 2, 1 / 3]


def test_stored_results_with_their_evidence_still_resume(tmp_path):
    path = shutil.copy(SAMPLES / "results-1-verified.json", tmp_path)
    stored = json.loads(Path(path).read_text())
    results = pep.sweep([Polyak(), GradientDescent()], 2, output=path)
    assert results[0].record() == stored[0]
    assert results[1].value == pytest.approx(stored[1]["value"], rel=1e-6)
    assert json.loads(Path(path).read_text())[:2] == stored


def test_a_stored_design_still_resumes(tmp_path):
    lines, path = [], shutil.copy(SAMPLES / "design-1.json", tmp_path)
    found = pep.design(pep.methods.GradientDescent(), 2, output=path, progress=lines.append)
    assert found.steps == pytest.approx(pep.read_steps(SAMPLES / "design-1.json"), rel=1e-4)
    assert not any(" of " in line for line in lines)
