"""Runs the benchmark modules. Each has a function run(bench) that measures and reports its targets."""
import importlib
import pkgutil
import sys
import tempfile
from pathlib import Path

from benchmarks.harness import Bench


def main() -> int:
    modules = {found.name: importlib.import_module(f"benchmarks.{found.name}")
               for found in pkgutil.iter_modules([str(Path(__file__).parent)]) if not found.name.startswith("_")}
    known = [name for name, module in modules.items() if hasattr(module, "run")]
    if set(sys.argv[1:]) - set(known):
        print(f"usage: scripts/bench [{' | '.join(known)}]...", file=sys.stderr)
        return 2
    missed = 0
    for name in sys.argv[1:] or known:
        print(f"\n## {name}\n\n| Work | Measured | Target | Met |\n|---|---|---|---|", flush=True)
        with tempfile.TemporaryDirectory(prefix="emg-bench-") as folder:
            bench = Bench(Path(folder))
            modules[name].run(bench)
            missed += bench.missed
    return 1 if missed else 0


sys.exit(main())
