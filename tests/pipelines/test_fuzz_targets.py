"""The fuzz targets, without the fuzzer: on their seeds, and on whatever it has found."""
from pathlib import Path

from support import BIN, ROOT, attempt, run


def test_no_seed_and_no_finding_crashes_its_target():
    run(f"{ROOT}/tests/fuzz/make-seeds .")
    targets = run(f"{BIN.parent}/fuzz").decode().split()
    assert {"emgs", "edf", "setup", "profile", "spikerbox"} <= set(targets)
    for target in targets:
        files = [*Path().iterdir(), *(ROOT / "tests/fuzz/found" / target).glob("*")]
        result = attempt(f"EMG_FUZZ_TARGET={target} {BIN.parent}/fuzz {' '.join(map(str, files))}")
        assert result.returncode == 0, (target, result.stderr[-500:])
