"""Repeats the figures of docs/accuracy.md on simulated series, and on public ones from a folder and packages.

Without a folder, it runs the simulated series alone.
Without a service, it only says which series are at hand, and where to get the rest. It downloads nothing.
The exit status is 1 if a source or the service is at fault, or if no series was found.
"""

import argparse
import sys
from pathlib import Path

from baselines import LONG, M3, RETURNS
from horizons import HORIZONS
from published import TASKS
from simulated import SIMULATED

SUITES = {"tasks": TASKS, "long": LONG, "m3": M3, "returns": RETURNS, "horizons": HORIZONS, "simulated": SIMULATED}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python3 scripts/accuracy", description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", help="holds the publishers' files, at any depth")
    parser.add_argument("service", type=Path, nargs="?", help="the built example `service`")
    parser.add_argument("--suite", action="append", choices=SUITES, help="run this suite alone; may be repeated")
    parser.add_argument("--only", default="", metavar="TEXT", help="run the cases with this in their name")
    args = parser.parse_args()
    if not args.folder:
        parser.error("give a folder, the service, or both")
    if not args.service and args.folder.is_file():
        args.folder, args.service = None, args.folder
    suites = {name: SUITES[name] for name in args.suite or (SUITES if args.folder else ["simulated"])}
    if args.folder and not args.folder.is_dir():
        parser.error(f"{args.folder} is not a folder" + ("" if args.service else ", nor the built service"))
    if args.service and not args.service.is_file():
        parser.error(f"{args.service} is not a file; build it with `cargo build --features serde --example service`")
    if not any(args.only in case.label for suite in suites.values() for case in suite.cases):
        parser.error(f"no case has {args.only!r} in its name")
    done, failed = zip(*(suite.run(name, args.folder, args.service, args.only) for name, suite in suites.items()))
    return int(any(failed) or not any(done))


if __name__ == "__main__":
    sys.exit(main())
