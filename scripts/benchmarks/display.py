"""Live views at the largest amplifier's rate, and pictures of long recordings."""
import fcntl
import os
import struct
import subprocess
import termios
import time

from benchmarks.harness import ENVIRONMENT, Bench

SECONDS = 10
SOURCE = f"emg-simulate --realtime --grid 24x17:5mm --rate 10240 --seconds {SECONDS} --units 3 --sample-type i16"


def share_of_a_core(bench: Bench, views: str) -> tuple[float, float]:
    """emg-view's share of a core on a 200 by 60 terminal, and the pipeline's wall time, while it passes a stream on."""
    master, slave = os.openpty()
    fcntl.ioctl(master, termios.TIOCSWINSZ, struct.pack("4H", 60, 200, 0, 0))
    command = f"{SOURCE} | /usr/bin/time -f '%U %S' -o cpu emg-view {views} >/dev/null"
    began = time.perf_counter()
    with subprocess.Popen(["setsid", "--ctty", "--wait", "bash", "-o", "pipefail", "-c", command], cwd=bench.folder,
                          stdin=slave, stdout=slave, stderr=slave,
                          env={**ENVIRONMENT, "TERM": "xterm-256color", "LC_ALL": "C.UTF-8"}) as process:
        os.close(slave)
        try:
            while os.read(master, 1 << 16):
                pass
        except OSError:  # how Linux reports the end of a pseudo-terminal
            pass
    wall_s = time.perf_counter() - began
    os.close(master)
    if process.returncode != 0:
        raise subprocess.CalledProcessError(process.returncode, command)
    return sum(map(float, (bench.folder / "cpu").read_text().split())) / SECONDS, wall_s


def run(bench: Bench) -> None:
    for views in ("scope", "map", "scope chart map bars spectrum --diff columns"):
        share, wall_s = share_of_a_core(bench, views)
        bench.report(f"`emg-view {views}`, 408 channels at 10240 Hz, live",
                     f"{100 * share:.1f} % of a core; {SECONDS} s took {wall_s:.1f} s", "keeps up, under 25 %",
                     share < 0.25 and wall_s < 1.1 * SECONDS)

    bench.sh("emg-simulate --seconds 600 --units 10 --sample-type i16 -o long.emgs")
    report = bench.time("emg-plot report -i long.emgs -o long.html", runs=1)
    size_mb = (bench.folder / "long.html").stat().st_size / 1e6
    bench.report("`emg-plot report`, 10 minutes of 64 channels", f"{size_mb:.1f} MB in {report.wall_s:.1f} s",
                 "under 10 MB", size_mb < 10)
    bench.sh("emg-simulate --seconds 3600 --units 10 --sample-type i16 -o long.emgs")
    traces = bench.time("emg-plot traces -i long.emgs -o long.png", runs=3)
    bench.report("`emg-plot traces`, an hour of 64 channels at 2048 Hz", f"{traces.cpu_s:.1f} s of CPU time")
    bench.sh("rm long.emgs")
