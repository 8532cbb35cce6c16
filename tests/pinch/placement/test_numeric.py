"""Tables of numbers that are not about users."""

import pytest

import pinch


def test_a_table_gives_its_columns_of_numbers_by_name(tmp_path):
    path = tmp_path / "pattern.csv"
    path.write_text("Measured\ntheta;phi;gain;note\n0;5;-2;a\n1;5;-3;b\n2;5;-4;c\n")
    found = {name: one.tolist() for name, one in pinch.read_table(path).items()}
    assert found == {"theta": [0, 1, 2], "phi": [5, 5, 5], "gain": [-2, -3, -4]}


@pytest.mark.parametrize("cell", ["n/a", "", "about 2"])
def test_a_bad_cell_in_the_first_row_is_named_and_does_not_hide_its_column(cell, tmp_path):
    path = tmp_path / "pattern.csv"
    path.write_text(f"theta,phi,gain\n0,5,{cell}\n1,5,-3\n2,5,-4\n")
    with pytest.raises(pinch.InputError, match=r"row 2 has .* for gain"):
        pinch.read_table(path)
