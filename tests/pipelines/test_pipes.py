"""Long streams through pipes, where a writer lends its own pages to a reader that copies them."""
import os
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from support import decode, encode, noise, run


def long_stream(sample_type="f32"):
    """Over 20 MB in frames of many sizes, so that small and large ones alternate and the pages go round often."""
    values = np.round(noise(180_000, 64))
    gaps = [(at, at + 1) for at in np.cumsum(np.random.default_rng(0).integers(2, 1500, 200)).tolist()]
    Path("in.emgs").write_bytes(encode(values, sample_type=sample_type, gaps=gaps))
    values[[first for first, _ in gaps]] = np.nan
    return values


@pytest.mark.parametrize("sample_type", ["i16", "f64"])
def test_a_slow_reader_gets_every_sample(sample_type):
    values, pieces = long_stream(sample_type), []
    with subprocess.Popen("emg-convert in.emgs | emg-convert", shell=True, stdout=subprocess.PIPE) as tools:
        while piece := tools.stdout.read(1 << 19):
            pieces.append(piece)
            time.sleep(0.002)
    assert tools.returncode == 0
    np.testing.assert_array_equal(decode(b"".join(pieces)).values, values)


def test_a_reader_that_splices_gets_every_sample():
    """As pv does, it moves pages on without copying. Here they wait in other pipes until the writer has ended."""
    values, waiting = long_stream("i16"), []
    with subprocess.Popen(["emg-convert", "in.emgs"], stdout=subprocess.PIPE) as tool:
        source = tool.stdout.fileno()
        start = b""
        while len(start) < 18 << 20:
            start += os.read(source, 1 << 20)
        while True:
            out_of, into = os.pipe()
            moved = os.splice(source, into, 1 << 16)
            os.close(into)
            waiting.append(os.fdopen(out_of, "rb"))
            if moved == 0:
                break
    np.testing.assert_array_equal(decode(start + b"".join(pipe.read() for pipe in waiting)).values, values)


def test_a_reader_that_leaves_ends_the_writer_quietly():
    long_stream()
    line = "emg-convert in.emgs | emg-convert | head -c 9000000 >/dev/null; echo ${PIPESTATUS[@]}"
    assert run(f"({line}) 2>&1") == b"141 141 0\n"
