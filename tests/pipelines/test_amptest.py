"""emg-amptest, on a model amplifier with known faults."""
import numpy as np
import pytest
from scipy import signal

from support import column, encode, noise, refused, table

TIME = np.arange(40960) / 2048


def test_noise():
    data = encode(np.column_stack([noise(40960) / 50 + 30, np.zeros(40960)]), gaps=[(5000, 5100)])
    rows = table("emg-amptest noise --gain 2", data)
    assert column(rows, "noise_rms") == pytest.approx([1, 0], 0.02) and column(rows, "offset") == pytest.approx([15, 0],
                                                                                                                0.01)
    row = table("emg-amptest noise --band 10:266", data)[0]
    assert (float(row["noise_rms"]), float(row["noise_per_root_hz"])) == pytest.approx((1, 2 / 32), 0.03)


def test_gain_mismatch_skew_and_the_bits_of_an_ideal_converter():
    x = np.column_stack(
        [gain * 1000 * np.sin(2 * np.pi * 79.37 * (TIME - late)) for gain, late in [(1, 0), (1.02, 20e-6), (0.97, 0)]])
    rows = table("emg-amptest gain --amplitude 1mV --range 4096", encode(np.round(x), gaps=[(100, 300)]))
    np.testing.assert_allclose(column(rows, "frequency_hz"), 79.37, 1e-6)
    for name, expected in [("gain_error_percent", [0, 2, -3]), ("mismatch_percent", [0, 2, -3]), ("skew_us", [0, 20,
                                                                                                              0]),
                           ("effective_bits", [12] * 3)]:
        np.testing.assert_allclose(column(rows, name), expected, atol=0.02)
    assert float(rows[0]["sinad_db"]) == pytest.approx(20 * np.log10(1000 / np.sqrt(2) * np.sqrt(12)), abs=0.1)


def test_cmrr():
    data = encode(np.outer(np.sin(2 * np.pi * 50.02 * TIME), [10, 100]) + noise(40960, 2) / 50)
    np.testing.assert_allclose(column(table("emg-amptest cmrr --amplitude 1V --frequency 50", data), "cmrr_db"),
                               [100, 80], atol=0.05)
    refused("emg-amptest cmrr", 2, "--amplitude", stdin=data)
    refused("emg-amptest gain", 1, "no sine", stdin=encode(np.zeros(5000)))


@pytest.mark.parametrize("law", ["logarithmic", "linear"])
def test_bandwidth(law):
    sweep = 500 * signal.chirp(np.arange(245760) / 2048, 2, 120, 900, law)
    x = signal.sosfilt(signal.butter(2, [20, 450], "band", fs=2048, output="sos"),
                       sweep) + noise(len(sweep))[:, 0] / 100
    row, flat = table("emg-amptest bandwidth", encode(np.column_stack([x, 0 * x])))
    assert [float(row[key])
            for key in ("low_corner_hz", "high_corner_hz", "amplitude")] == pytest.approx([20, 450, 500], 0.015)
    assert flat["high_corner_hz"] == ""
