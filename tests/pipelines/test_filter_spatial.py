"""emg-filter's steps across a grid whose channel numbers do not follow its rows."""
import numpy as np
import pytest

from support import encode, noise, on_grid, refused, stream

ROWS, COLUMNS = 6, 4
MAP = noise(300, ROWS * COLUMNS).reshape(-1, ROWS, COLUMNS)
FORCE = np.arange(300.0)


def mixed(steps, without=()):
    header = on_grid(ROWS, COLUMNS)
    channels = [header["channels"][k] for k in np.random.default_rng(1).permutation(ROWS * COLUMNS)]
    channels = [channel for channel in channels if (channel["row"], channel["column"]) not in without]
    values = np.column_stack([*(MAP[:, channel["row"], channel["column"]] for channel in channels), FORCE])
    out = stream(f"emg-filter {steps}",
                 encode(values, grids=header["grids"], channels=[*channels, {"label": "force", "kind": "aux"}]))
    np.testing.assert_array_equal(out["force"], FORCE)
    return out


def as_map(out):
    (grid,) = out.header["grids"]
    result = np.full((len(out.values), grid["rows"], grid["columns"]), np.nan)
    for values, channel in zip(out.values.T, out.header["channels"][:-1]):
        result[:, channel["row"], channel["column"]] = values
    return result


@pytest.mark.parametrize("steps, expected", [
    ("diff", np.diff(MAP, axis=1)), ("diff double", np.diff(MAP, 2, axis=1)), ("diff rows", np.diff(MAP, axis=2)),
    ("diff diff", np.diff(MAP, 2, axis=1)), ("common-average", MAP - MAP.mean((1, 2), keepdims=True)),
    ("laplacian", -np.diff(MAP, 2, axis=1)[:, :, 1:-1] - np.diff(MAP, 2, axis=2)[:, 1:-1]),
    ("sum 3", MAP.reshape(-1, 2, 3, COLUMNS).sum(2)), ("sum 2 rows", MAP.reshape(-1, ROWS, 2, 2).sum(3)),
], ids=lambda value: value if isinstance(value, str) else "")
def test_steps_follow_the_map(steps, expected):
    np.testing.assert_allclose(as_map(mixed(steps)), expected, atol=3e-4)


def test_headers_say_what_the_channels_are():
    assert mixed("diff").header["channels"][0]["derivation"] == "single"
    assert mixed("diff diff").header["channels"][0]["derivation"] == "double"
    assert mixed("sum 3").header["grids"][0]["row_spacing_mm"] == 24


def test_a_hole_in_the_grid_has_no_differential():
    expected = np.diff(MAP, axis=1)
    expected[:, 1:3, 1] = np.nan
    np.testing.assert_allclose(as_map(mixed("diff", without=[(2, 1)])), expected, atol=1e-4)


def test_a_choice_follows_the_channels_through_the_chain():
    out = mixed("-c column=2 diff rectify")
    np.testing.assert_allclose(out["sd:EMG7"], np.abs(MAP[:, 1, 1] - MAP[:, 0, 1]), atol=1e-4)
    np.testing.assert_array_equal(out["EMG1"], MAP[:, 0, 0])
    assert "chosen" not in str(out.header)


def test_sum_of_all():
    np.testing.assert_allclose(mixed("sum")["sum"], MAP.sum((1, 2)), atol=1e-3)


def test_repair_restores_a_plane():
    plane = np.array([[3.0 * (k % ROWS) - 2 * (k // ROWS) for k in range(ROWS * COLUMNS)]] * 5)
    broken = plane.copy()
    broken[:, 8] = np.nan
    np.testing.assert_allclose(
        stream("emg-filter repair EMG9", encode(broken, **on_grid(ROWS, COLUMNS))).values, plane, atol=1e-5)


def test_too_small_a_grid_is_refused():
    refused("emg-filter laplacian", 2, "3 by 3", stdin=encode(noise(5, 8), **on_grid(8, 1)))
