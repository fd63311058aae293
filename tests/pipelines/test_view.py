import re
import signal
import termios

import numpy as np
import pytest

from support import decode, encode, noise, on_grid, refused, run, stream
from terminal_support import Screen

LIVE = "emg-simulate --realtime --grid 8x4:10mm --units 10"


def snapshot(arguments, data, size="80x24"):
    return run(f"emg-view {arguments} --ascii --snapshot {size}", data).decode().splitlines()


def square_waves(amplitudes, samples=2048):
    return np.resize([1, -1], samples)[:, None] * np.asarray(amplitudes, float)


@pytest.fixture
def recording(tmp_path):
    (tmp_path / "in.emgs").write_bytes(encode(noise(20480, 32), **on_grid(8, 4)))
    return tmp_path / "in.emgs"


@pytest.mark.parametrize("degrees, row, column", [(0, 2, 1), (90, 1, 3), (180, 3, 3), (270, 3, 2)])
def test_the_hot_spot_turns_clockwise(degrees, row, column):
    amplitudes = np.ones(12)
    amplitudes[1] = 3  # row 2 of 4, column 1 of 3
    lines = snapshot(f"map --rotate {degrees}", encode(square_waves(amplitudes), **on_grid(4, 3)))
    cells = np.array([list(line[3:].split(" ")[0]) for line in lines[1:] if line[3:4] in (".", "@")])
    shape = (3, 4) if degrees % 180 else (4, 3)
    assert tuple(np.argwhere(cells == "@").mean(0) * shape // cells.shape + 1) == (row, column)
    assert f"row {34 / 14:.1f}, column {26 / 14:.1f}" in "".join(lines)


def test_bars_show_the_arv():
    lines = snapshot("bars", encode(square_waves([25, 50, 100])))
    bars = [line for line in lines if line.startswith("EMG")]
    assert [float(line.split()[1]) for line in bars] == [25, 50, 100]
    assert [line.count("#") / bars[2].count("#") for line in bars] == pytest.approx([0.25, 0.5, 1], abs=0.02)


def test_the_spectrum_peaks_at_a_tone():
    lines = snapshot("spectrum", encode(100 * np.sin(2 * np.pi * 256 * np.arange(4096) / 2048)))
    assert "MDF 256 Hz" in lines[0]
    assert lines[-4].index("|", 6) == pytest.approx(6 + 74 / 4, abs=1)


def test_the_scope_keeps_one_spike_and_shows_a_gap():
    values = np.zeros(200000)
    values[50000] = 100
    lines = snapshot("scope", encode(values, gaps=[(120000, 160000)]), "105x13")
    assert {line.index("|") for line in lines[3:8]} <= {29, 30}
    assert lines[1].count("/") in (19, 20, 21) and lines[1].index("/") in (64, 65)


def test_track_adds_the_paths_and_keeps_the_counts():
    stored = square_waves([100], 2000)
    data = encode(stored, 200, sample_type="i16", channels=[{"label": "EMG1", "unit": "uV", "gain": 0.5}])
    out = stream("emg-view track --mvc 0.2mV --pause 1 --ramp 2 --hold 3 --levels 40 --no-screen", data)
    assert out.labels == ["EMG1", "target", "performed:EMG1"] and out.header["channels"][0]["gain"] == 0.5
    np.testing.assert_array_equal(out["EMG1"], stored[:, 0] / 2)
    expected = np.where(out.times < 9, np.interp(out.times, [1, 3, 6, 8], [0, 40, 40, 0]), np.nan)
    np.testing.assert_allclose(out["target"], expected, atol=1e-4)
    np.testing.assert_allclose(out["performed:EMG1"], [np.nan] * 49 + [25] * 1951)


def test_a_recorded_mvc_starts_the_steps_whatever_the_frames():
    force = np.interp(np.arange(1000), [0, 100, 200, 300], [1, -7, 1, -1])
    command = "emg-view track --zero 1 --mvc-at 0 --mvc-time 2 --path steps --levels 10,20 --hold 1 --no-screen"
    one, other = (stream(command, encode(force, 100, block, channels=[{"label": "force", "kind": "aux"}]))
                  for block in (7, 1000))
    np.testing.assert_array_equal(one.values, other.values)
    assert one["performed:force"][-1] == 25 and np.isnan(one["target"][199])
    assert list(one["target"][[200, 499, 500, 600, 700]]) == [0, 0, 10, 20, 0]
    assert [(event["label"], event["sample"]) for event in one.events] == [("mvc", 200), ("track", 200)]


def test_refusals():
    data = encode(noise(100, 2))
    refused("setsid -w emg-view", 2, "no terminal", stdin=data)
    refused("emg-view map --snapshot 80x24", 2, "--grid", stdin=data)
    refused("emg-view track --no-screen", 2, "--mvc", stdin=data)
    refused("emg-view scpoe", 2, "scope", stdin=data)


@pytest.mark.parametrize("size", ["1x1", "50x19", "200x60"])
@pytest.mark.parametrize("value, samples", [(0, 0), (1, 1), (np.nan, 3000), (np.inf, 3000), (0, 3000), (3e38, 3000)])
def test_odd_streams_and_sizes(size, value, samples):
    data = encode(np.full((samples, 4), value), 1925.926, **on_grid(2, 2))
    lines = snapshot("scope chart track map bars spectrum --mvc 1", data, size)
    assert len(lines) == int(size.split("x")[1]) and max(map(len, lines)) <= int(size.split("x")[0])


def test_review_keys_and_resizing(recording):
    with Screen(f"emg-view -i {recording}") as screen:
        screen.expect("PAUSED 2.000 s of 10.000 s", "EMG1 ")
        screen.press("\033[C", "PAUSED 2.500 s")
        screen.press("\033[B", "2-12 of 32")
        screen.press("f", "PAUSED 10.000 s")
        screen.press("d", "differential along columns", "28 ch")
        screen.press("M", "scope", "barycentre")
        screen.press("?", "zoom in or out")
        screen.press("?4 ", "chart", "PLAY")
        screen.resize(20, 5)
        screen.expect("too small")
        screen.resize(140, 45)
        screen.expect("2-20 of 28")
        screen.press("q")
        assert screen.status() == 0


def test_the_spectrum_follows_a_chirp_both_ways(tmp_path):
    time_s = np.arange(20480) / 2048
    (tmp_path / "chirp.emgs").write_bytes(encode(100 * np.sin(np.pi * 100 * time_s ** 2)))  # 100 Hz more each second
    with Screen(f"emg-view spectrum -i {tmp_path}/chirp.emgs") as screen:
        for key, now_s in (("", 1), ("\033[C", 1.25), ("\033[C", 1.5), ("\033[D", 1.25), ("f", 10)):
            screen.press(key, f"PAUSED {now_s:.3f} s", "MDF")
            assert float(re.search(r"MDF (\S+) Hz", screen.text)[1]) == pytest.approx(100 * (now_s - 0.5), abs=2)


def test_without_colour_or_utf8(recording):
    with Screen(f"emg-view scope map bars -i {recording}", TERM="vt100", LANG="C") as screen:
        screen.expect("of 10.000 s", "@")
        screen.press("q")
        assert screen.status() == 0 and screen.received.isascii() and b"8;5;" not in screen.received


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1])
def test_signals_restore_the_terminal(recording, number):
    with Screen(f"exec emg-view -i {recording}") as screen:
        screen.expect("scope")
        screen.process.send_signal(number)
        assert screen.status() == -number


def test_ctrl_z_gives_the_terminal_back_until_fg(recording):
    with Screen(f"set -m; emg-view -i {recording}; echo suspended; read -r; fg") as screen:
        screen.expect("of 10.000 s")
        screen.press("\x1a", "suspended")
        assert termios.tcgetattr(screen.slave) == screen.modes
        screen.press("\r")
        screen.until(lambda: termios.tcgetattr(screen.slave) != screen.modes)
        screen.press("3", "bars")
        screen.press("q")
        assert screen.status() == 0


def test_a_terminal_that_nobody_reads_costs_no_samples(tmp_path):
    source = f"{LIVE} --seconds 2 | tee {tmp_path}/in.emgs"
    with Screen(f"{source} | emg-view scope map --span 0.1 --refresh 100 -o {tmp_path}/out.emgs", 300, 100) as screen:
        assert screen.process.wait(30) == 0
    sent, passed = (decode((tmp_path / name).read_bytes()) for name in ("in.emgs", "out.emgs"))
    assert len(passed.values) == 4096
    np.testing.assert_array_equal(passed.values, sent.values)


@pytest.mark.parametrize("key", ["q", "\x03"])
def test_live_tracking_ends_with_a_whole_file(tmp_path, key):
    with Screen(f"trap : INT; {LIVE} | emg-view track -o {tmp_path}/out.emgs; exit ${{PIPESTATUS[1]}}") as screen:
        screen.expect("No MVC yet")
        screen.until(lambda: re.search(r"LIVE [0.]*[1-9]", screen.text))  # so that samples come before the path
        screen.press("v400uV\r", "MVC 400 uV", "s starts")
        screen.press("s", "Follow the path", "target  0.0")
        screen.press(" ", "PAUSED")
        screen.press(key)
        assert screen.status() == 0
    out = decode((tmp_path / "out.emgs").read_bytes())
    assert out.present.all() and np.isnan(out["target"][0]) and out["target"][-1] >= 0


def test_a_failure_upstream_stays_on_the_screen(recording):
    with Screen(f"(head -c 2000000 {recording}; sleep 1; echo the cable is out >&2) | emg-view") as screen:
        assert screen.status() == 1
        assert "the cable is out" in screen.text and "emg-view: " in screen.text
