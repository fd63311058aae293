"""emg-cv and emg-iz, on waves with a known delay, an independent simulator and real arrays."""
import numpy as np
import pytest
from scipy import io, signal

from support import attempt, column, encode, noise, on_grid, reference, refused, run, stream, table


def delayed(distances_mm, cv, samples=8192):
    source = signal.sosfilt(signal.butter(3, [40, 220], "band", fs=2048, output="sos"), noise(samples)[:, 0])
    turns = np.outer(np.fft.rfftfreq(samples, 1 / 2048), np.abs(distances_mm) / 1000 / cv)
    return np.fft.irfft(np.fft.rfft(source)[:, None] * np.exp(-2j * np.pi * turns), axis=0)


@pytest.mark.parametrize("method", ["multi", "phase", "window"])
@pytest.mark.parametrize("cv, direction", [(3, 1), (5.7, -1)])
def test_a_known_delay(method, cv, direction):
    out = stream(f"emg-cv --ied 10 --method {method}", encode(delayed(10 * np.arange(7), cv)[:, ::direction]))
    assert out.labels == ["cv", "direction", "correlation"] and len(out.values) == 8
    np.testing.assert_allclose(out.values[:, :2], [[cv, direction]] * 8, 0.01)
    assert (out["correlation"] > 0.95).all()


def test_three_single_differentials():
    data = encode(delayed([0, 5, 10], 4), **on_grid(3, 1, 5, "single"))
    np.testing.assert_allclose(stream("emg-cv --method phase", data)["cv"], 4, 0.01)


def test_windows_at_times_and_events():
    x = np.vstack([delayed(8 * np.arange(6), 3, 2048), delayed(8 * np.arange(6), 5, 2048)])
    data = encode(x, events=[{"sample": 3000, "length": 144, "label": "burst"}], **on_grid(6, 1))
    rows = table("emg-cv --method window --sigma 30ms --at 0.5 --events burst -t csv", data)
    np.testing.assert_allclose([column(rows, "time [s]"), column(rows, "cv [m/s]")], [[0.5, 1.5], [3, 5]], 0.01)
    refused("emg-cv --at 9", 2, "outside", stdin=data)


@pytest.mark.parametrize("method", ["multi", "window"])
def test_a_zone_that_moves_under_the_chosen_channels_gives_no_number(method):
    x = np.vstack([delayed(5 * np.arange(8) - zone_mm, 4, samples) for zone_mm, samples in ((-10, 8192), (11, 1024))])
    cv = stream(f"emg-cv --ied 5 --all --method {method}", encode(x))["cv"]
    np.testing.assert_allclose(cv, [4] * 8 + [np.nan], 0.01)


def test_gaps_flat_channels_and_noise_give_no_number():
    x = delayed(8 * np.arange(10), 4)
    x[:, 2] = 0
    cv = stream("emg-cv", encode(x, gaps=[(1500, 1501)], **on_grid(10, 1)))["cv"]
    np.testing.assert_allclose(cv, [4, np.nan, *[4] * 6], 0.01)
    for x in (noise(8192, 8), np.zeros((8192, 8)), delayed(np.zeros(8), 4) + noise(8192, 8, 1) / 20):
        assert np.isnan(stream("emg-cv --ied 8", encode(x))["cv"]).all()
    refused("emg-cv", 2, "--ied", stdin=encode(noise(100, 8)))


def test_a_live_stream_finds_its_channels():
    cv = stream("emg-cv", encode(delayed(8 * np.arange(-3, 9), 4), live=True, **on_grid(12, 1)))["cv"]
    np.testing.assert_allclose(cv[3:], 4, 0.01)


@pytest.mark.parametrize("cv", [3, 6])
def test_the_independent_simulator_whichever_way_the_grid_is_turned(cv, tmp_path):
    run(f"/usr/bin/python3 {reference('tools/simulate_hdemg.py')} {tmp_path}/grid --cv {cv} --seconds 3 --mvc 10")
    x = io.loadmat(tmp_path / "grid.mat")["Data"]
    header = stream("emg-simulate --grid HD08MM1305 --seconds 0").header
    channels, (grid,) = header["channels"], header["grids"]
    turns = [(channels, grid), ([{**c, "row": 12 - c["row"]} for c in channels], grid),
             ([{**c, "row": c["column"], "column": c["row"]} for c in channels], {**grid, "rows": 5, "columns": 13})]
    for turned, shape in turns:
        np.testing.assert_allclose(
            stream("emg-cv --length 0.5", encode(x, channels=turned, grids=[shape]))["cv"], cv, 0.01)


@pytest.mark.parametrize("load, expected", [("2kg", 4.5), ("6kg", 4.8)])
def test_real_arrays(load, expected):
    data = encode(io.loadmat(reference(f"data/arrays/biceps_{load}.mat"))["data"].T)
    assert b"EMG9, EMG10, EMG11, EMG12, EMG13," in attempt("emg-cv --ied 5", data).stderr
    out = stream("emg-cv --ied 5", data)
    assert np.nanmedian(out["cv"]) == pytest.approx(expected, 0.04) and np.nanmax(out["direction"]) == -1
    for rest in ("1-8", "10-14"):
        assert np.isnan(stream(f"emg-cv --ied 5 -c {rest}", data)["cv"]).all()
    checks = attempt("emg-info --check", data)
    failed = {line.split(",")[3] for line in checks.stdout.decode().splitlines() if "FAILED" in line}
    assert (checks.returncode, failed) == ((3, {"EMG5"}) if load == "2kg" else (0, set()))


def test_two_heads_have_their_own_zones():
    zones_mm = [21, 24, 45.5, 52]
    x = np.hstack([delayed(8 * np.arange(11) - zone, 4) for zone in zones_mm])
    for line in ("emg-iz", "emg-filter diff | emg-iz"):
        rows = table(line, encode(x + noise(8192, 44, 3) / 50, gaps=[(300, 310)], **on_grid(11, 4)))
        half_a_spacing = 4 if "diff" in line else 0
        np.testing.assert_allclose(
            column(rows, "position_mm").reshape(-1, 4) + half_a_spacing, [zones_mm] * 31, atol=0.8)


def test_no_zone_is_found_where_there_is_none():
    for x in (delayed(8 * np.arange(8), 4), noise(8192, 8), np.zeros((8192, 8))):
        assert np.isnan(column(table("emg-iz --ied 8", encode(x)), "row")).all()


@pytest.mark.parametrize("row, speed", [(3, 10), (11, -25)])
def test_a_moving_zone(row, speed):
    data = run(f"emg-simulate --seconds {64 / abs(speed)} --iz {row} --iz-speed {speed}")
    rows = table("emg-iz", data)
    error = np.abs(column(rows, "row") - row - speed / 8 * column(rows, "time_s"))
    assert np.isfinite(error).mean() > 0.95 and np.nanmax(error) < 0.25
    passages = table("emg-iz -c column=3 --passages", data)
    assert len(passages) >= 6 and np.nanmean(column(passages, "speed_mm_per_s")) == pytest.approx(speed, 0.1)
    assert (column(passages, "depth") > 0.4).all() and np.nanmedian(column(passages, "width_s")) == pytest.approx(
        4 / abs(speed), 0.5)
