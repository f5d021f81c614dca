"""Tables are read as programs and spreadsheets write them, or refused with the cause."""

import json
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from weakerror.engine.model.reading.fields import SpecError
from weakerror.engine.model.tables.files.reader import MAX_BYTES, parse_table, read_table
from weakerror.engine.model.tables.table import MAX_ROWS, Table

X = tuple(n / 4 - 1 for n in range(9))
V = tuple(1200.5 * x * x + x for x in X)
PLUMED = (
    "#! FIELDS phi file.free der_phi\n#! SET min_phi -pi\n#! SET max_phi pi\n"
    "#! SET nbins_phi 9\n#! SET periodic_phi true\n"
)


def rows(form="{x},{v}"):
    return "".join(form.format(i=i, x=x, v=V[i]) + "\n" for i, x in enumerate(X))


def parse(content):
    return parse_table("t", content if isinstance(content, bytes) else content.encode())


@pytest.mark.parametrize(
    "content",
    [
        rows(),
        PLUMED + rows("  {x}  {v}  0.5"),
        '# gmx\n@ title "PMF"\n@TYPE xydy\n' + rows("{x:e}\t{v} 0.1") + "&\n",
        '@ s0 legend "Pressure"\n@ s1 legend "Potential"\n' + rows("{x} 7 {v}"),
        "sep=;\nx;V\n" + rows("{x};{v};;").replace(".", ",") + ";;\n",
        rows("{x} {v}").replace(".", ","),
        "My scan\n\nx,V\n" + rows('"{x}","{v:,}"'),
        ("x\tV\n" + rows("{x}\t{v}")).encode("utf-16"),
        ("r (Å),V\n" + rows()).replace("\n", "\r").encode("cp1252"),
        "\ufeff" + rows().replace("-", "−"),
        ",a,b\n" + rows("{i},{x},{v}"),
        ",0,1\n" + rows("{i},{x},{v}"),
        '"a" "b"\n' + rows('"{i}" {x} {v}'),
        "Free energy (kJ/mol),error,phi\n" + rows("{v},0.1,{x}"),
        "# V x\n" + rows("{v} {x}"),
        rows("{x:.9E} {v:.9E}").replace("E", "D"),
        "".join(reversed(rows().splitlines(keepends=True))),
        "-2,inf\n" + rows() + "2,inf\n",
        rows() + "0.1,inf\n0.2,nan\n0.3,\n",
        "# distance vs energy\n" + rows("{x} {v} 0.1"),
        "# my free energy\n" + rows("{x} {v} 0.1"),
        f"# Results\n\nAfter 2 runs:\n\n```csv\nx,V\n{rows()}```\n\n1. Check 3 more.\n",
        "# DATE: 2020 UNITS: real\nBOND_1\nN 9 FP 0 0 EQ 0.5\n\n" + rows("{i} {x} {v} 7"),
    ],
)
def test_ordinary_forms_give_the_same_rows(content):
    table = parse(content)
    assert (table.x, table.v) == (X, V)


def test_the_period_and_the_choices_are_reported():
    text = PLUMED + rows("{x} {v} 0")
    assert parse(text).period == (-math.pi, math.pi)
    assert parse(text).columns[1].heading == "file.free"
    assert parse(text.replace("true", "false")).period is None
    walled = parse(text + "2 inf 0\n")
    assert walled.period is None
    assert "left out: 1 of 10, at x = 2" in walled.remarks[-1]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no rows"),
        (b"PK\x03\x04", "save it as CSV"),
        ("0.1,oops\n" + rows(), "line 1 has 'oops'"),
        (rows() + "inf,0.1\n", "x is inf at line 10"),
        (rows() + "2,1,234.5\n", "line 10 should have 2 cells"),
        (rows() + "1,7\n", "line 9 and line 10"),
        (rows() + "&\n" + rows(), "second data set starts at line 11"),
        (rows("{i};1,234"), "1234 or 1.234"),
        (rows("{i},5,2,25"), "could be 4 numbers"),
        (rows("{i} {x} {v}"), "x or the row's number"),
        ("u,y\n" + rows(), "x by its place or V by its name"),
        ("x,V\nn/a,2.5\n" + rows(), "line 2 has 'n/a'"),
        ("0,1\n" + rows(), "a row or the columns' numbers"),
        ("x,PMF,energy\n" + rows("{x},{v},1"), "'PMF'.* or .*'energy'"),
        ("#! FIELDS a b file.free der_a der_b\n" + rows("{x} 0 {v} 0 0"), "values of y"),
        ("#! FIELDS a b c file.free der_a der_b der_c\n" + rows("{x} 0 0 {v} 0 0 0"), "--idw"),
        ('@ xaxis label "Time (ps)"\n' + rows("{i} {v}"), "time series"),
        ('@ title "Umbrella histograms"\n@ yaxis label "count"\n' + rows("{x} 3"), "histogram"),
        ("A\nN 12\n\n" + rows("{i} {x} {v} 0"), "promises N = 12"),
        (2 * ("A\nN 9\n\n" + rows("{i} {x} {v} 0")), "2 LAMMPS tables"),
        (2 * f"```\n{rows()}```\n", "both hold a table"),
        ("#! FIELDS time phi\n" + rows("{i} {x}"), "time series"),
        pytest.param("1 2\n" * (MAX_ROWS + 1), "100,000 rows", id="long"),
        pytest.param(b" " * (MAX_BYTES + 1), "10 MB", id="large"),
    ],
)
def test_refusals_name_the_cause(content, cause):
    with pytest.raises(SpecError, match=cause):
        parse(content)


@pytest.mark.parametrize(("word", "power"), [("R", 1), ("RSQ", 2)])
def test_lammps_spaces_a_pair_tables_distances_by_its_header(word, power):
    table = parse(f"LJ\nN 9 {word} 1.0 3.0\n\n" + rows("{i} 0 {v} 0"))
    assert_allclose(np.array(table.x) ** power, np.linspace(1, 3**power, 9))
    assert table.v == V


def test_a_lammps_dihedral_is_periodic():
    text = "".join(f"{n + 1} {40 * n - 180} {v}\n" for n, v in enumerate(V))
    assert parse(f"DIHEDRAL\nN 9 DEGREES NOF\n\n{text}").period == (-180, 180)


def test_paths(tmp_path):
    path = tmp_path / "well.csv"
    for unusable, cause in ((path, "cannot be read"), (tmp_path, "folder")):
        with pytest.raises(SpecError, match=cause):
            read_table(unusable)
    path.write_text(rows())
    table = read_table(path)
    assert (table.name, table.x, table.v) == ("well.csv", X, V)


@pytest.mark.parametrize(
    "damage",
    [
        {"name": 1},
        {"x": None},
        {"v": [{}] * 9},
        {"period": [0, 1]},
        {"remarks": 3},
        {"columns": [{}, {}]},
    ],
)
def test_damaged_fields_are_refused(damage):
    with pytest.raises(SpecError):
        Table.from_fields(Table.of("t", X, V).to_fields() | damage)


FINITE = st.floats(allow_nan=False, allow_infinity=False)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.dictionaries(FINITE, FINITE, min_size=8, max_size=12), st.sampled_from(",;\t "))
def test_round_trip(points, separator):
    table = parse("".join(f"{x!r}{separator}{v!r}\n" for x, v in points.items()))
    assert list(zip(table.x, table.v, strict=True)) == sorted(points.items())
    assert Table.from_fields(json.loads(json.dumps(table.to_fields()))) == table
    assert hash(pickle.loads(pickle.dumps(table))) == hash(table)
