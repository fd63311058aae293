"""Runs clang-tidy on the sources named, skipping each one that has passed with the same content, headers and flags."""
import hashlib
import json
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "emgtools" / "tidy"
INCLUDE = re.compile(rb'^#include "([^"]+)"', re.MULTILINE)


@cache
def included_by(path: Path) -> list[Path]:
    names = [name.decode() for name in INCLUDE.findall(path.read_bytes())]
    folders = (path.parent, ROOT / "lib", ROOT / "tests" / "unit")
    return [folder / name for name in names for folder in folders if (folder / name).is_file()]


def fingerprint(source: Path, settings: str) -> str:
    files, unread = {source}, [source]
    while unread:
        new = set(included_by(unread.pop())) - files
        files |= new
        unread += new
    return hashlib.sha256(b"\0".join([settings.encode(), *(file.read_bytes() for file in sorted(files))])).hexdigest()


def passes(source: Path, settings: str) -> bool:
    stamp = CACHE / fingerprint(source, settings)
    if stamp.exists():
        return True
    result = subprocess.run(["clang-tidy", "--quiet", "-p", ROOT / "build", "--extra-arg=-Wno-error", source],
                            capture_output=True, text=True)
    if result.returncode != 0:
        print(result.stdout or result.stderr, flush=True)
        return False
    stamp.touch()
    return True


def main() -> int:
    CACHE.mkdir(parents=True, exist_ok=True)
    entries = json.loads((ROOT / "build" / "compile_commands.json").read_text())
    flags = {Path(entry["file"]): " ".join(re.findall(r" -(?:D|std=)\S+", entry["command"])) for entry in entries}
    version = subprocess.run(["clang-tidy", "--version"], capture_output=True, text=True, check=True).stdout
    shared = version + (ROOT / ".clang-tidy").read_text()
    sources = [Path(name).resolve() for name in sys.argv[1:] if name.endswith(".cpp")]
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        results = list(pool.map(lambda source: passes(source, shared + flags.get(source, "")), sources))
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
