"""The kinds of place that series come from: a file, a Python package, an R package. Nothing is downloaded."""

import importlib.util
import shutil
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import files
import formats
from common import Absent, Fault, Panel


class Source(Protocol):
    def load(self, folder: Path) -> tuple[Panel, str]:
        """The series, and where they were found. Raises `Absent` or `Fault`."""


@dataclass(frozen=True)
class File:
    """A file in the user's folder. `path` is its path at its `home`."""

    path: str
    home: str
    parse: Callable[[str], Panel]

    def load(self, folder: Path) -> tuple[Panel, str]:
        found = files.find(folder, self.path)
        if found is None:
            raise Absent(f"{self.path} {self.home}")
        return files.read(found, self.parse), str(found)


@dataclass(frozen=True)
class Joined:
    """Two files, of which `join` makes one panel."""

    first: File
    second: File
    join: Callable[[Panel, Panel], Panel]

    def load(self, folder: Path) -> tuple[Panel, str]:
        parts = (self.first, self.second)
        if lacking := [part.path for part in parts if files.find(folder, part.path) is None]:
            raise Absent(f"{' and '.join(lacking)} {self.first.home}")
        (first, here), (second, there) = (part.load(folder) for part in parts)
        try:
            return self.join(first, second), f"{here} and {there}"
        except Fault as fault:
            raise Fault(f"{here} and {there}: {fault}") from None


@dataclass(frozen=True)
class PythonData:
    """A file inside a Python package, which is not imported."""

    package: str
    path: str
    parse: Callable[[str], Panel]

    def load(self, folder: Path) -> tuple[Panel, str]:
        spec = importlib.util.find_spec(self.package)
        if spec is None or spec.origin is None:
            raise Absent(f"the PyPI package {self.package}")
        path = Path(spec.origin).parent / self.path
        return files.read(path, self.parse), str(path)


R_ABSENT = 3
# `data` reads a package's files without loading its code, so its dependencies need not be installed.
R_SCRIPT = f"""
given <- commandArgs(TRUE)
try(suppressWarnings(data(list = given[2], package = given[1])), silent = TRUE)
if (!exists(given[2], inherits = FALSE)) quit(status = {R_ABSENT})
x <- get(given[2])
if (length(given) > 2) x <- x[, given[3]]
x <- matrix(as.numeric(unlist(unclass(x))), NROW(x))
writeLines(c("@attribute column string", "@data"))
for (j in seq_len(ncol(x))) cat(j, ":", paste(ifelse(is.na(x[, j]), "?", x[, j]), collapse = ","), "\\n", sep = "")
"""


@dataclass(frozen=True)
class RData:
    """A data set of an R package, with a series a column; or its one named `column`."""

    package: str
    name: str
    column: str | None = None
    times: float = 1.0

    def load(self, folder: Path) -> tuple[Panel, str]:
        where = f"{self.name} of the R package {self.package}"
        rscript = shutil.which("Rscript")
        if rscript is None:
            raise Absent(f"{where} (and Rscript)")
        command = [rscript, "-", self.package, self.name, *([self.column] if self.column else [])]
        done = subprocess.run(command, input=R_SCRIPT, capture_output=True, text=True, errors="replace", check=False)
        if done.returncode == R_ABSENT:
            raise Absent(where)
        try:
            if done.returncode:
                raise Fault(f"Rscript failed: {' '.join(done.stderr.split())}")
            panel = formats.tsf(done.stdout)
        except Fault as fault:
            raise Fault(f"{where}: {fault}") from None
        return {name: [y and y * self.times for y in values] for name, values in panel.items()}, where
