"""Runs the real tools, and reads and writes streams without them."""
import csv
import importlib.util
import io
import json
import os
import struct
import subprocess
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(os.environ.get("EMG_BIN_DIR", ROOT / "build" / "bin"))
REFERENCE = Path(os.environ.get("EMG_REFERENCE_DIR", ROOT.parent / "shared"))
TYPES = {"i16": "<i2", "i32": "<i4", "f32": "<f4", "f64": "<f8"}
os.environ["PATH"] = f"{BIN}:{os.environ['PATH']}"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def skip_or_fail(reason):
    """A test may lack something on a user's machine, but never in CI."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def reference(relative):
    """The path of a public sample file or an independent check, such as 'data/otb/emgusb_rest.otb+'."""
    if not (REFERENCE / relative).exists():
        skip_or_fail(f"{relative} is absent: EMG_REFERENCE_DIR names the folder of reference material")
    return REFERENCE / relative


def reference_module(name):
    spec = importlib.util.spec_from_file_location(name, reference(f"tools/{name}.py"))
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def attempt(command, stdin=b"", timeout=120):
    return subprocess.run(["bash", "-o", "pipefail", "-c", command], input=stdin, capture_output=True, timeout=timeout)


def run(command, stdin=b"", timeout=120):
    """Runs a shell line that must succeed, and returns its standard output."""
    result = attempt(command, stdin, timeout)
    assert result.returncode == 0, f"{command}: status {result.returncode}: {result.stderr.decode()}"
    return result.stdout


def refused(command, status, *words, stdin=b""):
    """Runs a shell line that must fail with this status and a one-line message that has these words."""
    result = attempt(command, stdin)
    message = result.stderr.decode()
    assert result.returncode == status, f"{command}: status {result.returncode}: {message}"
    assert message.count("\n") == 1 and message.startswith("emg-"), message
    assert all(word in message for word in words), message
    return message


def table(command, stdin=b""):
    """The rows of the CSV that a shell line prints, as dicts of text."""
    return list(csv.DictReader(io.StringIO(run(command, stdin).decode())))


def column(rows, name):
    return np.array([float(row[name] or "nan") for row in rows])


def frame(kind, position, payload=b""):
    start = b"EMGS\1" + kind.encode() + struct.pack("<HQI", 0, position, len(payload))
    return start + struct.pack("<I", zlib.crc32(start + payload)) + payload


def frames(data):
    """Each frame's kind, position and payload."""
    at = 0
    while at < len(data):
        kind, (position, length) = chr(data[at + 5]), struct.unpack_from("<QI", data, at + 8)
        payload = data[at + 24:at + 24 + length]
        assert frame(kind, position, payload)[:24] == data[at:at + 24], f"bad frame at byte {at}"
        yield kind, position, payload
        at += 24 + length


def encode(stored, rate=2048, block=1000, sample_type="f32", gaps=(), events=(), **header):
    """A stream of `stored` (sample by channel). The samples in each (first, end) of `gaps` are lost."""
    stored = np.asarray(stored, TYPES[sample_type])
    stored = stored[:, None] if stored.ndim == 1 else stored
    channels = [{"label": f"EMG{c + 1}", "unit": "uV"} for c in range(stored.shape[1])]
    header = {"rate_hz": rate, "sample_type": sample_type, "channels": channels, **header}
    parts = [frame("H", 0, json.dumps(header).encode())]
    if events:
        parts.append(frame("E", 0, json.dumps(list(events)).encode()))
    edges = [0, *(edge for gap in gaps for edge in gap), len(stored)]
    for first, end in zip(edges[::2], edges[1::2]):
        parts += [frame("S", at, stored[at:min(at + block, end)].tobytes()) for at in range(first, end, block)]
    return b"".join([*parts, frame("Z", len(stored))])


def on_grid(rows, columns, spacing_mm=8, derivation="monopolar"):
    """Header keys for `encode`: one grid whose channels run down each column in turn."""
    return {"grids": [{"name": "test", "rows": rows, "columns": columns,
                       "row_spacing_mm": spacing_mm, "column_spacing_mm": spacing_mm}],
            "channels": [{"label": f"EMG{k + 1}", "unit": "uV", "derivation": derivation,
                          "grid": 0, "row": k % rows, "column": k // rows} for k in range(rows * columns)]}


@dataclass
class Stream:
    header: dict
    values: np.ndarray  # physical, sample by channel; NaN where samples are lost
    present: np.ndarray  # for each sample, whether a frame held it
    events: list

    @property
    def labels(self):
        return [channel["label"] for channel in self.header["channels"]]

    @property
    def times(self):
        return self.header.get("start_s", 0) + np.arange(len(self.values)) / self.header["rate_hz"]

    def __getitem__(self, label):
        return self.values[:, self.labels.index(label)]


def decode(data):
    parts = list(frames(data))
    assert parts[0][0] == "H" and parts[-1][0] == "Z"
    header, end = json.loads(parts[0][2]), parts[-1][1]
    channels = header["channels"]
    values, present, events = np.full((end, len(channels)), np.nan), np.zeros(end, bool), []
    for kind, position, payload in parts:
        if kind == "S":
            block = np.frombuffer(payload, TYPES[header["sample_type"]]).reshape(-1, len(channels))
            assert not present[position:].any()
            values[position:position + len(block)], present[position:position + len(block)] = block, True
        elif kind == "E":
            events += json.loads(payload)
    values = values * [c.get("gain", 1) for c in channels] + [c.get("offset", 0) for c in channels]
    return Stream(header, values, present, events)


def stream(command, stdin=b""):
    """The stream that a shell line writes."""
    return decode(run(command, stdin))


def noise(samples, channels=1, seed=0):
    return np.random.default_rng(seed).normal(0, 100, (samples, channels)).astype("f4").astype(float)
