"""Files of format version 1, which every later release must open. Never write them again."""
import shutil

import numpy as np
import pytest

from support import ROOT, run, stream, table

FROZEN = ROOT / "tests/frozen"


@pytest.mark.parametrize("name", ["version1.emgs", "version1.h5"])
def test_recordings(name):
    out = stream(f"emg-convert {FROZEN}/{name}")
    counts = np.arange(30).reshape(10, 3) - 7.0
    counts[4:6] = np.nan
    np.testing.assert_array_equal(out.values, counts * [0.5, 0.5, 2] + [0, 0, 1])
    assert list(np.flatnonzero(~out.present)) == [4, 5] and out.labels == ["EMG1", "EMG2", "force"]
    assert out.events == [{"sample": 2, "label": "go", "length": 3, "channel": 1}]
    header = out.header
    assert (header["rate_hz"], header["start_s"], header["recorded_at"]) == (1925.926, 1.5, "2026-03-01T09:30:00Z")
    assert header["meta"]["subject"] == "S01" and header["grids"][0]["row_spacing_mm"] == 8
    assert [(c["unit"], c.get("kind", "emg"), c.get("row")) for c in header["channels"]] == [("uV", "emg", 0),
                                                                                             ("uV", "emg", 1),
                                                                                             ("N", "aux", None)]


def test_the_subject_database():
    shutil.copy(FROZEN / "version1.sqlite", "lab")
    assert table("emg-subject --database lab find") == [dict(
        code="S01", recordings="1", family_name="Family", first_name="First", sex="F", birth_date="1990-12-31",
        weight="61.5", height="170", pathology="none", comments="é")]
    assert table("emg-subject --database lab recordings S01")[0]["file"] == "/data/version1.emgs"
    run("emg-subject --database lab add S02")
