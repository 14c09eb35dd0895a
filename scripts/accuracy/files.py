"""Finds a file in the user's folder, unpacks it and decodes it."""

import codecs
import gzip
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from common import Fault

Parsed = TypeVar("Parsed")


def find(folder: Path, wanted: str) -> Path | None:
    """The file with the last name of the path `wanted`, at any depth, plain or as its `.gz` or `.zip`.

    A cloned repository may hold several of that name. The one at `wanted` comes first, and then the shallowest.
    """
    plain = Path(wanted.removesuffix(".gz"))
    names = (plain.name, plain.name + ".gz", plain.stem + ".zip")
    found = [path for name in names for path in sorted(folder.rglob(name)) if path.is_file()]
    return min(found, key=lambda path: (not path.match(wanted), len(path.parts)), default=None)


def unpack(path: Path) -> bytes:
    if path.suffix == ".gz":
        return gzip.decompress(path.read_bytes())
    if path.suffix == ".zip":
        with zipfile.ZipFile(path) as archive:
            members = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
            if len(members) != 1:
                raise Fault(f"the archive holds {len(members)} files, not one")
            return archive.read(members[0])
    return path.read_bytes()


def decode(raw: bytes) -> str:
    """Bytes that are not UTF-8 are replaced: they are harmless in a comment, and an error in a number."""
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return raw.decode("utf-16" if wide else "utf-8-sig", errors="replace")


def read(path: Path, parse: Callable[[str], Parsed]) -> Parsed:
    """Parses the file's text. Any fault names the file."""
    try:
        text = decode(unpack(path)).strip("\x1a")
        if not text.strip():
            raise Fault("the file is empty")
        if text.lstrip().lower().startswith(("<!doctype", "<html")):
            raise Fault("this is a web page; save the raw file")
        return parse(text)
    except Fault as fault:
        raise Fault(f"{path}: {fault}") from None
    except (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise Fault(f"{path}: unreadable, damaged or cut short ({error})") from None
