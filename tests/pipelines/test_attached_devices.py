"""The real libusb and libserialport, on devices that umockdev makes up. Its testbed hides those of the machine."""
import csv
import io
import shutil
import struct
from pathlib import Path

import numpy as np
import pytest

from support import ROOT, attempt, decode, run, skip_or_fail

BULK, INTERRUPT = 2, 3  # as an endpoint's descriptor has them
USB = "/devices/pci0000:00/usb1/1-1"


@pytest.fixture(autouse=True)
def needs_umockdev():
    if not shutil.which("umockdev-run"):
        skip_or_fail("umockdev is not installed")


def usb_device(vendor, product, name, transfer=INTERRUPT):
    descriptors = struct.pack("<BBHBBBBHHHBBBB", 18, 1, 0x200, 0, 0, 0, 64, vendor, product, 0x100, 0, 0, 0, 1)
    descriptors += struct.pack("<BBHBBBBB", 9, 2, 32, 1, 1, 0, 0x80, 50) + bytes([9, 4, 0, 0, 2, 3, 0, 0, 0])
    descriptors += b"".join(struct.pack("<BBBBHB", 7, 5, endpoint, transfer, 64, 1) for endpoint in (0x81, 0x01))
    return (f"P: {USB}\nN: bus/usb/001/002={descriptors.hex().upper()}\nE: DEVNAME=/dev/bus/usb/001/002\n"
            "E: DEVTYPE=usb_device\nE: SUBSYSTEM=usb\nE: BUSNUM=001\nE: DEVNUM=002\nA: busnum=1\\n\nA: devnum=2\\n\n"
            f"A: dev=189:1\\n\nA: speed=12\\n\nA: bConfigurationValue=1\\n\nA: idVendor={vendor:04x}\\n\n"
            f"A: idProduct={product:04x}\\n\nA: product={name}\\n\nH: descriptors={descriptors.hex().upper()}\n\n")


SERIAL_BOX = (f"P: {USB}/1-1:1.0/tty/ttyACM0\nN: ttyACM0\nE: DEVNAME=/dev/ttyACM0\nE: SUBSYSTEM=tty\nA: dev=166:0\\n\n"
              f"L: device=../../../1-1:1.0\n\nP: {USB}/1-1:1.0\nE: SUBSYSTEM=usb\nE: DEVTYPE=usb_interface\n\n"
              + usb_device(0x2E73, 0x0006, "Muscle SpikerBox Pro"))


class Capture:
    """A usbmon capture, which umockdev plays back. It goes on only while the host sends what is expected."""

    def __init__(self, transfer, queued, size):
        self.data = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 1 << 18, 220)
        self.kind, self.size, self.queue = {INTERRUPT: 1, BULK: 3}[transfer], size, list(range(1, queued + 1))
        for urb in self.queue:
            self.add(urb, b"S", 0x81, size)

    def add(self, urb, event, endpoint, length, data=b"", status=0):
        head = struct.pack("<QcBBBHccqiiII", urb, event, self.kind, endpoint, 2, 1, b"-", b"\0" if data else b"<",
                           0, 0, status, length, len(data)).ljust(64, b"\0")
        self.data += struct.pack("<IIII", 0, 0, 64 + len(data), 64 + len(data)) + head + data

    def host_sends(self, data):
        self.add(999, b"S", 0x01, len(data), data)
        self.add(999, b"C", 0x01, len(data))

    def device_sends(self, data):
        self.queue.append(self.queue.pop(0))
        self.add(self.queue[-1], b"C", 0x81, len(data), data)
        self.add(self.queue[-1], b"S", 0x81, self.size)

    def unplug(self):
        self.add(self.queue[0], b"C", 0x81, 0, status=-19)

    def play(self, device, command):
        Path("device").write_text(device)
        Path("capture").write_bytes(self.data)
        return attempt(f"umockdev-run -d device -p /sys{USB}=capture -- {command}", timeout=30)


def report(payload):
    return (b"\x3f\x3e" + payload).ljust(64, b"\0")


def message(text):
    return b"\xff\xff\x01\x01\x80\xff" + text + b"\xff\xff\x01\x01\x81\xff"


def spikerbox_frames(count):
    return b"".join(bytes([0x80 | n >> 7, n & 0x7F, 0x07, 0x7F]) for n in range(count))


def hid_spikerbox():
    capture = Capture(INTERRUPT, 64, 64)
    for question, answer in [(b"?:;\n", b"FWV:1.11;HWT:MUSCLESB;HWV:1.0;"), (b"max:;\n", b"MSF:10000;MNC:2;"),
                             (b"V:;\n", b"PWR:1;")]:
        capture.host_sends(report(question))
        capture.device_sends(report(message(answer)))
    capture.host_sends(report(b"start:;\n"))
    capture.host_sends(report(b"board:;\n"))
    frames = spikerbox_frames(310)
    for at in range(0, len(frames), 62):
        capture.device_sends(report(frames[at:at + 62]))
    return capture


def test_list_names_ports_and_their_drivers():
    Path("device").write_text(SERIAL_BOX)
    rows = list(csv.reader(io.StringIO(run("umockdev-run -d device -- emg-acquire --list").decode())))
    assert [row[:4] for row in rows[1:]] == [["serial", "/dev/ttyACM0", "2e73:0006", "spikerbox"],
                                             ["usb", "001/002", "2e73:0006", "spikerbox"]]
    assert all("Muscle SpikerBox Pro" in row[4] for row in rows[1:])


def test_no_spikerbox_is_a_clear_error():
    result = attempt("umockdev-run -- emg-acquire spikerbox")
    assert result.returncode == 1 and b"no SpikerBox was found" in result.stderr


def test_a_hid_spikerbox_is_found_and_read_through_libusb():
    capture = hid_spikerbox()
    capture.host_sends(report(b"h:;\n"))
    result = capture.play(usb_device(0x2E73, 0x0001, "Muscle SpikerBox Pro"), "emg-acquire spikerbox --seconds 0.03")
    assert result.returncode == 0, result.stderr
    got = decode(result.stdout)
    assert np.array_equal(got["EMG1"], np.arange(300) - 512) and (got["EMG2"] == 511).all()
    assert got.header["rate_hz"] == 10000 and got.header["meta"]["firmware"] == "1.11"


def test_an_unplugged_usb_device_leaves_a_readable_file():
    capture = hid_spikerbox()
    capture.unplug()
    result = capture.play(usb_device(0x2E73, 0x0001, "box"), "emg-acquire spikerbox -o trial.emgs")
    assert result.returncode == 1 and b"unplugged" in result.stderr
    assert len(decode(Path("trial.emgs").read_bytes()).values) == 310


def test_raw_frames_over_usb_bulk():
    counts = np.arange(-300, 300, dtype="<i2").reshape(200, 3)
    capture = Capture(BULK, 8, 16384)
    capture.host_sends(b"\x01")
    for at in range(0, counts.nbytes, 100):
        capture.device_sends(counts.tobytes()[at:at + 100])
    capture.host_sends(b"\x00")
    result = capture.play(usb_device(0x1209, 0x0001, "prototype", BULK), "emg-acquire raw --usb 1209:0001 --rate 1000 "
                          "--channel-count 3 --seconds 0.2 --set start=01 --set stop=00")
    assert result.returncode == 0, result.stderr
    assert np.array_equal(decode(result.stdout).values, counts)


def test_a_serial_spikerbox_is_found_and_read_through_libserialport():
    def escaped(data):
        return b"".join(b"^`" if b == 0x5E else bytes([0x5E, b + 64]) if b < 32 else bytes([b]) for b in data)

    Path("device").write_text(SERIAL_BOX)
    Path("script").write_bytes(b"w 0 b:;^J\nw 0 start:;^J\nr 0 " + escaped(message(b"HWT:MSBPCDC;"))
                               + escaped(spikerbox_frames(101)) + b"\nw 0 h:;^J\n")
    run(f"cc -shared -fPIC -o modem_lines.so {ROOT}/tests/pipelines/modem_lines.c")
    result = attempt("umockdev-run -d device -s /dev/ttyACM0=script -- "
                     "bash -c 'LD_PRELOAD=$PWD/modem_lines.so:$LD_PRELOAD exec emg-acquire spikerbox --seconds 0.01'")
    assert result.returncode == 0 and result.stderr.endswith(b"RTS low\nDTR high\n"), result.stderr
    assert np.array_equal(decode(result.stdout)["EMG1"], np.arange(100) - 512)
