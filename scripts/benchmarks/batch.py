"""emg-batch on many short recordings, and on fewer long ones."""
from .harness import Bench

LINE = "emg-batch archive --out results --suffix .csv -- 'emg-filter bandpass 20 500 | emg-epoch rms mdf -t csv'"


def fill_archive(bench: Bench, files: int, seconds: int) -> None:
    bench.sh(f"emg-simulate --seconds {seconds} --sample-type i16 -o one.otb+; rm -rf archive; mkdir archive; "
             f"for k in $(seq {files}); do ln one.otb+ archive/$k.otb+; done")


def on_one_and_two_cores(bench: Bench, files: str) -> None:
    one_s, two_s = (bench.time(f"rm -rf results; taskset -c {cores} {LINE}", 1).wall_s for cores in ("0", "0,1"))
    bench.report(f"{files}, on one core and on two", f"{one_s:.1f} s and {two_s:.1f} s: {one_s / two_s:.2f}×", "1.7×",
                 one_s / two_s >= 1.7)


def bare_starts(bench: Bench) -> None:
    """What the machine allows where starting programs is all the work."""
    starts = "sh -c 'for _ in $(seq 1000); do /bin/true; done'"
    one_s, two_s = (bench.time(f"taskset -c 0 {starts} & taskset -c {core} {starts}; wait", 3).wall_s for core in "01")
    bench.report("2,000 starts of /bin/true, on one core and on two",
                 f"{one_s:.1f} s and {two_s:.1f} s: {one_s / two_s:.2f}×")


def run(bench: Bench) -> None:
    fill_archive(bench, 1000, 2)
    on_one_and_two_cores(bench, "1,000 files of 64 channels × 2 s")
    idle_s = bench.time(LINE).wall_s
    bench.report("the same with nothing to do", f"{idle_s:.3f} s", "under 2 s", idle_s < 2)
    bare_starts(bench)
    fill_archive(bench, 80, 600)
    on_one_and_two_cores(bench, "80 files of 64 channels × 600 s")
