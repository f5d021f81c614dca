"""A table's stated units are read however they are written, and what was read is said."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from weakerror import SpecError, kinetics, resume, transient
from weakerror.app.cli.main import main
from weakerror.engine.model.caveats import caveats_in
from weakerror.engine.model.reading.quantities import in_bare_numbers
from weakerror.engine.model.reading.table_units import describe_diffusion, describe_potential
from weakerror.engine.model.tables.files.paths import with_table
from weakerror.engine.model.tables.files.reader import parse_table
from weakerror.engine.specs.settings import DYNAMICS
from weakerror.engine.storage.spec_files import open_spec
from weakerror.engine.studies.catalogue import STUDIES
from weakerror.engine.studies.transient.spec import TransientSpec

TABLES = Path(__file__).parents[1] / "tables"
UNITS = {"units": "angstrom,kcal/mol", "temperature": 300}
# In Å, kcal/mol and Å²/ps. A nm is 10 Å, and a cm²/s is 1e4 Å²/ps.
X = np.linspace(2, 18, 17)
V, D = (X - 10) ** 2 / 8, 0.2 + X / 100
IN_NM_AND_CM = X / 10, D / 1e4


def file_of(header, *columns, separator=None):
    separator = separator or next((mark for mark in ";\t," if mark in header[-25:]), " ")
    rows = (separator.join(f"{value:.12g}" for value in row) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows]).encode()


def read(field, content, **more):
    """The table in the problem's units, and the notes on it."""
    settings = {field: parse_table("mine.dat", content, field)} | UNITS | more
    values = in_bare_numbers(settings, {"diffusion": DYNAMICS["diffusion"].dimension})
    table, units = values[field], values.get("units")
    if field == "potential":
        notes = describe_potential(table, units, np.full(len(table.v), True), 1.0)
        return table, [*notes, *table.remarks]
    return table, [
        *describe_diffusion(table, units, more.get("diffusion_units", "")),
        *table.remarks,
    ]


@pytest.mark.parametrize(
    "header",
    [
        "r (nm) D (cm^2/s)",
        "# z [nm]   D [cm^2/s]",
        "# z(nm) D(z)(cm2/s)",
        "r / nm,D / cm^2 s^-1",
        "r / nm  D / cm^2 s^-1",
        "# r/nm D/(cm^2/s)",
        "r_nm,D_cm2_per_s",
        "z_nm diff_cm2_s",
        '"dist.nm","D.cm2.s"',
        "Distance..nm.,D..cm.2.s.",
        "Distance_nm_,Diffusivity_cm_2_s_",
        "distNm,diffCm2PerS",
        "r in nm,D in cm^2/s",
        "# r in nm D in cm^2/s",
        "r,D\nnm,cm^2/s",
        "r;D\n[nm];[cm²/s]",
        "r D\n(nm) (cm^2 s^-1)",
        "# r D\n# nm cm^2 s^-1",
        "r D\n# nm cm^2/s",
        "R (NM),D (CM^2/S)",
        "r (nm),D (cm^2 s^{-1})",
        "$r$ (nm),$D$ (cm$^2$/s)",
        r"r (nm),D ($\mathrm{cm^{2}\,s^{-1}}$)",
        "r {nm};D {cm**2/sec}",
        '"Distance from centre (nm)","Local diffusivity (cm²·s⁻¹)"',
        "# Reaction coordinate (nm) Diffusion coefficient (cm^2/s)",
        "# Distance from the centre [nm] Local diffusivity [cm^2/s]",
        "# z (nm)   D (cm^2/s)\n# ------------\n#",
        "# z (nm)   D (cm^2/s)\n# made with version 2 of our script",
        "# Column 1: z (nm)\n# Column 2: D (cm^2/s)",
        "# 1:z[nm] 2:D[cm^2/s]",
        "# columns: z (nanometers) D (square centimetres per second)",
        "# units: nm cm^2/s",
        '@ xaxis label "z (nm)"\n@ yaxis label "D (cm\\S2\\N/s)"',
        "#! FIELDS z_nm D_cm2_per_s",
    ],
)
def test_a_table_of_d_is_converted_from_any_header(header):
    table, notes = read("diffusion", file_of(header, *IN_NM_AND_CM))
    assert_allclose([table.x, table.v], [X, D])
    assert not caveats_in(notes)


@pytest.mark.parametrize(
    "heading",
    [
        *("D (10^-5 cm^2/s)", "D (1e-5 cm^2/s)", "D [×10⁻⁵ cm²/s]", "D / 10^{-9} m^2 s^-1"),
        *("D (cm^2/s x 1e-5)", "D (nm^2/ns)", "D_1e-5_cm2_per_s", "D/(1E-05 cm2/s)"),
    ],
)
@pytest.mark.parametrize("separator", [",", " "])
def test_a_factor_is_part_of_the_unit(heading, separator):
    content = file_of(f"z (Å){separator}{heading}", X, 10 * D, separator=separator)
    table, notes = read("diffusion", content)
    assert_allclose(table.v, D)
    assert not caveats_in(notes)


@pytest.mark.parametrize(
    ("header", "factor"),
    [
        ("z,D x 10^5 (cm^2/s)", 10),
        ("z,D ×10^-5 (cm^2/s)", 10),
        ("z,D (10^5 cm^2/s)", 1e-9),
        ("z,1000*D (Å^2/ps)", 1000),
        ("z,1000 D (Å^2/ps)", 1000),
        ("z,D x 100 (A^2/ps)", 100),
        ("z,D (Å^2/ps) x 1000", 1000),
        ("z,D/1000 (Å^2/ns)", 1),
        ("# D in units of 1e-5 cm^2/s\nz,D (Å^2/ps)", 1),
        ("# values multiplied by 1e3\nz,D (Å^2/ps)", 1),
        ("z,D*1e5 [cm2/s]", 10),
        ("z,10^5 D / cm^2 s^-1", 10),
        ("# Diffusion coefficient in cm^2/s with a cutoff of 1.2 nm\n# from our run", 1e-4),
        ("# z D", 1),
    ],
)
def test_a_unit_that_is_inferred_or_missing_is_a_warning(header, factor):
    table, notes = read("diffusion", file_of(header, X, factor * D))
    assert_allclose([table.x, table.v], [X, D])
    assert [note.partition(" ")[0] for note in caveats_in(notes)] == ["mine.dat:"]


@pytest.mark.parametrize(
    "heading",
    [
        *("D (furlong^2/blink)", "D / lu^2/s", "D (x10^5 cm^2/s)"),
        *("D (cm/s)", "D (a.u.)", "F (kcal/mol)", "D (square cubic m cubed^4)"),
    ],
)
def test_a_unit_of_d_that_is_not_understood_is_refused(heading):
    with pytest.raises(SpecError, match=r"mine\.dat: D has the unit"):
        read("diffusion", file_of(f"z,{heading}", X, D))


@pytest.mark.parametrize("heading", ["ln(D) (A^2/ns)", "lnD", "log10(D) (um^2/s)", "1/D"])
def test_a_function_of_d_is_refused(heading):
    with pytest.raises(SpecError, match="is a function of D"):
        read("diffusion", file_of(f"z,{heading}", X, D))


@pytest.mark.parametrize("header", ["r (Å),g(r)", "z,P(z)", "z,density"])
def test_a_distribution_in_place_of_v_is_a_warning(header):
    assert "looks like a distribution" in caveats_in(read("potential", file_of(header, X, V))[1])[0]


def test_units_settle_which_column_is_meant():
    content = file_of("z (Å),F (kcal/mol/Å),<dA/dz>,U (kcal/mol)", X, D, D, V)
    assert_allclose(read("potential", content)[0].v, V)
    content = file_of("z_G (Å),G (kcal/mol),z_D (Å),D (Å2/ps)", X, V, X + 1, D)
    assert_allclose([read(f, content)[0].x for f in ("potential", "diffusion")], [X, X + 1])
    content = file_of("r (Å);G (kcal/mol)", X, V).decode().encode("cp1252")
    assert read("potential", content)[0].columns[0].units == ("Å",)


def test_diffusion_units_supplies_a_unit_and_never_overrules_one():
    for header in ("# none", "z,D (blinks)", "z,D (cm2/s)"):
        table, notes = read("diffusion", file_of(header, X, D / 1e4), diffusion_units="cm^2/s")
        assert_allclose(table.v, D)
        assert not caveats_in(notes)
    with pytest.raises(SpecError, match=r"diffusion_units: mine\.dat: the table's header says"):
        read("diffusion", file_of("z,D (m^2/s)", X, D), diffusion_units="cm^2/s")
    with pytest.raises(SpecError, match="is not a length squared"):
        read("diffusion", file_of("z,D", X, D), diffusion_units="cm/s")


@pytest.mark.parametrize("study", STUDIES.values(), ids=STUDIES)
def test_every_study_takes_diffusion_units_or_refuses_it_by_name(study):
    with pytest.raises(SpecError) as refused:
        study.read({"diffusion_units": "cm^2/s"})
    assert refused.value.field == "diffusion_units"
    if "diffusion_units" in study.settings:
        more = {"step": "lm"} if "step" in study.settings else {}
        given = {"potential": (X, V), "diffusion": (X, D / 1e4), "diffusion_units": "cm^2/s"}
        spec = study.read(given | UNITS | more)
        again = study.read(json.loads(json.dumps(spec.to_fields())), stored=True)
        for each in (spec, again):
            assert_allclose(each.to_fields()["diffusion_table"]["v"], D)
        assert again.notes == spec.notes


@pytest.mark.parametrize(
    ("header", "right", "wrong"),
    [
        ("# z (nm)   PMF (kJ/mol)", "nm,kJ/mol", "Å,kJ/mol"),
        ("r (A) F (Kcal/mol)", "Å,kcal/mol", "Å,kJ/mol"),
        ("r [Bohr],E [Hartree]", "bohr,hartree", "bohr,eV"),
        ("x_nm,pmf_kj_mol", "nm,kJ/mol", "nm,kcal/mol"),
        ("x,E (KJ/mol)", "Å,kJ/mol", "Å,kcal/mol"),
        ("x,E (kcal)", "Å,kcal/mol", "Å,kJ/mol"),
        ("x,G / RT", "nm,kT", "nm,kJ/mol"),
        ("x,-ln P", "nm,kT", "nm,kJ/mol"),
        ("distNm,energyKcalMol", "nm,kcal/mol", "nm,kJ/mol"),
        ("x,βF", "nm,kT", "nm,kJ/mol"),
        ("x,F ($k_BT$)", "nm,kT", "nm,eV"),
        ("phi (°),F(phi) (kJ mol-1)", "deg,kJ/mol", "nm,kJ/mol"),
        ("x,V\n-,eV", "nm,eV", "nm,meV"),
        ("r (0.1 nm),V (eV)", "Å,eV", "pm,eV"),
        ("# UNITS: metal", "Å,eV", "Å,kcal/mol"),
        ('@ xaxis label "(nm or deg)"\n@ yaxis label "(k\\sB\\NT)"', "deg,kT", "Å,kT"),
    ],
)
def test_a_table_of_v_must_agree_with_the_units(header, right, wrong):
    table, notes = read("potential", file_of(header, X, V), units=right)
    assert_allclose([table.x, table.v], [X, V])
    assert not caveats_in(notes)
    with pytest.raises(SpecError, match=r"mine\.dat: the table's header says"):
        read("potential", file_of(header, X, V), units=wrong)


@pytest.mark.parametrize("header", ["x,V (blinks)", "x,V / zorks", "# Free energy in kJ/mol"])
def test_a_doubtful_unit_of_v_is_a_warning(header):
    assert caveats_in(read("potential", file_of(header, X, V))[1])[0].startswith("mine.dat: V ")


@pytest.mark.parametrize(
    "header",
    [
        "x,V(x)",
        "# k = 10 kJ/mol, cutoff 1.2 nm, kT = 2.49\n# degrees of freedom by QM/MM and Hartree-Fock",
        "# Potential energy, LJ fluid",
        "# Free energy (kcal/mol) vs distance (Å)",
        "r,V_m",
    ],
)
def test_what_is_no_unit_of_a_column_is_not_taken_for_one(header):
    table, notes = read("potential", file_of(header, X, V, separator=" "))
    assert_allclose([table.x, table.v], [X, V])
    assert not caveats_in(notes)


def test_a_factor_scales_v_only_where_units_are_on():
    content = file_of("r (Å),V (10^-3 kcal/mol)", X, 1000 * V)
    assert_allclose(read("potential", content, units=None)[0].v, V)
    assert_allclose(read("potential", content, units=None, temperature=None)[0].v, 1000 * V)


NAMES = st.sampled_from([("z", "D"), ("r", "D(r)"), ("position", "diffusivity"), ("Z", "Dz")])
LENGTHS = st.sampled_from([("nm", 10), ("Å", 1), ("Angstrom", 1), ("pm", 0.01), ("NM", 10)])
AREAS = st.sampled_from([("cm", 1e16), ("nm", 100), ("m", 1e20), ("Å", 1), ("µm", 1e8)])
TIMES = st.sampled_from([("s", 1e12), ("ps", 1), ("ns", 1e3), ("fs", 1e-3)])
RATIOS = st.sampled_from(["{}^2/{}", "{}2/{}", "{}² {}⁻¹", "{}^2 {}^-1", "{}**2 per {}"])
FACTORS = st.sampled_from([("", 1), ("1e-5 ", 1e-5), ("10^-3 ", 1e-3), ("10⁻² ", 1e-2)])
FORMS = st.sampled_from(["{} ({})", "{}({})", "{} [{}]", "{} / {}", "{} in {}"])


@settings(max_examples=200, derandomize=True, deadline=None)
@given(NAMES, LENGTHS, AREAS, TIMES, RATIOS, FACTORS, FORMS, st.data())
def test_any_header_gives_the_same_d(names, length, area, time, ratio, factor, form, data):
    separator = data.draw(st.sampled_from([",", ";", "\t", " ", "   "]))
    mark, in_a_row = data.draw(st.sampled_from(["", "# ", "% "])), data.draw(st.booleans())
    units = length[0], factor[0] + ratio.format(area[0], time[0])
    lines = [names, units] if in_a_row else [map(form.format, names, units)]
    header = "\n".join(mark + separator.join(cells) for cells in lines)
    rows = X / length[1], D / (factor[1] * area[1] / time[1])
    table, notes = read("diffusion", file_of(header, *rows, separator=separator))
    assert_allclose([table.x, table.v], [X, D])
    assert not caveats_in(notes)


@pytest.mark.parametrize(
    "header", ["# z F D", "z,free energy,diffusivity", "z,a (kcal/mol),b (Å^2/ps)", "# 1:z 2:F 3:D"]
)
def test_one_file_holds_v_and_d_in_either_order(header):
    tables = [parse_table("t", file_of(header, X, V, D), f) for f in ("potential", "diffusion")]
    assert_allclose([table.v for table in tables], [V, D])
    swapped = file_of("D,err,z,G", D, D / 9, X, V)
    assert_allclose([parse_table("t", swapped, f).v for f in ("potential", "diffusion")], [V, D])


def test_one_column_is_not_both_v_and_d(tmp_path):
    np.savetxt(path := tmp_path / "both.dat", np.c_[X, V + 1, D])
    with pytest.raises(SpecError, match="column 2 would be both V and D"):
        TransientSpec.read(with_table({"potential": path, "diffusion": path}))


@pytest.mark.parametrize(
    ("header", "order"),
    [("Energy,y,x", "vyx"), ("#! FIELDS y x file.free", "yxv"), ("y [nm],F,x [nm]", "yvx")],
)
def test_a_surfaces_columns_go_by_their_names(header, order):
    x, y = np.reshape(np.meshgrid(X, X[:9]), (2, -1))
    table = parse_table("t", file_of(header, *map({"x": x, "y": y, "v": x + 100 * y}.get, order)))
    assert_allclose(table.v, np.add(table.x, np.multiply(100, table.y)))


@pytest.mark.parametrize("header", ["x,y,V", "phi,psi,F", "a,b,energy", "# scan"])
def test_scattered_rows_are_refused(header):
    x, y = np.random.default_rng(0).uniform(-1, 1, (2, 200))
    with pytest.raises(SpecError, match="do not lie on a grid"):
        parse_table("t", file_of(header, x, y, x**2 + y**2))


def test_the_periods_of_colvars_and_of_a_bare_lammps_dihedral():
    assert with_table({"potential": TABLES / "colvars.pmf"})["potential"].period == (-180, 180)
    angles = np.arange(-180, 180, 20.0)
    x, y = np.reshape(np.meshgrid(angles + 10, X), (2, -1))
    grid = parse_table("t", file_of("# 2\n# -180 20 18 1\n# 1.5 1 17 0\n", x, y, x * y))
    assert grid.periods == [(-180, 180), None]
    rows = np.arange(1, 19), angles, np.cos(np.radians(angles)), 0 * angles
    dihedral = parse_table("t", file_of("# UNITS: real\nTORSION\nN 18\n", *rows))
    assert dihedral.period == (-180, 180)
    assert [column.units for column in dihedral.columns] == [("deg",), ("kcal/mol",)]


@pytest.mark.parametrize(
    ("potential", "diffusion", "more"),
    [
        ("barrier.dat", "d_spaces.dat", {}),
        ("barrier.dat", "d_scaled.csv", {}),
        ("barrier.dat", "d_bare.dat", {"diffusion_units": "cm^2/s"}),
        ("both_units.csv", "both_units.csv", {}),
    ],
)
def test_the_passage_time_is_the_same_from_each_file(potential, diffusion, more):
    files = {"potential": TABLES / potential, "diffusion": TABLES / diffusion}
    result = kinetics(**files, **UNITS, **more, start=15, target=1, h=5, scheme="euler")
    assert result.exact["passage_time"] == pytest.approx(11632, abs=1)


@pytest.mark.filterwarnings("ignore::weakerror.AccuracyWarning")
def test_what_was_read_is_said_and_is_kept_in_files(tmp_path, capsys):
    line = f"transient --potential {TABLES / 'v_spaces.dat'} --diffusion {TABLES / 'd_bare.dat'}"
    line += " --temperature 300 --diffusion-units 1e-3*cm^2/s --scheme euler --h 1 --horizon 2"
    assert main([*line.split(), "--out", str(tmp_path / "run")]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    notes = resume(tmp_path / "run").notes
    for words in (
        "x is column 1 ('z (nm)'), in nm (from its heading)",
        "V is column 2 ('PMF (kJ/mol)'), in kJ/mol (from its heading)",
        "V spans 3.35 kT, with kT = 2.494 kJ/mol",
        "D is column 2, in 1e-3*cm^2/s (from the setting diffusion_units)",
        "D runs from 6e-07 to 1.99e-06 nm²/ps",
    ):
        assert words in printed
        assert any(words in note for note in notes)
    spec = f'study = "transient"\npotential = "{TABLES / "barrier.dat"}"\nunits = "Å,kcal/mol"\n'
    spec += f'temperature = 300\ndiffusion = "{TABLES / "d_bare.dat"}"\ndiffusion-units = "cm^2/s"'
    (tmp_path / "spec.toml").write_text(spec.replace("\\", "/"), encoding="utf-8")
    assert open_spec(tmp_path / "spec.toml").diffusion_units == "cm^2/s"


def test_atomic_units_survive_a_run_file(tmp_path):
    given = {"potential": "x^2/100", "units": "Bohr,Hartree", "temperature": 300, "diffusion": 1}
    first = transient(**given, h=0.01, horizon=0.02, scheme="lm", out=tmp_path / "run")
    assert resume(tmp_path / "run").spec == first.spec
