"""Option names and small files, as people type and save them."""
from pathlib import Path

import pytest

from support import encode, noise, refused, stream


@pytest.mark.parametrize("command, meant", [
    ("emg-epoch --lenght 1 rms", "--length"), ("emg-epoch --len 1 rms", "--length"),
    ("emg-epoch --step 1 rms", "--hop"), ("emg-epoch kurt", "kurtosis"), ("emg-filter env", "envelope"),
    ("emg-convert --fs 1000", "--rate"), ("emg-simulate --duration 1", "--seconds"),
    ("emg-decompose --jobs 2", "--threads"), ("emg-units sum", "summary"),
])
def test_a_wrong_name_suggests_the_right_one(command, meant):
    refused(command, 2, f"did you mean '{meant}'", stdin=encode(noise(10)))


@pytest.mark.parametrize("text", [". 3\n1 4 # the middle\n2 5\n", ",3,\r\n1,4,\r\n2,5,\r\n", "sep=;\n;3\n1;4\n2;5\n"])
def test_a_grid_map_as_a_spreadsheet_saves_it(text):
    Path("map.csv").write_text(text)
    header = stream("emg-convert --grid map.csv:4mm", encode(noise(3, 5))).header
    assert (header["grids"][0]["rows"], header["grids"][0]["columns"]) == (3, 2)
    assert [(c["row"], c["column"]) for c in header["channels"]] == [(1, 0), (2, 0), (0, 1), (1, 1), (2, 1)]


def test_a_spreadsheets_error_in_a_grid_map_is_no_comment():
    Path("map.csv").write_text("#REF!,3\n1,4\n2,5\n")
    refused("emg-convert --grid map.csv:4mm", 2, "line 1", "#REF!", stdin=encode(noise(3, 5)))


def test_a_micro_sign_in_upper_case():
    result = stream("emg-convert --rate 10", "A (\u039cV)\n1.5\n2.5\n".encode())
    assert result.header["channels"][0]["unit"] == "uV"
