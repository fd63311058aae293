"""emg-merge, on signals that are known functions of time."""
import numpy as np
import pytest

from support import encode, noise, refused, stream, table

TONES = np.random.default_rng(0).uniform([5, 0], [150, 6.3], (60, 2))


def wave(time):
    return sum(np.sin(2 * np.pi * hz * time + phase) for hz, phase in TONES)


@pytest.fixture
def save(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda name, *values, **header: (tmp_path / name).write_bytes(encode(*values, **header))


def test_by_start_time_at_different_rates(save):
    x = noise(8192)
    save("a", x, recorded_at="2026-03-01T10:30:00+01:00", events=[{"sample": 9, "label": "a"}])
    save("b", wave(0.75 + np.arange(2500) / 500), 500, recorded_at="2026-03-01T09:30:00.5Z", start_s=0.25,
         gaps=[(1000, 1010)], events=[{"sample": 500, "label": "b", "channel": 0}])
    out = stream("emg-merge a b --report report.csv")
    assert out.labels == ["EMG1", "EMG1_2"] and out.times[-1] == pytest.approx(5.75, abs=1e-3)
    np.testing.assert_array_equal(out["EMG1"][:8192], x[:, 0])
    inner = np.abs(out.times - 1.75) < 0.8
    np.testing.assert_allclose(out["EMG1_2"][inner], wave(out.times[inner]), atol=5e-3)
    assert np.isnan(out["EMG1_2"][:1536]).all() and np.isnan(out["EMG1"][8192:]).all() and np.isnan(out["EMG1_2"][5650])
    assert {"sample": 3584, "label": "b", "channel": 1} in out.events
    assert [table("cat report.csv")[1][key] for key in ("lag_s", "gaps", "lost_s")] == ["0.75", "1", "0.02"]


@pytest.mark.parametrize("method, expected", [("hold", [0, 0, 0, 0, 4, 4, 4, 4]), ("linear", range(8))])
def test_hold_and_linear_with_a_latency(save, method, expected):
    save("a", np.zeros(12), 4)
    save("b", [0, 4, 8], 1, start_s=0.5)
    assert list(stream(f"emg-merge a b --latency 2:500ms --interpolate {method}").values[:8, 1]) == list(expected)


@pytest.mark.parametrize("align", ["trigger", "correlation"])
@pytest.mark.parametrize("lag, ppm", [(1.234, 0), (-2.5, 300)])
def test_lag_and_drift_are_found_and_undone(save, align, lag, ppm):
    pulses = np.cumsum(np.random.default_rng(1).uniform(0.7, 2, 40))
    for name, rate, time in [("a", 2048, np.arange(40 * 2048) / 2048),
                             ("b", 1000, lag + np.arange(40000) / 1000 / (1 + ppm / 1e6))]:
        trigger = ((time[:, None] >= pulses) & (time[:, None] < pulses + 0.05)).any(1)
        save(name, np.column_stack([wave(time), trigger]), rate, channels=[{"label": name},
                                                                           {"label": "t", "kind": "trigger"}])
    out = stream(f"emg-merge a b --align {align} --report report.csv")
    row = table("cat report.csv")[1]
    assert float(row["lag_s"]) == pytest.approx(lag, abs=7e-4) and float(row["drift_ppm"]) == pytest.approx(ppm, abs=15)
    inner = np.abs(out.times - 20) < 15
    assert np.corrcoef(out["a"][inner], out["b"][inner])[0, 1] > (0.999 if align == "correlation" else 0.9)


def test_unrelated_signals_are_not_aligned(save):
    save("a", noise(9000))
    save("b", noise(9000, seed=1))
    refused("emg-merge a b --align correlation", 1, "cannot align b", "--sync")
    refused("emg-merge a b --align trigger", 1, "no trigger")


def test_end_to_end_keeps_gaps_and_overwrites_nothing(save):
    for name, start_s in [("a", 0), ("b", 1.5), ("c", 2.25)]:
        save(name, np.arange(100) + ord(name), 100, sample_type="i16", start_s=start_s)
    out = stream("emg-merge a b c --end-to-end --report report.csv")
    np.testing.assert_array_equal(out.values[:, 0], np.r_[97:197, [np.nan] * 50, 98:198, 99:199])
    assert [(row["gap_before_s"], row["overlap_s"]) for row in table("cat report.csv")] == [("0", "0"), ("0.5", "0"),
                                                                                            ("0", "0.25")]
    save("d", noise(5, 2))
    refused("emg-merge a d --end-to-end", 1, "same channels")


def test_live_pipes():
    live = "emg-simulate --realtime --seconds 0.6 --tone 5"
    out = stream(f"emg-merge <({live}) <({live} --rate 1000)")
    assert out.header["live"]
    np.testing.assert_allclose(out.values[150:-150], np.outer(100 * np.sin(10 * np.pi * out.times[150:-150]), [1, 1]),
                               atol=0.05)
