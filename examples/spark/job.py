"""Pipes partitions of requests through the service, and checks the answers against one process's.

Usage: job.py SERVICE REQUESTS
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pyspark import SparkConf, SparkContext, SparkFiles

EXECUTORS = 2


def without_timing(line: str) -> dict[str, Any]:
    return {key: value for key, value in json.loads(line).items() if key != "seconds"}


def main() -> None:
    service, requests = Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve()
    settings = SparkConf().setAppName("skewcast").setMaster(f"local-cluster[{EXECUTORS},1,1024]")
    settings.setAll([("spark.driver.host", "127.0.0.1"), ("spark.ui.enabled", "false"), ("spark.log.level", "ERROR")])
    settings.set("spark.scheduler.minRegisteredResourcesRatio", "1")
    with SparkContext(conf=settings) as spark:
        spark.addFile(str(service))

        def answer(lines: Iterable[str]) -> list[tuple[str, str]]:
            # Each executor has its own copy of the binary, in a folder of its own.
            binary = SparkFiles.get(service.name)
            text = "".join(f"{line}\n" for line in lines)
            done = subprocess.run([binary], input=text, text=True, capture_output=True, check=True)
            return [(os.path.dirname(binary), line) for line in done.stdout.splitlines()]

        answers = spark.textFile(requests.as_uri(), 4 * EXECUTORS).mapPartitions(answer).collect()

    with requests.open() as lines:
        alone = subprocess.run([service], stdin=lines, text=True, capture_output=True, check=True).stdout.splitlines()
    executors = len({folder for folder, _ in answers})
    if [without_timing(line) for _, line in answers] != [without_timing(line) for line in alone]:
        sys.exit("the cluster's answers differ from one process's")
    if executors != EXECUTORS:
        sys.exit(f"{executors} executors answered, not {EXECUTORS}")
    print(f"{len(answers)} answers from {executors} executors, the same as from one process")


if __name__ == "__main__":
    main()
