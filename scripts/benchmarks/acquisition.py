"""emg-acquire on the largest stream of a Quattrocento, from an emulator on loopback.

The long run takes 10 minutes; EMG_BENCH_ACQUIRE_S shortens it.
"""
import os
import re
import signal
import socket
import statistics
import struct
import subprocess
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from benchmarks.harness import ENVIRONMENT, Bench

RATE_HZ = 10240
FRAME_BYTES = 408 * 2
DEVICE = f"quattrocento --host 127.0.0.1 --rate {RATE_HZ} --channel-count 408"
STALL_S = 30


@dataclass
class Run:
    recorded: int
    core_share: float
    resident_mib: list[float]
    succeeded: bool


def start(bench: Bench, command: str, stdin: IO[bytes] | int | None = subprocess.DEVNULL,
          stdout: int = subprocess.PIPE) -> "subprocess.Popen[bytes]":
    return subprocess.Popen(command.split(), cwd=bench.folder, env=ENVIRONMENT, stdin=stdin, stdout=stdout,
                            stderr=subprocess.PIPE if command.startswith("emg-emulate") else None)


def sample_frames(stream: IO[bytes]) -> Iterator[tuple[int, int]]:
    """The first and the end position of each frame of samples."""
    while head := stream.read(24):
        position, length = struct.unpack_from("<QI", head, 8)
        stream.read(length)
        if head[5:6] == b"S":
            yield position, position + length // FRAME_BYTES


def repeat(data: bytes, pipe: IO[bytes]) -> None:
    try:
        while True:
            os.write(pipe.fileno(), data)
    except OSError:  # the emulator has ended
        pass


def resident_mib(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20


def record_and_filter(bench: Bench, seconds: int, stall: bool) -> Run:
    source = start(bench, f"emg-acquire raw --file - --rate {RATE_HZ} --channel-count 384", subprocess.PIPE)
    assert source.stdin
    threading.Thread(target=repeat, args=(os.urandom(384 * 2 * RATE_HZ), source.stdin), daemon=True).start()
    device = start(bench, "emg-emulate quattrocento --host 127.0.0.1 --port 0 --once", source.stdout)
    assert device.stderr
    port = re.findall(rb":(\d+)", device.stderr.readline())[0].decode()
    began = time.monotonic()
    acquire = start(bench, f"emg-acquire {DEVICE} --port {port} --seconds {seconds} --record trial.emgs")
    reader = start(bench, "emg-filter bandpass 20 500 notch 50", acquire.stdout, subprocess.DEVNULL)
    assert acquire.stdout
    acquire.stdout.close()
    resident = []
    for second in range(1, seconds):
        time.sleep(max(0, began + second - time.monotonic()))
        resident.append(resident_mib(acquire.pid))
        if stall and second in (2, 2 + STALL_S):
            reader.send_signal(signal.SIGSTOP if second == 2 else signal.SIGCONT)
    _, status, usage = os.wait4(acquire.pid, 0)
    core_share = (usage.ru_utime + usage.ru_stime) / (time.monotonic() - began)
    succeeded = status == 0 and reader.wait() == 0
    for process in (device, source, reader):
        process.kill()
        process.wait()
    recording = bench.folder / "trial.emgs"
    with recording.open("rb") as stream:
        recorded = sum(end - first for first, end in sample_frames(stream))
    recording.unlink()
    return Run(recorded, core_share, resident, succeeded)


def latencies_s(bench: Bench, seconds: int = 5, burst: int = 10) -> list[float]:
    """From just before each burst is written to the socket until its last sample has been read from the pipe."""
    sent_at: dict[int, float] = {}

    def amplify(peer: socket.socket) -> None:
        began = time.perf_counter()
        for first in range(0, seconds * RATE_HZ, burst):
            data = b"".join(bytes(800) + struct.pack("<H14x", n % 65536) for n in range(first, first + burst))
            time.sleep(max(0, began + first / RATE_HZ - time.perf_counter()))
            sent_at[first + burst] = time.perf_counter()
            peer.sendall(data)

    with socket.create_server(("127.0.0.1", 0)) as server:
        acquire = start(bench, f"emg-acquire {DEVICE} --port {server.getsockname()[1]} --seconds {seconds}")
        assert acquire.stdout
        with server.accept()[0] as peer:
            peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            threading.Thread(target=amplify, args=(peer,), daemon=True).start()
            arrivals = [(time.perf_counter(), first, end) for first, end in sample_frames(acquire.stdout)]
        acquire.wait()
    return [now - sent_at[n] for now, first, end in arrivals for n in range(first + 1, end + 1) if n in sent_at]


def report_whole(bench: Bench, work: str, measured: Run, seconds: int) -> None:
    lost = seconds * RATE_HZ - measured.recorded
    bench.report(work, f"{lost} of {seconds * RATE_HZ} samples lost", "none", lost == 0 and measured.succeeded)


def run(bench: Bench) -> None:
    seconds = int(os.environ.get("EMG_BENCH_ACQUIRE_S", 600))
    steady = record_and_filter(bench, seconds, stall=False)
    report_whole(bench, f"408 channels at {RATE_HZ} Hz for {seconds} s, recorded and filtered", steady, seconds)
    bench.report("emg-acquire meanwhile", f"{steady.core_share:.1%} of a core", "under 5%", steady.core_share < 0.05)
    third = len(steady.resident_mib) // 3
    early, late = statistics.median(steady.resident_mib[:third]), statistics.median(steady.resident_mib[-third:])
    bench.report("its memory, last third against first", f"{late / early:.2f} ({late:.1f} MiB)", "flat: under 1.5",
                 late / early < 1.5)
    stalled = record_and_filter(bench, STALL_S + 6, stall=True)
    report_whole(bench, f"the recording, with the filter stopped for {STALL_S} s", stalled, STALL_S + 6)
    bench.report("peak memory meanwhile", f"{max(stalled.resident_mib):.0f} MiB")
    median_ms = 1000 * statistics.median(latencies_s(bench))
    bench.report("socket to standard output, median", f"{median_ms:.2f} ms", "under 2 ms", median_ms < 2)
