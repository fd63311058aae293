"""What must hold for any input, tried on seeded ones."""
import subprocess

import numpy as np
import pytest

from stream_tools import STREAM_TO_STREAM, STREAM_TO_TABLE
from support import attempt, column, decode, encode, frame, frames, noise, run, stream, table


@pytest.fixture(scope="module")
def recording():
    out = stream("emg-simulate --grid 9x1:8mm --iz 2.3 --seconds 13 --bursts 1:1.5")
    out.values[9000:9003, 8] = np.nan
    return out


def encoded(recording, scale=1):
    return encode(scale * recording.values, gaps=[(5000, 5100)], events=recording.events,
                  channels=recording.header["channels"], grids=recording.header["grids"])


def split_anew(data, seed):
    random, parts = np.random.default_rng(seed), []
    for kind, position, payload in frames(data):
        cuts = sorted({0, len(payload) // 36, *random.integers(0, len(payload) // 36 + 1, random.choice([1, 30, 600]))})
        parts += [frame(kind, position + a, payload[36 * a:36 * b])
                  for a, b in zip(cuts, cuts[1:])] if kind == "S" else [frame(kind, position, payload)]
    return b"".join(parts)


@pytest.mark.parametrize("command",
                         [*STREAM_TO_STREAM, *STREAM_TO_TABLE, "emg-filter diff common-average eeg-bands trim 1 3"])
def test_any_split_into_frames_gives_the_same_result(command, recording):
    data = encoded(recording)
    first, second = attempt(command, data), attempt(command, split_anew(data, len(command)))
    if not first.stdout.startswith(b"EMGS"):
        assert (first.stdout, first.stderr) == (second.stdout, second.stderr)
        return
    first, second = decode(first.stdout), decode(second.stdout)
    np.testing.assert_array_equal(first.values, second.values)
    assert (first.header, first.events, list(first.present)) == (second.header, second.events, list(second.present))


STEPS = [
    "bandpass 20 200", "notch 50", "mains 60", "rectify", "envelope 20", "derivative", "moving-rms 7samples", "diff",
    "common-average", "demean", "calibrate gain=3 offset=1", "shift 10samples", "trim 0.5 12", "resample 1500", "sum 1",
    "select 1-6"
]


@pytest.mark.parametrize("seed", range(6))
def test_a_chain_equals_its_steps_in_separate_processes(seed, recording):
    steps, tool = np.random.default_rng(seed).permutation(STEPS)[:6], "emg-filter " + "--zero-phase " * (seed % 2)
    chained, piped = (stream(tool + between.join(steps), encoded(recording)) for between in (" ", f" | {tool}"))
    np.testing.assert_array_equal(chained.values, piped.values)
    assert {**chained.header, "history": 0} == {**piped.header, "history": 0} and chained.events == piped.events


@pytest.mark.parametrize("scale", [1e-6, -3, 1000])
def test_scaling_scales_amplitudes_and_nothing_else(scale, recording):
    plain, scaled = encoded(recording), encoded(recording, scale)
    for command, power in [("emg-epoch arv rms wl", 1), ("emg-epoch var", 2),
                           ("emg-epoch mnf mdf-interpolated kurtosis", 0), ("emg-cv", 0)]:
        line = f"emg-filter bandpass 20 500 | {command}"
        np.testing.assert_allclose(
            stream(line, scaled).values,
            abs(scale)**power * stream(line, plain).values, 1e-4, 1e-4 * (power == 0))
    for command, name in [("emg-onset", "start_s"), ("emg-onset --method aglr", "end_s"), ("emg-iz", "row")]:
        before = column(table(command, plain), name)
        np.testing.assert_allclose(column(table(command, scaled), name), before, atol=1e-3)
        assert np.isfinite(before).sum() > 5


def test_a_stream_cut_at_any_byte_or_with_a_bit_flipped_in_any_byte_fails():
    data = encode(noise(4), block=2, events=[{"sample": 1, "label": "x"}])
    flipped = [data[:at] + bytes([data[at] ^ 1 << at % 8]) + data[at + 1:] for at in range(len(data))]
    for bad in [*(data[:at] for at in range(len(data))), *flipped]:
        assert subprocess.run(["emg-convert"], input=bad, capture_output=True).returncode == 1
    assert decode(run("emg-convert", data)).present.all()
