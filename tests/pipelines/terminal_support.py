"""Runs a shell line on a real pseudo-terminal, and reads its screen with pyte."""
import fcntl
import os
import select
import signal
import struct
import subprocess
import termios
import time

import pyte


class Screen:
    def __init__(self, command, columns=100, rows=30, **variables):
        self.master, self.slave = os.openpty()
        self.screen = pyte.Screen(columns, rows)
        self.parser = pyte.ByteStream(self.screen)
        self.received = b""
        self.resize(columns, rows)
        self.modes = termios.tcgetattr(self.slave)
        environment = {"PATH": os.environ["PATH"], "TERM": "xterm-256color", "LANG": "C.UTF-8", **variables}
        self.process = subprocess.Popen(
            ["bash", "-o", "pipefail", "-c", command], stdin=self.slave, stdout=self.slave, stderr=self.slave,
            env=environment, start_new_session=True, preexec_fn=self.take_terminal)

    @staticmethod
    def take_terminal():
        fcntl.ioctl(0, termios.TIOCSCTTY, 0)
        for number in (signal.SIGINT, signal.SIGQUIT, signal.SIGHUP):
            signal.signal(number, signal.SIG_DFL)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process.poll() is None:
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        os.close(self.master)
        os.close(self.slave)

    @property
    def text(self):
        return "\n".join(self.screen.display)

    def resize(self, columns, rows):
        self.screen.resize(rows, columns)
        fcntl.ioctl(self.master, termios.TIOCSWINSZ, struct.pack("4H", rows, columns, 0, 0))

    def read(self):
        if not select.select([self.master], [], [], 0.02)[0]:
            return False
        data = os.read(self.master, 1 << 16)
        self.received += data
        self.parser.feed(data)
        return True

    def until(self, condition):
        deadline = time.monotonic() + 30
        while not condition():
            assert time.monotonic() < deadline, self.text
            self.read()

    def expect(self, *words):
        self.until(lambda: all(word in self.text for word in words))

    def press(self, keys, *words):
        os.write(self.master, keys.encode())
        self.expect(*words)

    def status(self):
        """Waits for the end, which must leave the terminal as it was."""
        self.until(lambda: self.process.poll() is not None)
        while self.read():
            pass
        assert termios.tcgetattr(self.slave) == self.modes
        assert self.received.rfind(b"\033[?25h") > self.received.rfind(b"\033[?25l")
        return self.process.returncode
