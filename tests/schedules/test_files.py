import csv
import io
import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pep.errors import InputError
from pep.io.step_files.reading import MAX_BYTES, parse_steps, read_schedule, read_steps
from pep.io.step_files.tables import Stored

STEPS = [0.5, -0.25, 2.0]
MOMENTUM = [0.0, 0.1, 0.2]


def short(value):
    return ascii(value)[:40]


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "steps.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


def record(steps, momentum=None, **changes):
    fields = {"format": 1, "kind": "result", "method": "polyak", "N": len(steps), "value": 0.3}
    return fields | {"assumes": "a; b, c", "steps": steps, "momentum": momentum} | changes


def as_csv(records, delimiter=","):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter)
    writer.writerow(records[0])
    for fields in records:
        writer.writerow(
            " ".join(map(str, v)) if isinstance(v, list) else v for v in fields.values()
        )
    return text.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        # Columns and rows
        "0.5\n-0.25\n2",
        "0.5\r-0.25\r2\r\x1a",
        "0.5,\r\n-0.25,\r\n2,\r\n",
        "0.5,-0.25,2",
        "0.5,\t-0.25, 2,",
        "0.5;-0.25;2",
        "0.5\t-0.25\t2",
        "  0.5   -0.25\xa02 ",
        ",,\n,0.5,\n,-0.25,\n,,\n,2,\n",
        # Spellings of numbers
        "０．５\n-0.25\n2",
        "1/2\n−1/4\n+2.",
        "5e−1\n-.25\n0.2D+01",
        "0,5\n-0,25\n2",
        "0,5 -0,25 2,0",
        "0,5;-0,25;2",
        "5,0E-01\t-0,25\t2",
        '"0,5","-0,25","2"',
        '"step"\n"0,5"\n"-0,25"\n"2"',
        # Titles, headers and comments
        "step\n0.5\n-0.25\n2",
        "Steps for N = 3; c = 0.5, tuned\n\nh_k\n---\n0.5\n-0.25\n2",
        "Run 3\n0.5\n-0.25\n2",
        "3 steps\n0.5\n-0.25\n2",
        "2024-05-01\n0.5\n-0.25\n2",
        "[steps]\n0.5\n-0.25\n2",
        "Steps, tuned\n0.5,-0.25,2",
        "h1,h2,h3\n0.5,-0.25,2",
        "steps\n0.5 -0.25 2",
        "# made today\n0.5 # first\n\n% 7\n-0.25\n// 8\n2\n# end",
        # Numbered steps
        "1,0.5\n2,-0.25\n3,2",
        "0 0,5\n1 -0,25\n2 2",
        "1,2,3\n0.5,-0.25,2",
        "k,0,1,2\nstep,0.5,-0.25,2",
        "steps: 0.5 -0.25 2",
        "step,k\n0.5,1\n-0.25,2\n2,3",
        "step,lr\n1,0.5\n2,-0.25\n3,2",
        "Step,Value\n1,0.5\n2,-0.25\n3,2",
        "Step schedule\n1 0.5\n2 -0.25\n3 2",
        "k step size\n1 0.5\n2 -0.25\n3 2",
        "Nr.;Schrittweite\n1;0,5\n2;-0,25\n3;2",
        'sep=;\nk;"step\nsize"\n1;0,5\n2;-0,25\n3;2',
        'k,step\n1,"0,5"\n2,"-0,25"\n3,2',
        "B,1.0\nname,step (R/B),gap\na,0.5,3\nb,-0.25,\nc,2,1",
        "| k | step |\n|---|---|\n| 1 | 0.5 |\n| 2 | -0.25 |\n| 3 | 2 |",
        ",0\n0,0.5\n1,-0.25\n2,2.0",
        '"","x"\n"1",0.5\n"2",-0.25\n"3",2',
        # Lists
        "[0.5, -0.25, 2]",
        "```json\n[0.5, -0.25, 2]\n```\n",
        '// tuned\n["1/2", -2.5e-1,\n 2]',
        "[ 0.5  -0.25\n  2.  ]",
        "[1/2, -.25, 2,]",
        '{"steps": [0.5, -0.25, 2]}',
    ],
    ids=short,
)
def test_reads_like_the_clean_file(text):
    assert parse_steps(text) == STEPS


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("7", [7]),
        ("1,2,3", [1, 2, 3]),
        ("1, 5", [1, 5]),
        ("1,0.5", [1, 0.5]),
        ("0\n0.5", [0, 0.5]),
        ("0,05", [0.05]),
        ("1,50e-01\n2,50e-01", [0.15, 0.25]),
        ("k,step\n1,0.5", [0.5]),
        ("k,step\n1,5\n2,25", [5, 25]),
        ("step\n1,5\n2,25", [1.5, 2.25]),
        ("1,414;2;1,414", [1.414, 2, 1.414]),
        ("1 1\n2 2\n3 3", [1, 2, 3]),
        ("1 2\n0.5 0.3", [0.5, 0.3]),
        ("1 0.5\n2 0.3", [0.5, 0.3]),
        ("step,momentum\n1,0\n2,0", [1, 2]),
        ("1\n" * 1000, [1] * 1000),
    ],
    ids=short,
)
def test_close_calls(text, expected):
    assert parse_steps(text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("# nothing\n\n", "empty"),
        ("[]", "empty"),
        ("k,step\n", "line 1.*no line of numbers"),
        ("0.5\n\noops\n0.2", "line 3: 'oops' is not a number"),
        ("0.5\n0.2\ntotal 0.7", "line 3: 'total' is not a number"),
        ("step\noops\n0.2", "line 2: 'oops'"),
        ("0.5\nnan", "line 2.*not finite"),
        ("0.5\n1e999", "line 2.*not finite"),
        ("0.5\n1/0", "line 2.*divides by zero"),
        ("0.5\n#DIV/0!\n0.2", "line 2.*not a number"),
        ("0.5\n50%", "line 2.*not a number"),
        ("1\xa0000", "line 1"),
        ('0.5\n""\n0.2', "line 2.*missing"),
        ("0.5,,0.2", "line 1.*missing"),
        (",0.5,0.2", "line 1.*missing"),
        ('""\n0.5', "line 1.*missing"),
        ("1,\n2,\n3,", "line 1.*step missing"),
        ("0,oops\n1,0.5\n2,0.2", "line 1.*header"),
        ("1,NaN\n2,0.5\n3,0.2", "line 1.*finite"),
        ("about 0.5\n0.2", "line 1.*header"),
        ("k,step\n1,0.5\n2,\n3,0.2", "line 3.*missing"),
        ("k,step\n1,0,5\n2,0,2", "line 2.*no heading"),
        ("1,5\n2,25", "line 1.*ambiguous"),
        ("1,5", "line 1.*ambiguous"),
        ("0,5,0,25", "line 1.*ambiguous"),
        ("1,5, 1,25", "line 1.*ambiguous"),
        ("1,250\n1,500", "line 1.*thousands"),
        ("0,5;1.250", "line 1.*decimal point"),
        ("0.5\n0,25\n0.1", "line 2.*2 cells"),
        ("0.5,0.1\n0.4,0.2", "line 1.*ambiguous"),
        ("1,0.5\n2,0.4\n4,0.3", "line 3.*ambiguous"),
        ("k,step\n1,0.5\n3,0.4\n2,0.3", "line 3.*out of sequence"),
        ("1,0.5,0.1\n2,0.4,0.2\n3,0.3,0.3", "line 1.*several columns"),
        ("k,h,t\n1,0.5,0.1\n2,0.4,0.2", "line 1.*several columns"),
        ("step,gap\n1,0.5\n2,0.4", "line 1.*steps or their numbers"),
        ("Steps, tuned\n0.5,0.3", "line 1.*title"),
        ("k,momentum\n1,0.5\n2,0.4", "no steps"),
        ("O.5,0.3,0.2", "line 1: 'O.5'"),
        ("[0.5, NaN]", "item 2.*not a finite"),
        ("[0.5, true]", "item 2.*not a finite"),
        ("[0.5, null]", "item 2.*not a finite"),
        ('["1,250"]', "item 1"),
        ("[[1, 0.5], 2]", "nested"),
        ("[" * 100_000, "nested too deeply"),
        ("[0.5,\n0.2", "line 1.*cut short"),
        ('{"steps": [1], "steps": [2]}', "twice"),
        ('{"steps": 0.5}', "not a list"),
        ('{"steps": [1, 2], "momentum": [1]}', "one for each step"),
        ('{"format": 1, "kind": "certificate", "steps": [1]}', "not a result"),
        ("method,N,steps,momentum\npolyak,3,0.5 0.2", "line 2.*cut short"),
        ("1\n" * 1001, "1,000 steps"),
        ("1\n" * 30_000, "1,000 steps"),
        ("1 " * 1001, "1,000 steps"),
        ("1 " * 5000, "1,000 steps"),
        (str([1] * 1001), "1,000 steps"),
    ],
    ids=short,
)
def test_refused_in_one_line(text, message):
    with pytest.raises(InputError, match=message) as caught:
        parse_steps(text)
    assert "\n" not in str(caught.value)
    assert len(str(caught.value)) < 250


@pytest.mark.parametrize(
    "first",
    ["0.5x", "O.5", "0..5", "1e", "=1/3", "h1=0.5", "sqrt(2)", "NaN", "-inf", "#N/A", "?", "h 0.5"],
)
def test_a_faulty_first_value_is_not_taken_for_a_header(first):
    with pytest.raises(InputError, match="line 1"):
        parse_steps(f"{first}\n0.25\n0.125")


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac-roman"],
)
def test_encodings(saved, encoding):
    assert read_steps(saved("Schrittgröße\r\n0,5\r\n-0,25\r\n2".encode(encoding))) == STEPS
    assert read_steps(str(saved("0.5\n-0.25\n2".encode(encoding)))) == STEPS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PK\x03\x04\x14\x00", "save the steps as CSV"),
        (b"\x93NUMPY\x01\x00", "damaged"),
        (bytes(range(256)), "binary"),
        (b"\xff\xfe1\x002", "damaged"),
        (b"", "empty"),
        (b" " * (MAX_BYTES + 1), "5 MB"),
    ],
    ids=short,
)
def test_files_that_are_not_step_files(saved, content, message):
    with pytest.raises(InputError, match=f"steps.txt.*{message}"):
        read_steps(saved(content))


def test_paths_that_cannot_be_read(tmp_path, saved):
    for path, message in [
        (tmp_path / "absent", "does not exist"),
        (tmp_path, "directory"),
        (saved("1") / "below", "cannot be read"),
    ]:
        with pytest.raises(InputError, match=message):
            read_steps(path)


@pytest.mark.parametrize(
    "text",
    [
        "k,step,momentum\n1,0.5,0\n2,-0.25,0.1\n3,2,0.2",
        "Beta;h\n0;0,5\n0,1;-0,25\n0,2;2",
        "# step beta\n0.5 0\n-0.25 0.1\n2 0.2",
        "step,0.5,-0.25,2\nmomentum,0,0.1,0.2",
    ],
    ids=short,
)
def test_momentum_column(saved, text):
    assert read_schedule(saved(text)) == Stored(STEPS, MOMENTUM)


@pytest.mark.parametrize("write", [json.dumps, as_csv, lambda records: as_csv(records, ";")])
def test_our_own_output(saved, write):
    def read(*records):
        return read_schedule(saved(write(records)))

    assert read(record(STEPS)) == Stored(STEPS, None)
    assert read(record([0.5])) == Stored([0.5], None)
    assert read(record(STEPS, [0, 0, 0])) == Stored(STEPS, None)
    assert read(*(record(STEPS[:n], MOMENTUM[:n]) for n in (0, 3, 1))) == Stored(STEPS, MOMENTUM)
    for other in (record([0.4]), record(STEPS, MOMENTUM)):
        with pytest.raises(InputError, match="several schedules"):
            read(record(STEPS), other)
    with pytest.raises(InputError, match=r"format 2.*upgrade"):
        read(record(STEPS, format=2))


@settings(max_examples=100)
@given(
    steps=st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=2, max_size=6),
    delimiter=st.sampled_from(",;\t "),
    numbered=st.booleans(),
    sideways=st.booleans(),
    header=st.sampled_from(["", "tuned steps, N = 5"]),
)
def test_savetxt_round_trip(steps, delimiter, numbered, sideways, header):
    table = np.array([range(1, len(steps) + 1), steps] if numbered else [steps])
    text = io.StringIO()
    np.savetxt(text, table if sideways else table.T, delimiter=delimiter, header=header)
    assert parse_steps(text.getvalue()) == steps
    if delimiter in ";\t":
        assert parse_steps(text.getvalue().replace(".", ",")) == steps


@settings(max_examples=500)
@given(
    st.lists(st.sampled_from([*'012.,,;\t \n\n"#/-[]', "k", "step", "beta", "sep="]), max_size=14)
)
def test_any_text_gives_finite_steps_or_an_input_error(pieces):
    try:
        steps = parse_steps("".join(pieces))
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert steps
        assert all(map(math.isfinite, steps))
