"""A small generator of HD-EMG with known discharges, unlike the reference simulator, and a scorer."""
import functools

import numpy as np
from support import encode, on_grid

ROWS, COLUMNS, SPACING_MM = 10, 4, 8


@functools.lru_cache
def muscle(rate=2048, seconds=10, count=8, anatomy=1, trial=1, slowing=0.0):
    """The samples, each unit's discharges and each unit's velocity. Waves run down the columns from above the grid."""
    shapes, timing = np.random.default_rng(anatomy), np.random.default_rng([anatomy, trial])
    samples = int(seconds * rate)
    values = timing.normal(0, 8, (samples, ROWS * COLUMNS))
    row, column = np.arange(ROWS * COLUMNS) % ROWS, np.arange(ROWS * COLUMNS) // ROWS
    trains, velocities = [], shapes.uniform(3.2, 5.5, count)
    for velocity in velocities:
        centre, width_s, size = shapes.uniform(0, COLUMNS - 1), shapes.uniform(1e-3, 2e-3), shapes.uniform(60, 200)
        gains = size * np.exp(-((column - centre) / shapes.uniform(0.8, 2)) ** 2)
        skew = shapes.uniform(-1, 1)
        times = np.cumsum(timing.normal(1, 0.13, 20 * seconds)) / shapes.uniform(8, 16)
        times = times[times < seconds - 0.1]
        for time in times:
            at = np.arange(int(time * rate), int((time + 0.045) * rate))
            u = ((at[:, None] / rate - time) * (1 - slowing * time / seconds) - 0.006
                 - row * SPACING_MM / 1000 / velocity) / width_s
            values[at] += gains * (1 - 2 * u * u + skew * u) * np.exp(-u * u)
        trains.append(np.round(times * rate).astype(int))
    values.flags.writeable = False
    return values, trains, velocities


def on_the_grid(values, rate=2048, **more):
    return encode(values, rate, **{**on_grid(ROWS, COLUMNS, SPACING_MM), **more})


def with_units(trains, emg=None, samples=None, sources=(), force=None, rate=2048, **more):
    """A stream with these units, as another program's decomposition would come."""
    samples = samples or len(emg)
    header = on_grid(ROWS, COLUMNS, SPACING_MM) if emg is not None else {"channels": []}
    columns = list(emg.T) if emg is not None else []
    if force is not None:
        header["channels"].append({"label": "acquired data", "unit": "%MVC", "kind": "aux"})
        columns.append(force)
    for number, train in enumerate(trains, 1):
        header["channels"].append({"label": f"U{number}", "kind": "spikes"})
        columns.append(np.isin(np.arange(samples), train))
    for number, source in enumerate(sources, 1):
        header["channels"].append({"label": f"S{number}", "kind": "source"})
        columns.append(source)
    return encode(np.column_stack(columns), rate, **header, **more)


def channels_of(stream, kind):
    return [at for at, channel in enumerate(stream.header["channels"]) if channel.get("kind") == kind]


def trains_of(stream):
    return [np.flatnonzero(stream.values[:, at] == 1) for at in channels_of(stream, "spikes")]


def agreement(found, truth, rate=2048):
    reach, tolerance = round(0.05 * rate), max(1, round(0.0005 * rate))
    lags = (found[:, None] - truth).ravel()
    counts = np.bincount(lags[abs(lags) <= reach] + reach, minlength=2 * reach + 1)
    common = np.convolve(counts, np.ones(2 * tolerance + 1), "same").max()
    return common / (len(found) + len(truth) - common)


def recovered(stream, truths, least=0.95):
    """How many true units the stream has. Each of its units must be one, and none twice."""
    scores = np.array([[agreement(found, truth, stream.header["rate_hz"]) for truth in truths]
                       for found in trains_of(stream)])
    assert scores.max(axis=1).min() >= least, scores.max(axis=1)
    assert len(set(scores.argmax(axis=1))) == len(scores)
    return len(scores)
