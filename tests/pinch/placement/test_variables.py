"""Arrays whose axes have two readings, variables beside the users, and large files."""

import bz2
import gzip
import json
import re
import tracemalloc
import zipfile
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.io import savemat

import pinch
from pinch.placement.reading import containers, limits
from tests.pinch.placement.test_files import read, saved
from tests.pinch.placement.test_formats import cells, following_advice

U = np.array([[5.0, 20], [24, 1], [38, 25], [11, 9]])
DROPS = np.array([np.add(U, [step, 0]) for step in (0, 1, -1, 2, -2, 0.5)])
HIGH = np.concatenate([DROPS[:4, :2], np.full((4, 2, 1), 1.5)], axis=2)
AXES = "realizations", "users", "xy"


def stored(tmp_path, kind="mat", **variables):
    path = tmp_path / f"u.{kind}"
    savemat(path, variables) if kind == "mat" else np.savez(path, **variables)
    return path


@pytest.mark.parametrize("kind", ["mat", "npz"])
@pytest.mark.parametrize("axes", list(permutations(range(3))))
@pytest.mark.parametrize("drops", [DROPS, HIGH, DROPS[:2, :2]], ids=["plain", "heights", "cube"])
def test_a_stated_order_reads_any_array(tmp_path, kind, axes, drops):
    path = stored(tmp_path, kind, users=drops.transpose(axes))
    assert read(path, order=[AXES[axis] for axis in axes]) == drops.tolist()


@pytest.mark.parametrize(
    ("variables", "words", "right"),
    [
        ({"users": HIGH}, r"for 4 placements of 2 users with", HIGH),
        ({"users": DROPS[:4, :2].T}, r"for 4 placements of 2 ", None),
        ({"rx_position": HIGH[0].T}, "of 2 user", HIGH[:1]),
        ({"X": DROPS[:3, :, 0].T, "Y": DROPS[:3, :, 1].T}, "for 3 placement", DROPS[:3]),
        ({"users": (DROPS[:3] @ [1, 1j]).T}, "for 3 placement", DROPS[:3]),
        ({"users": U @ [1, 1j]}, "complex", U[None]),
    ],
)
def test_two_readings_are_asked_about(tmp_path, variables, words, right):
    path = stored(tmp_path, **variables)
    with pytest.raises(pinch.InputError, match="ambiguous") as refusal:
        pinch.FilePlacement(path).sample(pinch.Scenario())
    if right is None:
        assert "order=[xy,users,realizations]" in str(refusal.value)
    else:
        assert following_advice(path, words) == right.tolist()


def test_a_layout_that_is_foreign_to_its_format_is_not_read_in_silence(tmp_path):
    with pytest.warns(UserWarning, match=re.escape("order=[users,realizations,xy]")):
        placement = pinch.FilePlacement(stored(tmp_path, users=DROPS))
    assert "order=[realizations,users,xy]" in placement.describe()


@pytest.mark.parametrize("order", [["users"], ["users", "xy", "realizations"], "xy", ["xy", "xy"]])
def test_an_order_that_does_not_fit_is_refused(tmp_path, order):
    with pytest.raises(pinch.InputError, match="order"):
        read(stored(tmp_path, users=DROPS), order=order)


@pytest.mark.parametrize("kind", ["mat", "npz"])
def test_variables_beside_the_users_count(tmp_path, kind):
    heights = [1, 1.5, 0.5, 1]
    assert read(stored(tmp_path, kind, users=U, z=heights)) == [np.c_[U, heights].tolist()]
    assert read(stored(tmp_path, kind, users=U, z=heights), columns=["x", "y", "-"]) == [U.tolist()]
    numbered = stored(tmp_path, kind, users=np.vstack(DROPS[:2]), realization=np.repeat([1, 2], 4))
    assert read(numbered) == DROPS[:2].tolist()
    for group in ([1, 2, 1, 2], np.array(list("ABAB"))):
        for users in ({"users": U}, {"x": U[:, 0], "y": U[:, 1]}):
            path = stored(tmp_path, kind, **users, group=group)
            assert pinch.FilePlacement(path).groups(0).tolist() == [0, 1, 0, 1]
    each = np.linspace(0, 2, 24).reshape(6, 4)
    path = stored(
        tmp_path, kind, users=DROPS.transpose(1, 2, 0), heights=each.T, groups=[3, 3, 4, 4]
    )
    placement = pinch.FilePlacement(path, order=["users", "xy", "realizations"])
    assert placement.sample(pinch.Scenario(), 0, 5).tolist() == np.c_[DROPS[5], each[5]].tolist()
    assert placement.groups(5).tolist() == [0, 0, 1, 1]
    assert read(stored(tmp_path, kind, users=U, height=3, realizations=100)) == [U.tolist()]


@pytest.mark.parametrize("kind", ["mat", "npz"])
@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"users": U / 1000, "unit": "km"}, "convert x and y to metres"),
        ({"users": U, "z": [1, 2]}, "not one value for each of its 4 users"),
        ({"users": U, "time": [0, 0, 1, 1]}, "'time' tells placements apart"),
        ({"x": [0, 10], "y": [0, 10], "loc": U}, "set sheet to one of x, loc"),
        ({"users": [[11.5812, 28.1403], [11.5813, 28.1405]]}, "latitudes"),
        ({"users": [[48.1403, 11.5812], [48.1605, 11.5913]]}, "latitudes"),
    ],
)
def test_variables_beside_the_users_can_stop_them(tmp_path, kind, variables, message):
    with pytest.raises(pinch.InputError, match=message):
        read(stored(tmp_path, kind, **variables))


def test_users_deep_in_cells_of_structs(tmp_path):
    users = np.fromiter(({"loc": [*u, 1.5], "channel": np.ones((4, 2)) * 1j} for u in U), object)
    path = stored(tmp_path, dataset=np.fromiter([{"user": users}], object))
    assert read(path) == [np.c_[U, np.full(4, 1.5)].tolist()]
    assert read(stored(tmp_path, users=cells(U), z=[1, 1, 2, 2]))[0][2] == [38, 25, 2]


def test_one_coordinate_may_be_centred(tmp_path):
    path = saved(tmp_path, "x,y\n5,-8\n12,7\n")
    assert following_advice(path, "only y") == [[[5, 12], [12, 27]]]
    assert following_advice(path, "both") == [[[25, 12], [32, 27]]]
    marks = {pinch.FilePlacement(path, one).fingerprint() for one in ("centre", "centre_y")}
    assert len(marks) == 2


def test_text_that_was_refused_for_a_wrong_cause(tmp_path):
    text, users = b"x,y\n5,20\n24,1\n", [U[:2].tolist()]
    assert read(saved(tmp_path, bz2.compress(text, 1))) == users
    with zipfile.ZipFile(tmp_path / "u.zip", "w") as archive:
        archive.writestr("u.csv", text), archive.writestr("__MACOSX/._u.csv", b"\0\5")
    assert read(tmp_path / "u.zip") == users
    assert read(saved(tmp_path, '[{"x":"5","y":"20"},{"x":"24","y":"1"}]', "u.json")) == users
    assert following_advice(saved(tmp_path, "lon,lat\n5,20\n24,1\n"), "is x") == users
    wide = "\n".join(",".join(["12.3456789", "1"] * 20_000) for _ in "xy")
    assert "40000 user" in pinch.FilePlacement(saved(tmp_path, wide), transpose=True).describe()
    with pytest.raises(pinch.InputError, match="complex"):
        read(saved(tmp_path, "5+20i\n24+1i\n"))
    with pytest.raises(pinch.InputError, match="x more than once"):
        read(saved(tmp_path, "5 20 24 1\n"), columns=list("xyxy"))


@pytest.mark.parametrize("name", ["u.csv", "u.txt", "u.parquet", "u.json"])
def test_long_tables_are_read_and_checked_like_short_ones(tmp_path, name):
    points = np.random.default_rng(0).uniform(0, 40, (500, 3, 2)).round(3)
    table = pd.DataFrame(points.reshape(-1, 2), columns=["x", "y"])
    table = table.assign(realization=np.arange(1500) // 3, id=np.arange(1500) % 3)
    path = tmp_path / name
    save = {
        "u.csv": lambda t: t.to_csv(path, index=False, na_rep="nan"),
        "u.txt": lambda t: path.write_text(t.to_string(index=False)),
        "u.parquet": lambda t: t.to_parquet(path),
        "u.json": lambda t: t.to_json(path, orient="records"),
    }[name]
    save(table)
    assert read(path) == points.tolist()
    row = 1401 if name in ("u.parquet", "u.json") else 1402
    for column, value, message in (
        ("x", np.nan, f"row {row} "),
        ("y", 99, f"row {row} "),
        ("id", 0, "twice"),
    ):
        broken = table.copy()
        broken.loc[1400, column] = value
        save(broken)
        with pytest.raises(pinch.InputError, match=message):
            read(path)


@pytest.mark.parametrize("kind", ["mat", "npz"])
def test_a_million_users_take_little_memory_and_other_variables_none(tmp_path, kind):
    users = np.random.default_rng(0).uniform(0, 40, (200_000, 5, 2))
    path = stored(tmp_path, kind, users=users, channels=np.zeros((5000, 5000)))
    tracemalloc.start()
    placement = pinch.FilePlacement(path, order=AXES)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 * users.nbytes
    assert (placement.sample(pinch.Scenario(), 0, 199_999) == users[-1]).all()


def test_what_is_too_large_or_too_deep_is_refused(tmp_path, monkeypatch):
    with (tmp_path / "u.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**10, 2)}
        np.lib.format.write_array_header_1_0(file, header)
    bomb = saved(tmp_path, gzip.compress(b"1,2\n" * 2**18) * (limits.MAX_BYTES // 2**20 + 1))
    for path in (tmp_path / "u.npy", bomb):
        with pytest.raises(pinch.InputError, match="above the limit"):
            read(path)
    for depth in (40, 100_000):
        with pytest.raises(pinch.InputError, match="nested deeper"):
            read(saved(tmp_path, "[" * depth + "1,2" + "]" * depth, "u.json"))
    monkeypatch.setattr(containers, "json_text", lambda text: bytes(2**60))
    with pytest.raises(pinch.InputError, match="free memory"):
        read(saved(tmp_path, json.dumps(U.tolist()), "u.json"))


def test_users_given_as_numbers():
    scenario = pinch.Scenario()
    for points in (DROPS, yaml.safe_load(str([U.tolist(), U[:1].tolist()]))):
        placement = pinch.GivenPlacement(points)
        assert placement.realizations() == len(points)
        assert (placement.sample(scenario, 0, 1) == points[1]).all()
    assert pinch.GivenPlacement(pd.DataFrame(U)).realizations() == 1
    with pytest.raises(pinch.InputError, match="realization 1"):
        pinch.GivenPlacement([U, U + 9]).check(scenario)
