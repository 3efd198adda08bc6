"""Run every benchmark, or those named: python -m tests.benchmarks [trees ...]."""

import sys
from importlib import import_module
from pathlib import Path

if __name__ == "__main__":
    known = sorted(p.stem.removeprefix("bench_") for p in Path(__file__).parent.glob("bench_*.py"))
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"No benchmark {', '.join(sorted(unknown))}; choose from {', '.join(known)}.")
    for name in sys.argv[1:] or known:
        import_module(f"tests.benchmarks.bench_{name}").run()
