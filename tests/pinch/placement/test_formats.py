"""What MATLAB, Octave, NumPy, pandas and spreadsheets save, and tables that invite a misreading.

The octave_* files in files/ were written by GNU Octave 7.3.
"""

import re
import shlex
import tracemalloc
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.io import savemat

import pinch
from tests.pinch.placement.test_files import read, saved

FILES = Path(__file__).with_name("files")
U = [[5, 20], [24, 1.5], [38, 25]]
FRAME = pd.DataFrame(U, columns=["x", "y"])


def following_advice(path, condition, **options):
    """Read with the setting that the refusal offers after the words `condition`."""
    with pytest.raises(pinch.InputError) as refusal:
        read(path, **options)
    key, value = re.search(
        rf"{condition}.*?placement\.(\w+)=(\[.*?\]|\w+)", str(refusal.value)
    ).groups()
    assert shlex.split(value) == [value]
    return read(path, **options, **{key: yaml.safe_load(value)})


@pytest.mark.parametrize(
    "name",
    [
        "struct_users.mat",
        "version_7_3.mat",
        "arrays.npz",
        "records.json",
        "octave_text.mat",
        "octave_workspace.mat",
        "octave_struct_array.mat",
        "octave_cell.mat",
        "octave_ascii.mat",
        "octave_v4.mat",
        "octave_v7.mat",
        "octave_zip.mat",
    ],
)
def test_files_that_hold_three_users(name):
    assert read(FILES / name) == [U]


def test_octaves_pages_and_ragged_cells_are_realizations():
    assert read(FILES / "octave_drops.mat", sheet="pages") == [U, (np.array(U) / 2).tolist(), U, U]
    assert read(FILES / "octave_drops.mat", sheet="cells") == [U, U[:2]]


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("u.csv", lambda path: FRAME.to_csv(path)),
        ("u.csv", lambda path: pd.DataFrame(U).to_csv(path)),
        ("u.csv.gz", lambda path: FRAME.to_csv(path)),
        ("u.zip", lambda path: FRAME.to_csv(path)),
        ("u.xlsx", lambda path: pd.DataFrame(U).to_excel(path)),
        ("u.parquet", lambda path: FRAME.set_axis([7, 3, 9]).to_parquet(path)),
        ("u.parquet", lambda path: pd.DataFrame(U).to_parquet(path)),
        ("u.feather", lambda path: FRAME.to_feather(path)),
        *[
            ("u.json", lambda path, orient=orient: FRAME.to_json(path, orient=orient))
            for orient in ("columns", "records", "index", "split", "table", "values")
        ],
        ("u.json", lambda path: FRAME.to_json(path, orient="records", lines=True)),
        ("u.txt", lambda path: np.savetxt(path, U)),
        ("u.npz", lambda path: np.savez_compressed(path, U)),
        ("u.npz", lambda path: np.savez(path, x=FRAME["x"], y=FRAME["y"], noise=-90)),
        ("u.mat", lambda path: savemat(path, {"users": cells(U), "area": [40, 20]})),
        ("u.mat", lambda path: savemat(path, {"ue": np.array(U, object), "note": "mine"})),
        ("u.mat", lambda path: savemat(path, {"setup": {"users": U, "area": [40, 20]}})),
    ],
)
def test_what_libraries_save(tmp_path, name, save):
    save(tmp_path / name)
    assert read(tmp_path / name) == [U]


def cells(items):
    return np.fromiter((np.array(item, float) for item in items), object)


def test_structs_and_cells_in_version_7_3(tmp_path):
    path = tmp_path / "u.mat"
    with h5py.File(path, "w", userblock_size=512) as root:

        def put(name, array, kind="double", **options):
            made = root.create_dataset(name, data=np.transpose(array), **options)
            made.attrs["MATLAB_class"] = np.bytes_(kind)
            return made

        put("one/x", [FRAME["x"]]), put("one/y", [FRAME["y"]])
        links = [put(f"#refs#/{count}", U[:count]).ref for count in (3, 2)]
        put("drops", [links], "cell", dtype=h5py.ref_dtype)
        put("table", [[1, 2]], "table").attrs["MATLAB_object_decode"] = 3
    path.write_bytes(b"MATLAB 7.3" + path.read_bytes()[10:])
    assert read(path, sheet="one") == [U]
    assert read(path, sheet="drops") == [U, U[:2]]
    with pytest.raises(pinch.InputError, match="writetable"):
        read(path, sheet="table")


def test_no_other_variable_passes_for_the_users(tmp_path):
    path = tmp_path / "u.mat"
    savemat(path, {"people": {"x": FRAME["x"].values, "y": FRAME["y"].values}, "area": [40, 20]})
    with pytest.raises(pinch.InputError, match="set sheet to one of people, area"):
        read(path)
    savemat(path, {"x": [1, 2], "y": [3, 4], "users": U})
    with pytest.raises(pinch.InputError, match="set sheet to one of x, users"):
        read(path)
    assert read(path, sheet="x") == [[[1, 3], [2, 4]]]


def test_heights_are_used(tmp_path):
    assert read(FILES / "heights.csv") == [[[5, 20, 1.5], [24, 1.5, 0.8]]]
    assert read(saved(tmp_path, "x,y,Height (m)\n5,20,1\n")) == [[[5, 20, 1]]]
    with pytest.raises(pinch.InputError, match=r"row 3 has the height 3\.5 m"):
        read(saved(tmp_path, "x,y,z\n5,20,1\n5,20,3.5\n"))


def test_advice_leads_to_the_right_users(tmp_path):
    assert following_advice(FILES / "numbered_header.csv", "pandas") == [U]
    assert read(FILES / "numbered_header.csv", header=False) == [[[0, 1], *U]]
    assert following_advice(FILES / "users_as_columns.mat", "its rows") == [[*U, [11, 30]]]
    moments = [U[:2], [[5.5, 20], [24, 2]]]
    assert following_advice(FILES / "trajectory.csv", "apart") == moments
    assert following_advice(FILES / "trajectory.csv", "if not") == [moments[0] + moments[1]]
    assert following_advice(saved(tmp_path, "5,20,1.5\n"), "height") == [[[5, 20, 1.5]]]
    assert following_advice(saved(tmp_path, "5,20,1.5\n"), "apart") == [[[20, 1.5]]]
    assert following_advice(saved(tmp_path, "5 24 38\n20 1.5 25\n"), "its rows") == [U]
    assert following_advice(saved(tmp_path, "who,a,b\nAda,5,20\n"), "is x") == [U[:1]]


def test_units_count_only_in_the_columns_that_are_read(tmp_path):
    assert (
        read(FILES / "heading.csv")
        == read(FILES / "heading.csv", columns=["x", "y", "-"])
        == [U[:2]]
    )
    assert read(saved(tmp_path, "x,y,tilt\nm,m,deg\n5,20,3\n")) == [U[:1]]
    assert read(saved(tmp_path, "x,y,step (cm)\n5,20,3\n")) == [U[:1]]


@pytest.mark.parametrize("columns", [None, ["x", "y"]])
@pytest.mark.parametrize(
    "header", ["lon,lat", "x_cm,y_cm", "posXCm,posYCm", "u [ft],v [ft]", "E°,N°"]
)
def test_other_units_are_refused_whatever_the_columns_are_called(tmp_path, header, columns):
    with pytest.raises(pinch.InputError, match="convert x and y to metres"):
        read(saved(tmp_path, f"{header}\n11.58,28.14\n"), columns=columns)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ((FILES / "average_row.csv").read_bytes(), "row 4, 'Average', looks like a summary"),
        ("id,x,y\n1,5,20\nTotal:,5,20\n2,1,1\n", "row 3, 'Total:'"),
        ("wer,x,y\nA,5,20\nB,24,1.5\nC,38,25\nMittelwert,22.33,15.5\n", "row 5 is the mean"),
        ("x,y\n5,2\n24,1.5\n\n29,3.5\n", "row 5 is the sum"),
        ("Zeit,id,x,y\n0,1,5,20\n1,1,6,20\n", "has a user twice"),
        ("t (s),x,y\n0,5,20\n1,6,20\n", r"'t \(s\)' tells placements apart"),
        ((FILES / "uncalculated.xlsx").read_bytes(), "row 2 has a formula that was never"),
        ((FILES / "octave_binary.mat").read_bytes(), "Octave's binary format"),
        (b"\x80\x04\x95", "pickle"),
        (b"\x89HDF\r\n", "HDF5"),
        (b"\x01\x02\x00\x00\x07\x08\x09\x10\x11\x12", "binary format"),
        ('{"type": "FeatureCollection"}', "degrees"),
    ],
    ids=range(12),
)
def test_what_could_be_misread_is_refused(tmp_path, content, message):
    with pytest.raises(pinch.InputError, match=message):
        read(saved(tmp_path, content))


def test_users_who_only_resemble_a_summary_are_read(tmp_path):
    assert len(read(saved(tmp_path, "name,x,y\nAda,1,2\nMin,3,3\nMax,7,1\n"))[0]) == 3
    assert len(read(saved(tmp_path, "x,y\n0,0\n10,10\n5,5\n"))[0]) == 3


def test_calculated_formulas_count_and_may_show_a_blank(tmp_path):
    blank = b'<row r="4"><c r="A4" t="str"><f>""</f><v></v></c></row></sheetData>'
    path = tmp_path / "u.xlsx"
    with zipfile.ZipFile(FILES / "uncalculated.xlsx") as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            part = (
                old.read(name).replace(b' fullCalcOnLoad="1"', b"").replace(b"</sheetData>", blank)
            )
            new.writestr(name, part.replace(b"</f><v>0", b"</f><v>10"))
    assert read(path) == [[[10, 3], [10, 7]]]


def test_a_formatted_cell_far_away_takes_no_memory():
    read(FILES / "arrays.npz")
    tracemalloc.start()
    users, peak = read(FILES / "far_cell.xlsx"), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert users == [U]
    assert peak < 50e6


def test_the_placement_says_what_it_read():
    said = pinch.FilePlacement(FILES / "struct_users.mat").describe()
    assert "1 placement of 3 users" in said
    assert "variable users: x from 'x', y from 'y'" in said
    assert "skipped 'heading (deg)'" in pinch.FilePlacement(FILES / "heading.csv").describe()
