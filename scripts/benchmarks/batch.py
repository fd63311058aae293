"""emg-batch on 1,000 recordings."""
from .harness import Bench

LINE = "emg-batch archive --out results --suffix .csv -- 'emg-filter bandpass 20 500 | emg-epoch rms mdf -t csv'"


def run(bench: Bench) -> None:
    bench.sh("emg-simulate --seconds 2 --sample-type i16 -o one.otb+; mkdir archive; "
             "for k in $(seq 1000); do cp one.otb+ archive/$k.otb+; done")
    one_s, two_s = (bench.time(f"rm -rf results; taskset -c {cores} {LINE}", 1).wall_s for cores in ("0", "0,1"))
    bench.report("1,000 files of 64 channels × 2 s, on one core and on two",
                 f"{one_s:.1f} s and {two_s:.1f} s: {one_s / two_s:.2f}×", "1.7×", one_s / two_s >= 1.7)
    idle_s = bench.time(LINE).wall_s
    bench.report("the same with nothing to do", f"{idle_s:.3f} s", "under 2 s", idle_s < 2)
