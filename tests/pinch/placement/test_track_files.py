"""Tracks as pedestrian data sets and simulators save them."""

import numpy as np
import pytest

import pinch

ROOM = pinch.Scenario()
WALK = np.array([[[1, 2], [9, 9]], [[2, 2], [9, 8]], [[3, 2], [9, 7]]], float)
ROWS = [(t, k, *WALK[t, k]) for t in range(3) for k in range(2)]
SUMO = "timestep_time;person_angle;person_id;person_speed;person_x;person_y\n0.00;;;;;\n"


def read(tmp_path, text, name="walks.csv", **settings):
    (tmp_path / name).write_text(text)
    return pinch.TrackFile(tmp_path / name, **settings)


def lines(pattern, rows=ROWS, step=1, first=0):
    return "".join(pattern.format(t=first + step * t, k=k, x=x, y=y) + "\n" for t, k, x, y in rows)


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("time,id,x,y\n" + lines("{t},{k},{x},{y}"), {}),
        (
            "User,X (m),Y (m),Time (ms)\n"
            + lines("u{k},{x},{y},{t}", sorted(ROWS, key=lambda r: (r[1], -r[0])), 1000),
            {},
        ),
        ("timestamp,tag,x,y\n" + lines("2026-03-01T10:00:0{t},{k},{x},{y}"), {}),
        (SUMO + lines("{t}.00;90.0;ped{k};1.0;{x};{y}", first=1), {}),
        (
            lines("{t}.0\t{k}.0\t{x}\t{y}", step=10, first=780),
            {"columns": ["frame", "id", "x", "y"], "ticks_per_s": 10},
        ),
    ],
    ids=["plain", "by user, backward", "dates", "SUMO", "ETH"],
)
def test_each_layout_gives_the_same_track(tmp_path, text, settings):
    placement = read(tmp_path, text, **settings)
    placement.check(ROOM)
    assert np.array_equal(placement.sample(ROOM).users_m, WALK)


def test_a_recording_is_cut_into_tracks_of_those_who_are_there(tmp_path):
    rows = [(t, 0, t, 1) for t in range(9)] + [(t, 1, 20, t) for t in range(2, 7)]
    text = "t,id,x,y\n" + lines("{t},{k},{x},{y}", rows)
    placement = read(tmp_path, text, slots=3)
    assert [placement.sample(ROOM, 0, i).users_m.shape[1] for i in range(3)] == [1, 2, 1]
    pairs = read(tmp_path, text, slots=3, users=2)
    assert pairs.realizations() == 1
    assert pairs.sample(ROOM).users_m[:, 1].tolist() == [[20, 3], [20, 4], [20, 5]]
    with pytest.raises(pinch.InputError, match=r"come or go.*placement\.slots"):
        read(tmp_path, text)


def test_another_step_is_asked_about_and_then_interpolated(tmp_path):
    text = "time,id,x,y\n" + lines("{t},{k},{x},{y}", step=2)
    with pytest.raises(pinch.InputError, match=r"set scenario\.slot_s=2, or placement\.step_s=1"):
        read(tmp_path, text).check(ROOM)
    users_m = read(tmp_path, text, step_s=1).sample(ROOM).users_m
    assert np.array_equal(users_m[::2], WALK)
    assert np.array_equal(users_m[1], WALK[:2].mean(axis=0))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv", "frame,id,x,y\n" + lines("{t},{k},{x},{y}"), "ticks_per_s"),
        ("a.csv", "t,x,y\n" + lines("{t},{x},{y}"), "one user at one time"),
        ("a.csv", "id,x,y\n1,2,3\n2,3,4\n", "no time or frame column"),
        ("a.csv", "t,x,y\n0,1,1\n1,2,1\n2.4,3,1\n", "uneven times"),
        ("a.csv", "t,x,y\n0,-7.5,1\n1,-6,1\n", r"shift_m=\[8,-1\]"),
        ("a.txt", lines("{t} {k} {x} {y}"), r"placement\.columns"),
        ("a.xml", '<?xml version="1.0"?>\n<!-- a, b; c -->\n<fcd-export>', "SUMO's FCD"),
        ("a.gpx", '<?xml version="1.0"?>\n<gpx version="1.1">', "GPX"),
        ("a.kml", '<?xml version="1.0"?>\n<kml>', "KML"),
        ("a.movements", "0.0 1 2 5.0 3 4\n", "BonnMotion"),
        ("a.tcl", "$node_(0) set X_ 1.0\n", "ns-2"),
    ],
)
def test_what_is_unclear_or_unread_is_named(tmp_path, name, text, message):
    with pytest.raises(pinch.InputError, match=message):
        read(tmp_path, text, name).check(ROOM)
