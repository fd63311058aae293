"""What emg-acquire does around its drivers: recording, stopping, faults and setups."""
import os
import pty
import signal
import socket
import struct
import subprocess
import threading
import time
import xmlrpc.client
import xmlrpc.server
from pathlib import Path

import numpy as np
import pytest

from devices_support import Amplifier, announced_port, is_finished, running, samples_so_far, wait_until
from support import ROOT, attempt, decode, encode, noise, refused, run, stream

RECORDING = Path("trial.emgs")
RAW = "emg-acquire raw --file - --rate 1000"


@pytest.fixture
def amplifier():
    device = Amplifier()
    yield device
    device.close()


def acquiring(amplifier, options="", **streams):
    return running(f"emg-acquire quattrocento {amplifier.options} --record trial.emgs {options}", **streams)


def recorded(path=RECORDING):
    return decode(Path(path).read_bytes())


def send_and_wait(amplifier, count):
    before = samples_so_far(RECORDING)
    amplifier.send(count)
    wait_until(lambda: samples_so_far(RECORDING) == before + count)


def test_seconds_are_exact_and_the_header_is_filled(amplifier):
    with acquiring(amplifier, "--seconds 0.5 --subject S01", stdout=subprocess.PIPE) as process:
        assert amplifier.accept()[:39] == Amplifier.START
        amplifier.send(1500)
        live = decode(process.stdout.read())
        assert amplifier.command() == Amplifier.STOP and process.wait() == 0
    got = recorded()
    assert np.array_equal(got["counter"], np.arange(1024)) and np.array_equal(got.values, live.values)
    assert live.header["live"] and not got.header.get("live") and got.header["recorded_at"].endswith("Z")
    assert (got.header["meta"]["device"], got.header["meta"]["subject"]) == ("Quattrocento", "S01")
    channels = got.header["channels"]
    assert (channels[0]["stored_min"], channels[0]["stored_max"], channels[112]["modulus"]) == (-32768, 32767, 65536)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_stops_the_device_and_ends_the_stream(amplifier, number):
    with acquiring(amplifier) as process:
        amplifier.accept()
        send_and_wait(amplifier, 500)
        process.send_signal(number)
        assert amplifier.command() == Amplifier.STOP and process.wait() == 0
    assert len(recorded().values) == 500


def test_a_closed_pipe_stops_the_device_quietly(amplifier):
    with running(f"emg-acquire quattrocento {amplifier.options}", stdout=subprocess.PIPE) as process:
        process.stdout.close()
        amplifier.accept()
        amplifier.send(100)
        assert amplifier.command() == Amplifier.STOP
        assert process.wait() == -signal.SIGPIPE and process.stderr.read() == b""


def test_a_full_disk_stops_the_device_loudly(amplifier):
    command = f"bash -c 'ulimit -f 64; exec emg-acquire quattrocento {amplifier.options} -o trial.emgs'"
    with running(command) as process:
        amplifier.accept()
        amplifier.send(1000)
        assert amplifier.command() == Amplifier.STOP
        assert process.wait() == 1 and b"cannot write trial.emgs" in process.stderr.read()


@pytest.mark.parametrize("reader", ["stalled", "gone"])
def test_the_reader_of_the_output_cannot_harm_the_recording(amplifier, reader):
    with acquiring(amplifier, "--buffer 1", stdout=subprocess.PIPE) as process:
        if reader == "gone":
            process.stdout.close()
        amplifier.accept()
        for _ in range(10):
            send_and_wait(amplifier, 1000)
        process.send_signal(signal.SIGINT)
        wait_until(lambda: is_finished(RECORDING.read_bytes()))
        if reader == "stalled":
            live = decode(process.stdout.read())
            assert f"{(~live.present).sum()} samples lost from the output" in process.stderr.read().decode()
        assert process.wait() == 0
    assert np.array_equal(recorded()["counter"], np.arange(10000))


@pytest.mark.parametrize("fault, words", [("silent", b"silent for 0.5"), ("unplugged", b"closed the connection")])
def test_a_lost_device_fails_the_pipe_and_leaves_a_readable_file(amplifier, fault, words):
    with acquiring(amplifier, "--timeout 0.5", stdout=subprocess.PIPE) as process:
        amplifier.accept()
        amplifier.send(200)
        if fault == "unplugged":
            amplifier.peer.close()
        output, message = process.communicate(timeout=20)
    assert process.returncode == 1 and words in message and not is_finished(output)
    assert len(recorded().values) == 200 and "failed" in recorded().events[0]["label"]


def test_reconnecting_resumes_with_a_gap_as_long_as_the_absence(amplifier):
    with acquiring(amplifier, "--reconnect --max-lost 0") as process:
        amplifier.accept()
        began = time.monotonic()
        send_and_wait(amplifier, 200)
        amplifier.peer.close()
        amplifier.accept()
        send_and_wait(amplifier, 100)
        most_s = time.monotonic() - began
        process.terminate()
        assert process.wait() == 3 and b"in 1 gap" in process.stderr.read()
    got = recorded()
    assert np.array_equal(got["counter"][got.present], np.arange(300))
    assert 0.1 < (~got.present).sum() / 2048 < most_s and got.events[0] == {"sample": 200, "label": "device lost"}


def test_after_a_kill_the_samples_are_in_the_file(amplifier):
    with acquiring(amplifier) as process:
        amplifier.accept()
        send_and_wait(amplifier, 3000)
        process.kill()
    assert np.array_equal(stream("emg-convert --recover trial.emgs")["counter"], np.arange(3000))


@pytest.mark.parametrize("mode, takes", [("trigger", [(100, 150), (250, 300)]), ("pulse", [(100, 250)])])
def test_the_trigger_cuts_takes_to_the_sample(amplifier, mode, takes):
    with acquiring(amplifier, f"--record-on {mode} --seconds 0.25") as process:
        amplifier.accept()
        for count, level in [(100, 0), (50, 31767), (100, 0), (50, 31767), (300, 0)]:
            amplifier.send(count, level)
        assert process.wait() == 0
    for path, (first, end) in zip(["trial.emgs", "trial-2.emgs"], takes):
        assert np.array_equal(recorded(path)["counter"], np.arange(first, end))
        assert recorded(path).times[0] == first / 2048
    assert len(list(Path().glob("*.emgs"))) == len(takes)


def test_signals_start_a_take_and_add_markers_and_the_trigger_output_follows(amplifier):
    os.mkfifo("markers")
    with acquiring(amplifier, "--record-on signal --trigger-output --markers markers --timeout 20") as process:
        amplifier.accept()
        amplifier.send(100)
        process.send_signal(signal.SIGUSR1)
        assert amplifier.command()[0] == 0xA9
        send_and_wait(amplifier, 50)
        Path("markers").write_text('lift "2 kg"\n')
        process.send_signal(signal.SIGUSR2)
        wait_until(lambda: b"lift" in RECORDING.read_bytes() and b'"marker"' in RECORDING.read_bytes())
        process.send_signal(signal.SIGUSR1)
        assert amplifier.command()[0] == 0x89
        process.terminate()
        assert process.wait() == 0
    assert np.array_equal(recorded()["counter"], np.arange(100, 150))
    assert {(e["sample"], e["label"]) for e in recorded().events} == {
        (0, "trigger output high"), (50, 'lift "2 kg"'), (50, "marker")}


def test_a_terminal_gets_a_status_line_and_no_binary(amplifier):
    master, terminal = pty.openpty()
    with acquiring(amplifier, stdout=terminal, stderr=terminal):
        amplifier.accept()
        amplifier.send(2048)
        shown = b""
        while b"REC  0:01.0" not in shown:
            shown += os.read(master, 1000)
    assert b"buffer" in shown and b"lost 0" in shown and b"EMGS" not in shown


def test_a_recording_never_replaces_a_file_and_leaves_none_if_nothing_came(amplifier):
    RECORDING.write_text("precious")
    for option in ("--record", "-o"):
        refused(f"emg-acquire quattrocento {amplifier.options} {option} trial.emgs", 1, "exists")
    refused(f"emg-acquire quattrocento {amplifier.options} --timeout 0.2 --record new.emgs", 1, "silent")
    assert RECORDING.read_text() == "precious" and not Path("new.emgs").exists()


def test_a_listening_driver_says_where_and_takes_one_peer():
    Path("in.emgs").write_bytes(encode(noise(400, 8), 2000))
    with running("emg-acquire muovi --host 127.0.0.1 --port 0 --seconds 0.1 -o trial.emgs") as driver:
        run(f"emg-emulate muovi --host 127.0.0.1 --port {announced_port(driver)} --once -i in.emgs")
        assert driver.wait() == 0
    assert len(recorded().values) == 200
    assert b"no device connected" in attempt("emg-acquire muovi --host 127.0.0.1 --port 0 --wait 0.1").stderr


def test_an_unplugged_serial_device_is_found_again():
    Path("in.emgs").write_bytes(encode(noise(1000, 2), 250))
    with running("emg-emulate serial --protocol olimex --port tty --fault close:0.1:0.1 -i in.emgs") as device:
        device.stderr.readline()
        got = stream("emg-acquire serial --protocol olimex --port tty --reconnect --seconds 2")
        device.terminate()
        device.wait()
    assert not Path("tty").is_symlink()
    assert got.present[:24].all() and got.present[-1] and not got.present.all()


def test_captured_bytes_are_read_whole_and_repeatably():
    counts = np.random.default_rng(1).integers(-30000, 30000, (300, 4096)).astype("<i2")
    first = run(f"{RAW} --channel-count 4096 | (sleep 0.2; cat)", counts.tobytes())
    assert np.array_equal(decode(first).values, counts) and "recorded_at" not in decode(first).header
    assert stream(f"{RAW} --channel-count 1", b"\1\0").values.tolist() == [[1]]
    stuck = attempt(f"{RAW} --channel-count 1 --sync AA --counter u8", b"\xaa\0\0\0" * 99)
    assert stuck.returncode == 1 and b"counter jumps" in stuck.stderr
    refused(f"{RAW} --channel-count 1", 1, "before its first sample")
    refused(f"{RAW} --channel-count 1 > /dev/full", 1, "No space", stdin=b"\1\0")


def with_setup(path, device="quattrocento", emulator=""):
    return stream(f"emg-emulate {device} --acquire --fast {emulator} -- --setup {path}", encode(noise(200, 4)))


def test_the_example_setups_end_up_in_the_header():
    examples = ROOT / "examples"
    header = with_setup(examples / "quattrocento.toml").header
    first, grid, force = header["channels"][0], header["channels"][32], header["channels"][96]
    assert (first["label"], first["muscle"], first["lowpass_hz"]) == ("SOL1", "soleus", 500)
    assert (grid["muscle"], grid["side"], grid["lowpass_hz"], grid["row"]) == ("tibialis anterior", "right", 900, 1)
    assert header["grids"][grid["grid"]]["name"] == "GR08MM1305" and header["meta"]["setup"]["rate"] == "2048"
    assert (force["label"], force["unit"], force["gain"]) == ("force", "N", pytest.approx(0.2 * 0.152588, 1e-5))
    assert with_setup(examples / "syncstation.toml", "syncstation").labels[38:40] == ["biceps", "triceps"]
    assert with_setup(examples / "arduino.toml", "serial").header["channels"][0]["gain"] == 5000 / 1024
    frames = "--rate 9750 --channel-count 424 --sample-type i24be --sync A55A --counter u16be"
    assert len(with_setup(examples / "wearable.toml", "raw", frames).labels) == 425


# This text is what version 1 allows. It must open in every later release.
VERSION_1 = """version = 1
device = "raw"
rate = 1925.926
channel_count = 4
grid = ["2x1:5mm", "2x1:10mm"]
muscle = "délto\u00efde"
[channel."3-4"]
label = "B"
offset = 1
scale = 2
"""


@pytest.mark.parametrize("saved", [
    VERSION_1.encode(), VERSION_1.replace("\n", "\r\n").encode("utf-8-sig"), VERSION_1.encode("utf-16"),
    VERSION_1.encode("latin-1"), VERSION_1.replace("\n", "\r").encode(), VERSION_1.encode() + b"# \xb5V"], ids=range(6))
def test_a_setup_of_version_1_opens_however_it_was_saved(saved):
    Path("lab.toml").write_bytes(saved)
    got = stream("emg-acquire --setup lab.toml --file -", np.arange(4, dtype="<i2").tobytes())
    assert got.labels == ["EMG1", "EMG2", "B1", "B2"] and got.values.tolist() == [[0, 1, 5, 7]]
    assert got.header["rate_hz"] == 1925.926 and got.header["channels"][3]["muscle"] == "délto\u00efde"
    assert [grid["row_spacing_mm"] for grid in got.header["grids"]] == [5, 10]


@pytest.mark.parametrize("setup, options, status, words", [
    ("version = 2", "", 1, ["version 2", "update"]),
    ("rate = ", "", 1, ["lab.toml, line 1"]),
    ("a" + ".a" * 50000 + " = 1", "", 1, ["too deeply"]),
    ("device = 'muovi'", "", 2, ["setup for muovi"]),
    ("[input.MI1]\nmusle = 'soleus'", "", 2, ["did you mean 'input.mi1.muscle'"]),
    ("[input.MI2]\nside = 'left'", "--channel-count 120", 2, ["MI2", "216"]),
    ("[input.IN1]\ngrid = 'GR08MM1305'", "", 2, ["needs 64 channels"]),
    ("", "--rate 2000", 2, ["512, 2048, 5120, 10240"]),
    ("", "--baud 9600", 2, ["--baud does not apply"]),
    ("", "--record trial.mat", 2, [".emgs"])], ids=range(10))
def test_wrong_settings_are_refused_before_any_connection(amplifier, setup, options, status, words):
    Path("lab.toml").write_text(setup)
    refused(f"emg-acquire quattrocento {amplifier.options} --setup lab.toml {options}", status, *words)


@pytest.mark.parametrize("busy", [False, True])
def test_biopac_against_an_independent_xml_rpc_server(busy):
    calls = {}

    class AcqKnowledge:
        def _dispatch(self, method, parameters):
            name = method.removeprefix("acq.")
            calls.setdefault(name, []).append(parameters)
            if name == "getChannelLabel" or (name == "changeDataType" and parameters[0]["type"] == "digital"
                                             and parameters[1]["type"] != "short"):
                raise xmlrpc.client.Fault(1, "not supported")
            toggles = len(calls.get("toggleAcquisition", []))
            if name == "toggleAcquisition" and toggles == 1:
                with socket.create_connection(("127.0.0.1", calls["changeSingleConnectionModePort"][0][0])) as data:
                    data.sendall(struct.pack("<dhddhd", 0.5, 1, 1.5, 2.5, 0, 3.5))
            if name == "getEnabledChannels":
                return {"analog": [2], "digital": [0], "calc": []}[parameters[0]]
            if name == "getDownsamplingDivider":
                return 2 if parameters[0]["type"] == "analog" else 4
            return {"getAcquisitionInProgress": busy or toggles == 1, "getSamplingRate": 2000.0,
                    "getChannelScaling": {"scale": 5.0, "offset": 0.0}}.get(name, 0)

    with xmlrpc.server.SimpleXMLRPCServer(("127.0.0.1", 0), logRequests=False) as server:
        server.register_instance(AcqKnowledge())
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        result = attempt(f"emg-acquire biopac --host 127.0.0.1 --port {server.server_address[1]} --set data-port=0 "
                         "--types respiration --seconds 4ms")
        server.shutdown()
    if busy:
        assert result.returncode == 1 and b"acquiring already" in result.stderr and "toggleAcquisition" not in calls
    else:
        got = decode(result.stdout)
        assert got.values.tolist() == [[0.5, 5], [1.5, 5], [2.5, 0], [3.5, 0]] and got.header["rate_hz"] == 1000
        assert got.labels == ["analog3", "digital1"] and len(calls["toggleAcquisition"]) == 2


@pytest.mark.parametrize("extras", [4, 6, 8])
def test_the_counter_tells_the_width_of_a_sessantaquattro_frame(extras):
    block = noise(100, 64 + extras).astype(">i2")
    block[:, -1] = np.arange(100)
    with running("emg-acquire sessantaquattro+ --host 127.0.0.1 --port 0 --seconds 0.05 -o trial.emgs") as driver:
        with socket.create_connection(("127.0.0.1", announced_port(driver)), 20) as device:
            assert device.recv(2) == b"\x58\x41"
            device.sendall(block.tobytes())
            assert device.recv(2) == b"\x58\x40"
        assert driver.wait() == 0
    assert np.allclose(recorded().values[:, :64], block[:, :64] * 4.8e6 / 2**24)
