import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

import pinch

SCENARIO = pinch.Scenario()
USERS = [[5.143, 19.971], [24.0, 1.5]]
CLEAN = "x,y\n5.143,19.971\n24,1.5\n"


def read(path, scenario=SCENARIO, **options):
    placement = pinch.FilePlacement(path, **options)
    placement.check(scenario)
    return [placement.sample(scenario, 0, i).tolist() for i in range(placement.realizations())]


def saved(tmp_path, content, name="users.csv"):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return tmp_path / name


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r"),
        "Büro;X (m);Y (m)\r\nMüller;5,143;19,971\r\nZoë;24;1,5\r\n".encode("cp1252"),
        "имя;y;x\nЯн;19,971;5,143\nЮля;1,5;24\n".encode("cp1251"),
        "sep=;\nx;y\n5.143;19.971\n24;1.5",
        "5.143,19.971\n24,1.5\n",
        "5,143;19,971\n24;1,5\n",
        "5,143 19,971\n24 1,5\n",
        "   5.1430000e+00   1.9971000e+01\n   2.4e1   1.5\n",
        'Floor 2, mm-wave survey\n\nid,x_m,Y [m],note\n#1,5.143,19.971,\n,,,\n#2,24,1.5,"a,\nb"\n',
        "x and y of our users\n5.143,19.971\n24,1.5\n",
        "# x y\n5.143 19.971\n# moved\n24 1.5\n",
        'x,y\nm,m\n"5,143","19,971"\n24 m,"1,5"\n',
    ],
)
def test_files_as_people_save_them(tmp_path, content):
    assert read(saved(tmp_path, content)) == [USERS]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y\n1,2\n3,\n", "row 3 has an empty y"),
        ("1,\n3,4\n", "row 1 has an empty y"),
        ("x,y\n1,2\n#N/A,#N/A\n", "row 3 has '#N/A'"),
        ("x,y\n1,2\nnan,3\n", "row 3 has 'nan'"),
        ("x (cm),y (cm)\n1,2\n", "row 1 gives the unit 'cm'"),
        ("x_ft,y_ft\n1,2\n", "row 1 gives the unit 'ft'"),
        ("Positions in mm\nx,y\n1,2\n", "row 1 gives the unit 'mm'"),
        ("x,y\n1,2 ft\n", "row 2 gives the unit 'ft'"),
        ("x,y\nft,ft\n1,2\n", "row 2 has 'ft'"),
        ("x,y,unit\n1,2,m\n1,2,km\n", "row 3 gives the unit 'km'"),
        ("x,y\n\n1,2\n41,2\n", r"row 4 has a user at \(41, 2\), outside"),
        ("x,y\n-1,2\n", "origin=centre"),
        ("x,y\n1,5,2,5\n", "row 2 has more cells"),
        ("1,2,3\n1,5,6\n", "row 1 is ambiguous"),
        ("x;y\n1,5;2\n1.5;2\n", "row 3 is ambiguous"),
        ("x,y,X\n1,2,3\n", "two x columns"),
        ("trial,x,y\n1,2,3\n2,2,3\n", "name it realization"),
        ("a,b\n1,2\n", "no columns named x and y"),
        ("realization,x\n1,2\n", "add the other"),
        ('x,y,note\n1,2,"open\n3,4,\n', "row 2 opens a quote"),
        ("realization,x,y\n1,2,3\n,4,5\n", "row 3 has an empty realization"),
        ("x,y\n", "has no users"),
        ("now=+0ns node=0 pos=4.0:9.0:1.5 vel=0.5:0.1:0.0\n", "an ns-3 mobility trace"),
        ("$node_(0) set X_ 4.0\n$node_(0) set Y_ 9.0\n", "an ns-2 movement file"),
        ("ue0@(4/9)\nue1@(22/13)\n", "a format that pinch does not read"),
    ],
)
def test_what_could_be_misread_is_refused(tmp_path, content, message):
    with pytest.raises(pinch.InputError, match=message):
        read(saved(tmp_path, content))


def test_options_settle_what_a_file_leaves_open(tmp_path):
    assert read(saved(tmp_path, "x,y\n\u221220,5\n"), origin="centre") == [[[0, 25]]]
    path = saved(tmp_path, "10,1,2\n2,3,4\n10,5,6\n")
    assert read(path, columns=["realization", "x", "y"]) == [[[3, 4]], [[1, 2], [5, 6]]]
    path, long = saved(tmp_path, "x;y\n1,234;5\n"), pinch.Scenario(length_m=2000)
    with pytest.raises(pinch.InputError, match="decimals or thousands"):
        read(path, long)
    assert read(path, long, decimal=".") == [[[1234, 5]]]
    assert read(path, long, decimal=",") == [[[1.234, 5]]]


def test_workbooks(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "users.xlsx"
    book.active.append(["Read me first"])
    sheet = book.create_sheet("first")
    for row in (["Survey"], [], [None, "X (m)", "Y (m)"], [None, *USERS[0]], [None, "24", 1.5]):
        sheet.append(row)
    book.save(path)
    assert read(path) == [USERS]
    book.copy_worksheet(sheet).append([None, "=1+1", "=2+2"])
    book.save(path)
    with pytest.raises(pinch.InputError, match="more than one worksheet"):
        read(path)
    assert read(path, sheet="first") == [USERS]
    with pytest.raises(pinch.InputError, match="row 6 has a formula"):
        read(path, sheet="first Copy")


def test_numpy_and_matlab(tmp_path):
    many, npy, mat = (
        np.random.default_rng(0).uniform(0, 40, (3, 4, 2)),
        tmp_path / "u.npy",
        tmp_path / "u.mat",
    )
    for array, expected in ((USERS, [USERS]), (many, many.tolist())):
        np.save(npy, array)
        assert read(npy) == expected
    x, y = many.reshape(-1, 2).T
    for variables in (
        {"users": many, "other": np.eye(3)},
        {"pages": many.transpose(1, 2, 0), "K": 4},
        {"X": x, "Y": y, "realization": np.repeat([1, 2, 3], 4)},
    ):
        savemat(mat, variables)
        assert read(mat) == many.tolist()
    np.save(npy, np.array([{}], object))
    with pytest.raises(pinch.InputError, match="not a readable"):
        read(npy)
    savemat(mat, {"a": np.eye(2), "b": np.eye(2)})
    with pytest.raises(pinch.InputError, match="set sheet"):
        read(mat)
