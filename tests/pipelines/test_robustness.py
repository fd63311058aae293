"""Every tool on odd input and in odd surroundings: a right result or a clear refusal, and never a partial file."""
import os
import signal
import subprocess
import time

import numpy as np
import pytest

from stream_tools import ALL, MORE
from support import BIN, attempt, encode, frame, frames, noise, run

YEAR = 2048 * 86400 * 365
# A sanitizer reserves more address space than any cap allows.
CAP = "" if os.environ.get("EMG_SANITIZED") else "ulimit -v 1048576 -f 2000000 -t 20;"
# TSan writes a file of its own before main can ignore the signal.
NO_ROOM = "trap '' XFSZ; ulimit -f 0;" if os.environ.get("EMG_SANITIZED") else "ulimit -f 0;"
USUAL = encode(noise(5000, 8))


def with_a_gap_of_a_year():
    return b"".join(
        frame(kind, position + YEAR * (position >= 3000), payload) for kind, position, payload in frames(USUAL))


def with_infinities():
    x = noise(5000, 8)
    x[100, 0], x[2000:2100, 1], x[3000, 2] = np.inf, -np.inf, 3e38
    return encode(x)


INPUTS = {
    "no bytes": b"",
    "no samples": encode(np.zeros((0, 8))),
    "one sample": encode(noise(1, 8)),
    "one channel": encode(noise(5000)),
    "4096 channels": encode(noise(1100, 4096), block=100, sample_type="i16"),
    "all NaN": encode(np.full((5000, 8), np.nan)),
    "all zero": encode(np.zeros((5000, 8))),
    "infinities": with_infinities(),
    "a gap of a sample": encode(noise(5000, 8), gaps=[(2500, 2501)]),
    "a gap of a year": with_a_gap_of_a_year(),
    "a fractional rate": encode(noise(5000, 8), 1925.926),
    "a slow rate": encode(noise(50, 8), 0.01),
    "a fast rate": encode(noise(5000, 8), 1e6),
    "events far away": encode(noise(5000, 8), events=[{"sample": YEAR, "label": "<&\n", "length": YEAR, "channel": 7}]),
}


def assert_refused_clearly(result, statuses=(1, 2)):
    lines = result.stderr.decode().splitlines()
    assert result.returncode in statuses and 1 <= len(lines) <= 3, (result.returncode, lines)
    assert all(line.startswith("emg-")
               for line in lines) and "out of memory" not in lines[-1] and "std::" not in lines[-1], lines


def into_a_closed_pipe(command):
    closed, into = os.pipe()
    os.close(closed)
    result = subprocess.run(["bash", "-c", f"exec {command}"], stdout=into, stderr=subprocess.PIPE)
    os.close(into)
    return result


@pytest.mark.parametrize("command", ALL + MORE)
def test_odd_input(command):
    faults = {}
    for name, data in INPUTS.items():
        result = attempt(f"{CAP} {command} -o out", data)
        try:
            if result.returncode == 0 or (result.returncode == 3 and "--check" in command):
                assert name != "no bytes" and os.listdir() == ["out"]
                assert not open("out", "rb").read(4) == b"EMGS" or [*frames(open("out", "rb").read())][-1][0] == "Z"
                os.remove("out")
            else:
                assert_refused_clearly(result)
                assert os.listdir() == []
        except AssertionError as fault:
            faults[name] = str(fault)[:300]
            run("rm -f out .emg*")
    assert faults == {}


@pytest.fixture(scope="module")
def recording():
    """One that every tool accepts."""
    return run("emg-simulate --seconds 5 --force 8 --grid 8x4:8mm --sample-type i16 | emg-decompose 2>/dev/null")


@pytest.fixture(scope="module")
def decimal_comma(tmp_path_factory):
    """The start of a command line that runs in a German locale, built here because few machines have it."""
    folder = tmp_path_factory.mktemp("locales")
    run(f"localedef -i de_DE -f UTF-8 {folder}/de_DE.UTF-8")
    start = f"env LOCPATH={folder} LC_ALL=de_DE.UTF-8"
    assert run(f"{start} locale decimal_point") == b",\n"
    return start


@pytest.mark.parametrize("command", ALL)
def test_odd_surroundings(command, recording, decimal_comma):
    if "decompose" in command:
        recording = run("emg-filter select kind=emg", recording)
    with open("in.emgs", "wb") as file:
        file.write(recording)
    usual = attempt(f"{command} < in.emgs")
    assert usual.returncode in (0, 3) and usual.stdout
    if not command.endswith(("mat", "h5", "xlsx")):  # their libraries write the time
        for environment in ("env -i", decimal_comma):
            assert attempt(f"{environment} {BIN}/{command} < in.emgs").stdout == usual.stdout
    assert_refused_clearly(attempt(f"{command} < in.emgs > /dev/full"), [1])
    assert_refused_clearly(attempt(f"{NO_ROOM} {command} -o out < in.emgs"), [1])
    assert_refused_clearly(attempt(f"{command} -o missing/out < in.emgs"), [1])
    assert_refused_clearly(attempt(f"head -c 200000 in.emgs | {command} -o out"), [1])
    assert os.listdir() == ["in.emgs"]
    result = into_a_closed_pipe(f"{command} < in.emgs")
    assert result.returncode == -signal.SIGPIPE and set(result.stderr.splitlines()) <= set(usual.stderr.splitlines())


@pytest.mark.parametrize("command", ALL)
def test_ctrl_c_leaves_no_file(command, recording):
    with subprocess.Popen(["bash", "-c", f"exec {command} -o out"], stdin=subprocess.PIPE, stderr=subprocess.DEVNULL,
                          start_new_session=True) as tool:
        tool.stdin.write(recording[:-24])
        tool.stdin.flush()
        time.sleep(0.05)
        os.killpg(tool.pid, signal.SIGINT)
        assert tool.wait(20) == -signal.SIGINT
    assert os.listdir() == []


@pytest.mark.parametrize("command", ALL)
def test_a_killed_source_fails_the_line_without_pipefail(command, recording):
    with subprocess.Popen(["emg-convert"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as source, \
            subprocess.Popen(["bash", "-c", f"exec {command} -o out"], stdin=source.stdout,
                             stderr=subprocess.PIPE) as tool:
        source.stdout.close()
        source.stdin.write(recording[:-24])
        source.stdin.flush()
        source.kill()
        assert tool.wait(60) == 1 and b"cut off" in tool.stderr.read()
    assert os.listdir() == []


SOURCES = {
    "simulate": "emg-simulate --seconds 0.5 --noise 1.5 -t csv",
    "subject": "emg-subject find --database ../subjects.sqlite",
    "batch": "emg-batch ../archive --out ../results --dry-run emg-info",
    "tetris": "emg-tetris --no-screen --step 0.1 -i ../commands.emgs",
}


@pytest.mark.parametrize("name", SOURCES)
def test_the_other_tools_in_odd_surroundings(name, decimal_comma):
    run("emg-subject add S01 --weight 70.5 --database subjects.sqlite; mkdir archive here; "
        "emg-simulate --channel-count 2 --bursts 1:1 -o archive/a.emgs; "
        "emg-control classify --ratio 0.8:1.8 -i archive/a.emgs -o commands.emgs")
    os.chdir("here")
    command = SOURCES[name]
    usual = run(command)
    for environment in ("env -i", decimal_comma):
        assert run(f"{environment} {BIN}/{command}") == usual != b""
    assert_refused_clearly(attempt(f"{command} > /dev/full"), [1])
    if name != "batch":  # its results go to a folder, which test_batch.py looks at
        assert_refused_clearly(attempt(f"{NO_ROOM} {command} -o out"), [1])
        assert_refused_clearly(attempt(f"{command} -o missing/out"), [1])
    assert os.listdir() == []
    assert into_a_closed_pipe(command).returncode == -signal.SIGPIPE


@pytest.mark.parametrize("device", ["quattrocento", "spikerbox", "raw"])
def test_odd_input_through_an_emulated_device(device):
    for name, data in INPUTS.items():
        result = attempt(f"{CAP} emg-emulate {device} --acquire --fast -- --seconds 1", data, timeout=30)
        if result.returncode == 0:
            assert [*frames(result.stdout)][-1][0] == "Z", name
        else:
            assert_refused_clearly(result)
