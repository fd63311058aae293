"""emg-info and its checks, and the simulator's stated properties."""
import json

import numpy as np
import pytest

from support import attempt, column, decode, encode, noise, run, stream, table


def test_summary_in_every_form():
    data = encode(noise(3000, 2), 1000, gaps=[(10, 20)], events=[{"sample": 500, "label": "go"}],
                  meta={"device": "Muovi"}, history=["earlier"])
    report = json.loads(run("emg-info -t json", data))
    assert [report[key] for key in ("device", "rate_hz", "duration_s", "lost_samples", "history")
            ] == ["Muovi", 1000, 3, 10, ["earlier"]]
    assert report["events"][0]["time_s"] == 0.5 and report["channels"][1]["label"] == "EMG2"
    assert {"key": "rate_hz", "value": "1000"} in table("emg-info", data)
    assert all(word in run("emg-info -t table", data) for word in (b"Muovi", b"EMG1, EMG2", b"go", b"earlier"))


def test_stats():
    x = noise(3000, 3)
    x[5, 1] = np.nan
    rows = table("emg-info --stats", encode(x))
    for name, expected in [("min", np.nanmin(x, 0)), ("max", np.nanmax(x, 0)), ("mean", np.nanmean(x, 0)),
                           ("rms", np.sqrt(np.nanmean(x**2, 0)))]:
        np.testing.assert_allclose(column(rows, name), expected)


@pytest.fixture(scope="module")
def grid():
    return stream("emg-simulate --seconds 4")


def failures(data, limits=""):
    result = attempt(f"emg-info --check -t json {limits}", data)
    failed = {(row["check"], row["label"]) for row in json.loads(result.stdout)["checks"] if row["result"] != "ok"}
    assert result.returncode == (3 if failed else 0)
    return failed


def test_bad_channels_are_found_and_no_others(grid):
    x, layout = grid.values.copy(), {key: grid.header[key] for key in ("channels", "grids")}
    assert failures(encode(x, **layout)) == set()
    x[:, 3], x[:, 20], x[:, 40], x[:4000, 60] = 7, np.clip(x[:, 20], -150, 150), 10 * noise(len(x))[:, 0], np.nan
    x[:, 50] += 250 * np.sin(2 * np.pi * 60 * grid.times)
    found = {("flat", "EMG4"), ("clipped", "EMG21"), ("noisy", "EMG41"), ("mains", "EMG51"), ("missing", "EMG61")}
    assert failures(encode(x, **layout)) == found
    assert failures(encode(x, **layout), "--max-noise 50 --mains 50") == found - {("noisy", "EMG41"),
                                                                                  ("mains", "EMG51")}


def test_a_wrong_map_is_found(grid):
    layout = {key: grid.header[key] for key in ("channels", "grids")}
    assert ("grid-map", None) in failures(encode(grid.values[:, np.random.default_rng(0).permutation(64)], **layout))


def test_lost_samples_and_the_buffer():
    ramp = (np.arange(4000) + 32000 + 5 * (np.arange(4000) > 3000)).astype("i2")
    x = np.column_stack([noise(4000), ramp, np.abs(np.arange(4000) - 2000) + 40])
    channels = [{"label": "EMG"}, {"label": "ramp", "kind": "counter"}, {"label": "free", "kind": "buffer"}]
    data = encode(x, sample_type="i16", channels=channels, gaps=[(100, 103)])
    values = {row["check"]: row["value"] for row in table("emg-info --check --max-lost 5", data)}
    assert (values["gaps"], values["ramp"], values["buffer"]) == ("3", "5", "40")
    assert failures(data, "--min-buffer 50") == {("gaps", None), ("ramp", "ramp"), ("buffer", "free")}


def test_the_simulator_repeats_and_has_the_stated_amplitude_velocity_and_fatigue():
    line = "emg-simulate --grid 12x2:8mm --seconds 20 --cv 5 --fatigue 1 --amplitude 200"
    data = run(line)
    assert data == run(line) and not np.array_equal(decode(data).values, stream(f"{line} --seed 2").values)
    assert np.sqrt(np.mean(decode(data).values[:4096] ** 2)) == pytest.approx(200, 0.1)
    cv = table("emg-cv | emg-trend -c cv", data)[0]
    assert (float(cv["initial"]), float(cv["slope_percent_per_s"])) == pytest.approx((5, -1), 0.02)
    assert column(table("emg-epoch mnf | emg-trend", data), "slope_percent_per_s").mean() == pytest.approx(-1, 0.25)


def test_simulated_tones_bursts_and_force():
    out = stream("emg-simulate --tone 10:3 --tone 100 --rate 1000 --seconds 1")
    np.testing.assert_allclose(out["EMG1"], 3 * np.sin(20 * np.pi * out.times) + 100 * np.sin(200 * np.pi * out.times),
                               atol=1e-4)
    out = stream("emg-simulate --channel-count 1 --rate 1000 --seconds 6 --bursts 1:2 --ramp 0.5 --force 40 "
                 "--force-channel --noise 0 --sample-type i16")
    np.testing.assert_allclose(out["force"], np.interp(out.times % 3, [1, 1.5, 2.5, 3], [0, 40, 40, 0]), atol=0.01)
    assert [(event["sample"], event["length"]) for event in out.events] == [(1000, 2000), (4000, 2000)]
    assert not out["EMG1"][:1000].any() and out["EMG1"][1500:2500].std() == pytest.approx(100, 0.25)
