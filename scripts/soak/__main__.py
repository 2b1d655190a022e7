"""python -m soak [--draws N] [--first SEED | --seeds SEED ...] [--shrink] [--out DIR]"""

import argparse
import gc
import logging
import secrets
import sys
import time
from pathlib import Path

from poroelastic.discretisation.seldom_used import SELDOM_USED
from poroelastic.process.startup import import_firedrake


def main() -> int:
    parser = argparse.ArgumentParser("soak", description="Check random small cases.")
    parser.add_argument("--draws", type=int, default=500)
    which = parser.add_mutually_exclusive_group()
    which.add_argument("--first", type=int, help="the first seed; by default a new one")
    which.add_argument("--seeds", type=int, nargs="+", help="these seeds alone")
    parser.add_argument("--shrink", action="store_true", help="simplify each failing case")
    parser.add_argument("--out", type=Path, default=Path("results/soak"))
    arguments = parser.parse_args()
    import_firedrake([], unneeded=SELDOM_USED)
    logging.getLogger("poroelastic").setLevel(logging.ERROR)
    from soak.reports import report

    if not (seeds := arguments.seeds):
        first = arguments.first
        if first is None:
            first = sys.modules["firedrake"].COMM_WORLD.bcast(secrets.randbelow(10**9))
        seeds = range(first, first + arguments.draws)
        _say(f"The first seed is {first}. To repeat: make soak FIRST={first} DRAWS={len(seeds)}")
    # At its defaults the collector takes a twentieth of the time.
    gc.freeze()
    gc.set_threshold(50_000)
    started, failed = time.process_time(), []
    for count, seed in enumerate(seeds, 1):
        if text := report(seed, arguments.out, arguments.shrink):
            failed.append(seed)
            _say(text)
        if count % 50 == 0 or count == len(seeds):
            seconds = time.process_time() - started
            _say(f"{count} of {len(seeds)} draws, {len(failed)} failed, {seconds:.0f} CPU seconds")
    if failed:
        _say(f'To repeat those that failed: make soak SEEDS="{" ".join(map(str, failed))}"')
    return bool(failed)


def _say(text: str) -> None:
    if sys.modules["firedrake"].COMM_WORLD.rank == 0:
        print(text, flush=True)


if __name__ == "__main__":
    sys.exit(main())
