"""emg-onset, on noise whose power steps at known times."""
import numpy as np
import pytest
from scipy import signal

from support import column, encode, noise, refused, stream, table

BURSTS = [(1.5, 2.3), (3.0, 3.25), (5.1, 7.0)]


def bursts(rate=2048, decibels=12, times=BURSTS, seconds=8, seed=0):
    time = np.arange(int(seconds * rate)) / rate
    emg = signal.sosfilt(signal.butter(2, [20, 400], "band", fs=rate, output="sos"), noise(len(time), seed=seed)[:, 0])
    active = sum((time >= start) & (time < end) for start, end in times)
    return noise(len(time), seed=seed + 100)[:, 0] / 100 + active * emg / emg.std() * 10 ** (decibels / 20)


def edges(rows):
    return np.column_stack([column(rows, "start_s"), column(rows, "end_s")])


@pytest.mark.parametrize("rate", [1000, 2048, 10240])
@pytest.mark.parametrize("decibels", [12, 45])
def test_the_default_finds_bursts_within_25_ms(rate, decibels):
    x = np.column_stack([bursts(rate, decibels, seed=seed) + 500 for seed in range(6)])
    rows = sorted(table("emg-onset", encode(x, rate)), key=lambda row: row["channel"])
    np.testing.assert_allclose(edges(rows), BURSTS * 6, atol=0.025)


@pytest.mark.parametrize("method", ["hodges-bui", "tkeo", "bonato", "aglr"])
@pytest.mark.parametrize("rest", ["", "--rest 0:1"])
def test_published_methods(method, rest):
    np.testing.assert_allclose(edges(table(f"emg-onset --method {method} {rest}", encode(bursts(decibels=20)))), BURSTS,
                               atol=0.03)


@pytest.mark.parametrize("method", ["cusum", "tkeo", "bonato", "aglr"])
def test_nothing_is_found_in_noise_or_a_flat_channel(method):
    white = noise(120 * 2048, 2)
    coloured = signal.sosfilt(signal.butter(2, [20, 200], "band", fs=2048, output="sos"), white, axis=0)
    assert table(f"emg-onset --method {method}", encode(np.column_stack([white, coloured, np.zeros(len(white))]))) == []


def test_the_papers_moving_average():
    x = (4 * bursts(1000, 16)).astype("f4").astype(float)
    active = np.r_[np.zeros(24), np.convolve(np.abs(x), np.ones(50) / 50, "valid") > 10, 0]
    expected = np.flatnonzero(np.diff(active)).reshape(-1, 2) + 1
    rows = table("emg-onset --method moving-average", encode(x, 1000))
    np.testing.assert_allclose(edges(rows) * 1000, expected)
    for row, (start, end) in zip(rows, expected):
        part = np.abs(x[start:end])
        assert [float(row[key]) for key in ("sum", "mean", "rms", "peak")
                ] == pytest.approx([part.sum(), part.mean(),
                                    np.sqrt(np.mean(part**2)),
                                    part.max()])


def test_bursts_cut_by_an_edge_or_a_gap_are_flagged():
    rows = table("emg-onset", encode(bursts(times=[(0, 1), (3, 5), (7, 8)], decibels=20), gaps=[(8192, 8400)]))
    assert [row["cut"] for row in rows] == ["start", "end", "start", "end"]
    np.testing.assert_allclose(edges(rows), [(0, 1), (3, 4), (8400 / 2048, 5), (7, 8)], atol=0.025)


def test_combined_channels_live_and_as_events():
    x = np.column_stack([bursts(times=BURSTS[:1], decibels=20), bursts(times=BURSTS[1:], decibels=20, seed=1)])
    rows = table("emg-onset --combine", encode(x, block=7, live=True))
    np.testing.assert_allclose(edges(rows), BURSTS, atol=0.025)
    out = stream("emg-onset --as-events", encode(x))
    np.testing.assert_allclose(out.values, x, 1e-6)
    assert [event["channel"] for event in out.events] == [0, 1, 1]
    np.testing.assert_allclose([(e["sample"] / 2048, (e["sample"] + e["length"]) / 2048) for e in out.events], BURSTS,
                               atol=0.025)


def test_a_rest_without_noise_is_refused():
    x = bursts()
    x[:3000] = 0
    refused("emg-onset --rest 0:1", 1, "flat at rest", stdin=encode(x))
    refused("emg-onset --rest 20:21", 2, "the recording runs", stdin=encode(x))
