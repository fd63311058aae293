"""Runs emulators and drivers in the background, on loopback only."""
import contextlib
import re
import socket
import subprocess
import time

import numpy as np

from support import frames


@contextlib.contextmanager
def running(command, **streams):
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, **streams}
    with subprocess.Popen(["bash", "-c", f"exec {command}"], **streams) as process:
        try:
            yield process
        finally:
            process.kill()


def announced_port(process):
    return int(re.search(rb"127\.0\.0\.1:(\d+)", process.stderr.readline())[1])


def wait_until(condition, most_s=20):
    deadline = time.monotonic() + most_s
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def is_finished(data):
    return data[-24:-18] == b"EMGS\1Z"


def samples_so_far(path):
    """How many samples of a Quattrocento with 120 channels a growing file holds."""
    count = 0
    with contextlib.suppress(AssertionError, FileNotFoundError, IndexError):
        for kind, _, payload in frames(path.read_bytes()):
            count += len(payload) // 240 if kind == "S" else 0
    return count


class Amplifier:
    """A Quattrocento with 120 channels, worked by hand. Channel 1 counts the samples."""

    START = bytes.fromhex("890000" + "000014" * 12)
    STOP = bytes.fromhex("80" + "00" * 38 + "EF")

    def __init__(self):
        self.server = socket.create_server(("127.0.0.1", 0))
        self.server.settimeout(20)
        self.options = f"--host 127.0.0.1 --port {self.server.getsockname()[1]}"
        self.peer, self.sent = None, 0

    def accept(self):
        self.peer = self.server.accept()[0]
        return self.command()

    def command(self):
        self.peer.settimeout(20)
        return self.peer.recv(40, socket.MSG_WAITALL)

    def send(self, count, trigger=0):
        block = np.zeros((count, 120), "<i2")
        block[:, 0] = block[:, 112] = np.arange(self.sent, self.sent + count).astype("<i2")
        block[:, 113] = trigger
        self.peer.sendall(block.tobytes())
        self.sent += count

    def close(self):
        for end in filter(None, (self.peer, self.server)):
            end.close()
