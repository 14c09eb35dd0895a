"""Checks on two local executors that a cluster answers as one process does: for a file of requests, and for job.py.

Usage: check.py SERVICE REQUESTS [SERIES]

The job's table has SERIES monthly series, 40 unless given, and its throughput is printed.
"""

import csv
import json
import math
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import Any

from pyspark import SparkFiles
from pyspark.sql import SparkSession

EXECUTORS = 2
SETTINGS = {
    "spark.master": f"local-cluster[{EXECUTORS},1,1024]",
    "spark.driver.host": "127.0.0.1",
    "spark.ui.enabled": "false",
    "spark.log.level": "ERROR",
    "spark.scheduler.minRegisteredResourcesRatio": "1",
}
MONTHS, HORIZON, GAP = 36, 6, 20
# Each bad series' rows, and words from its reason.
BAD = {
    "twice": ([("2020-01-01", "1"), ("2020-01-01", "2")], "twice"),
    "stray": ([(f"2020-01-{day:02}", "1") for day in (1, 8, 15, 22, 29, 30)], "evenly"),
    "text": ([("2020-01-01", "1"), ("2020-02-01", "many")], "not a number"),
    "infinite": ([("2020-01-01", "1"), ("2020-02-01", "inf")], "position 1"),
}


def serve(service: Path | str, requests: bytes) -> list[dict[str, Any]]:
    """The answers, without their timing."""
    lines = subprocess.run([service], input=requests, capture_output=True, check=True).stdout.splitlines()
    return [{**json.loads(line), "seconds": None} for line in lines]


def check_requests(spark: SparkSession, service: Path, requests: Path) -> None:
    def answer(lines: Iterable[str]) -> list[tuple[str, dict[str, Any]]]:
        # Each executor has its own copy of the binary, in a folder of its own.
        binary = SparkFiles.get(service.name)
        return [(os.path.dirname(binary), own) for own in serve(binary, "".join(f"{line}\n" for line in lines).encode())]

    spark.sparkContext.addFile(str(service))
    answers = spark.sparkContext.textFile(requests.as_uri(), 4 * EXECUTORS).mapPartitions(answer).collect()
    if [own for _, own in answers] != serve(service, requests.read_bytes()):
        sys.exit("the cluster's answers differ from one process's")
    if (executors := len({folder for folder, _ in answers})) != EXECUTORS:
        sys.exit(f"{executors} executors answered, not {EXECUTORS}")
    print(f"{len(answers)} answers from {executors} executors, the same as from one process")


def name(number: int) -> str:
    return f"shop\u2028{number}"


def values(number: int) -> list[float | None]:
    """Every tenth series lacks a row."""
    noise = random.Random(number)
    series = [round((100 + t + 20 * math.sin(t * math.tau / 12)) * noise.lognormvariate(0, 0.05), 2) for t in range(MONTHS)]
    return [None if t == GAP and number % 10 == 0 else y for t, y in enumerate(series)]


def write_table(path: Path, count: int) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["unique_id", "ds", "y"])
        for number in range(count):
            rows = [(name(number), date(2020 + t // 12, t % 12 + 1, 1), y) for t, y in enumerate(values(number)) if y is not None]
            writer.writerows(reversed(rows))
        writer.writerows((bad, *row) for bad, (rows, _) in BAD.items() for row in rows)


def check_job(service: Path, source: Path, output: Path, count: int) -> None:
    submit: list[Path | str] = [
        Path(os.environ["SPARK_HOME"]) / "bin/spark-submit",
        *(f"--conf={key}={value}" for key, value in SETTINGS.items()),
    ]
    job: list[Path | str] = [
        Path(__file__).with_name("job.py"),
        "--service",
        service,
        "--input",
        source.as_uri(),
        "--output",
        output.as_uri(),
    ]
    began = time.perf_counter()
    subprocess.run([*submit, *job, f"--horizon={HORIZON}", "--periods=12", "--quantiles=0.1,0.5"], check=True)
    seconds = time.perf_counter() - began

    found: dict[str, list[dict[str, str]]] = {}
    for part in output.glob("*.csv"):
        with part.open(newline="", encoding="utf-8") as file:
            for row in csv.DictReader(file):
                found.setdefault(row["unique_id"], []).append(row)
    if len(found) != count + len(BAD) or not all(words in found[bad][0]["error"] for bad, (_, words) in BAD.items()):
        sys.exit(f"a series is lost, or a bad one does not say why: {[found.get(bad) for bad in BAD]}")
    sample = range(0, count, 1 + count // 200)
    request = {"model": {"kind": "auto", "period": 12}, "horizon": HORIZON, "probabilities": [0.1, 0.5]}
    answers = serve(
        service,
        "".join(
            json.dumps({"series": values(number), "start": "2020-01-01", "step": "P1M", **request}) + "\n" for number in sample
        ).encode(),
    )
    for number, answer in zip(sample, answers, strict=True):
        expected = [(str(date(2023, month, 1)), row) for month, row in enumerate(answer["forecast"]["quantiles"], 1)]
        if [(row["ds"], [float(row["q10"]), float(row["q50"])]) for row in found[name(number)]] != expected:
            sys.exit(f"the job's forecast of series {number} differs from one process's")
    print(f"{count} series in {seconds:.0f} s, {count / seconds:.0f} a second; {len(sample)} compared, and the same as from one process")


def main() -> None:
    service, requests = Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve()
    count = int(sys.argv[3]) if len(sys.argv) > 3 else 40
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_table(folder / "table.csv", count)
        with SparkSession.builder.config(map=dict(SETTINGS)).getOrCreate() as spark:
            check_requests(spark, service, requests)
            table = spark.read.csv((folder / "table.csv").as_uri(), "unique_id string, ds date, y string", header=True)
            table.write.parquet((folder / "table").as_uri())
        check_job(service, folder / "table", folder / "forecasts.csv", count)


if __name__ == "__main__":
    main()
