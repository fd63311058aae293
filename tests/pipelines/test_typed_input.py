"""Option names and small files, as people type and save them."""
from pathlib import Path

import numpy as np
import pytest

from support import column, encode, noise, refused, run, stream, table


def one_unit():
    values = np.column_stack([noise(4000, 4), np.arange(4000) % 200 == 0])
    return encode(values, channels=[*({"label": f"EMG{c}"} for c in range(4)), {"label": "MU1", "kind": "spikes"}])


@pytest.mark.parametrize("command, meant", [
    ("emg-epoch --lenght 1 rms", "--length"), ("emg-epoch --len 1 rms", "--length"),
    ("emg-epoch --step 1 rms", "--hop"), ("emg-epoch kurt", "kurtosis"), ("emg-filter env", "envelope"),
    ("emg-convert --fs 1000", "--rate"), ("emg-simulate --duration 1", "--seconds"),
    ("emg-decompose --jobs 2", "--threads"), ("emg-units sum", "summary"), ("emg-convert -t cvs", "csv"),
    ("emg-subject add S1 --last-name X", "--family-name"),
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


def test_a_discharge_list_names_each_unit_one_way():
    Path("a.csv").write_text("unit,sample\n1,100\n1,300\n1,500\n")
    Path("b.csv").write_text("unit,sample\n1.0,100\n1,300.0\n1e0,500\n")
    assert run("emg-units compare a.csv b.csv --rate 2048") == run("emg-units compare a.csv a.csv --rate 2048")
    for row, word in (("NaN,700", "NaN"), ("1,2.000", "2.000")):
        Path("b.csv").write_text(f"unit,sample\n1,100\n{row}\n")
        refused("emg-units compare a.csv b.csv --rate 2048", 1, "line 3", word)


@pytest.mark.parametrize("text", ["add 1 60\n", "add , 1 , 60\r\n", "sep=;\nadd;1.0;60\n"])
def test_an_edit_as_a_spreadsheet_saves_it(text):
    Path("edits.csv").write_text(text)
    assert column(table("emg-units edit edits.csv | emg-units discharges", one_unit()), "sample")[:3].tolist() == [
        0, 60, 200]


def test_a_unit_without_a_source_gains_no_quality_in_an_export():
    run("emg-convert -o units.json", one_unit())
    assert table("emg-units summary -i units.json")[0]["sil"] == ""


def test_a_setup_with_the_wrong_channel_count_for_its_capture():
    Path("capture").write_bytes(b"".join(b"\xa5\x5a" + n.to_bytes(3, "big") for n in range(1000)))
    setup = 'device = "raw"\nfile = "capture"\nrate = 1000\nsample-type = "i24be"\nsync = "A55A"\nchannel-count = '
    Path("setup.toml").write_text(setup + "1")
    assert stream("emg-acquire --setup setup.toml").values[:, 0].tolist() == list(range(1000))
    Path("setup.toml").write_text(setup + "2")
    refused("emg-acquire --setup setup.toml", 1, "every 8 bytes", "channel count")
