"""Yield, precision, time and memory of emg-decompose on simulations, and what it makes of real recordings."""
import csv
import io
import json
import statistics
from typing import Any

import numpy as np
from scipy.io import loadmat

from .harness import REFERENCE, Bench

PYTHON = "/usr/bin/python3"
SEEDS = range(1, 6)
HARD = "--mvc 30 --ramp 3 --snr 15 --fatigue 0.03 --jitter 0.1 --mains 100 --bad 4"
RATE_HZ = 2048
Score = dict[str, Any]


def import_samples(bench: Bench, stem: str, samples: Any, rate_hz: int) -> None:
    np.ascontiguousarray(samples, "<f4").tofile(bench.folder / "samples.raw")
    bench.sh(f"emg-convert samples.raw --rate {rate_hz} --channel-count 64 --sample-type f32 -o {stem}.emgs")


def simulate(bench: Bench, stem: str, options: str) -> None:
    bench.sh(f"{PYTHON} {REFERENCE}/tools/simulate_hdemg.py {stem} {options}")
    import_samples(bench, stem, loadmat(bench.folder / f"{stem}.mat")["Data"], RATE_HZ)


def score(bench: Bench, decompose: str, truth: str) -> Score:
    bench.sh(f"{decompose} 2>/dev/null | emg-units discharges -o found.csv")
    result: Score = json.loads(bench.sh(f"{PYTHON} {REFERENCE}/tools/score_units.py {truth} found.csv"))
    return result


def measure_yield(bench: Bench, name: str, options: str, least: int) -> None:
    scores = []
    for seed in SEEDS:
        simulate(bench, f"{name}{seed}", f"--seed {seed} {options}")
        scores.append(score(bench, f"emg-decompose -i {name}{seed}.emgs", f"{name}{seed}.truth.csv"))
    counts = [one["recovered"] for one in scores]
    share = sum(counts) / sum(one["found"] for one in scores)
    wrong = max(one["false"] + one["duplicate"] for one in scores)
    mean = statistics.mean(counts)
    bench.report(f"units recovered, {name} simulation, seeds 1-5", f"{mean:.1f} {counts}", f">= {least}", mean >= least)
    bench.report("their share of the reported units", f"{share:.1%}", ">= 90 %", share >= 0.9)
    bench.report("most false or duplicate units in a recording", str(wrong), "<= 1", wrong <= 1)


def measure_time(bench: Bench) -> None:
    np.random.default_rng(1).integers(-2000, 2000, (600 * RATE_HZ, 64), "<i2").tofile(bench.folder / "baseline.raw")
    baseline = bench.time(f"{PYTHON} {REFERENCE}/tools/baseline_scipy.py baseline.raw baseline.csv", runs=3)
    command = "emg-decompose -i default1.emgs -o units.emgs"
    short = bench.time(command, runs=3)
    ratio = short.cpu_s / baseline.cpu_s
    bench.report("decomposing 64 channels, 20 s: CPU time over the SciPy baseline's on 600 s",
                 f"{ratio:.2f} ({short.cpu_s:.1f} s CPU, {short.wall_s:.1f} s wall)", "<= 3", ratio <= 3)
    peak_mib = bench.peak_mib(command)[0]
    bench.report("its peak memory", f"{peak_mib:.0f} MiB", "<= 250 MiB", peak_mib <= 250)
    simulate(bench, "long", "--seconds 200")
    ratio = bench.time("emg-decompose -i long.emgs -o units.emgs", runs=1).cpu_s / short.cpu_s
    long = score(bench, "cat units.emgs", "long.truth.csv")
    bench.report("ten times the duration",
                 f"{ratio:.1f} times the CPU time; {long['recovered']} of {long['found']} units recovered", "<= 10",
                 ratio <= 10)


def measure_decoding(bench: Bench) -> None:
    bench.sh("emg-decompose -i long.emgs --to 20 --save-model model.json -o units.emgs 2>/dev/null")
    truth = np.loadtxt(bench.folder / "long.truth.csv", int, delimiter=",", skiprows=1) - [0, 20 * RATE_HZ]
    np.savetxt(bench.folder / "later.csv", truth[truth[:, 1] >= 0], "%d", ",", header="unit,sample", comments="")
    decode = "emg-decompose --model model.json -i long.emgs --from 20"
    later = score(bench, decode, "later.csv")
    tenth = [*sorted(later["agreement"].values(), reverse=True), *[0] * 10][9]
    bench.report("decoding unseen signal: agreement of the tenth best unit",
                 f"{tenth:.3f}; {later['recovered']} of {later['found']} units recovered", ">= 0.9", tenth >= 0.9)
    model = json.loads((bench.folder / "model.json").read_text())
    speed = 180 / bench.time(f"{decode} --keep-doubtful >/dev/null", runs=3).cpu_s
    bench.report(f"decoding {len(model['groups'][0]['units'])} units on 64 channels", f"{speed:.0f} times real time",
                 ">= 50", speed >= 50)
    delay_ms = 1000 * (model["ahead"] + model["peak_reach"]) / RATE_HZ
    bench.report("its delay from a potential's middle", f"{delay_ms:.1f} ms", "<= 25 ms", delay_ms <= 25)


def rows_of(bench: Bench, command: str) -> list[dict[str, str]]:
    return list(csv.DictReader(io.StringIO(bench.sh(command))))


def cross_check(bench: Bench, stem: str, work: str) -> None:
    """Decomposes all channels, and the odd and the even ones apart."""
    for name, first, step in (("all", 1, 1), ("odd", 1, 2), ("even", 2, 2)):
        channels = ",".join(map(str, range(first, 65, step)))
        bench.sh(f"emg-decompose -i {stem}.emgs -c {channels} --keep-doubtful -o {name}.emgs 2>/dev/null")
    doubts = [row["doubtful"] for row in rows_of(bench, "emg-units summary -i all.emgs")]
    compared = rows_of(bench, "emg-units compare odd.emgs even.emgs")
    pairs = [float(row["agreement"]) for row in compared if row["agreement"]]
    bench.report(work, f"{doubts.count('false')} sure and {doubts.count('true')} doubtful units; the halves share "
                 f"{sum(pair >= 0.9 for pair in pairs)} at agreement 0.9, {len(pairs)} at 0.3")


def run(bench: Bench) -> None:
    if not bench.has_reference("motor-unit decomposition"):
        return
    measure_yield(bench, "default", "", 28)
    measure_yield(bench, "hard", HARD, 18)
    measure_time(bench)
    measure_decoding(bench)
    cross_check(bench, "default1", "default simulation, seed 1")
    for name in ("s1-t1", "s1-t2", "s2-t1"):
        counts = loadmat(REFERENCE / f"data/hdemg/flexemg-{name}.mat")["raw"][:, :64]
        import_samples(bench, name, counts * 3.0517578125, 1000)
        cross_check(bench, name, f"real recording flexemg-{name}")
