"""Gets the bytes of a file or a pipe, and takes them out of gzip and zip."""

import gzip
import io
import lzma
import sys
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO

from clo_select.errors import InputError, nearest, quoted
from clo_select.tape.formats import input_limits

GZIP, PARQUET, WORKBOOK = b"\x1f\x8b", b"PAR1", (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
"""How each kind of file begins."""

_CHUNK = 1 << 23
_NESTING = 3
_TABLES = (".csv", ".tsv", ".psv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet", ".gz")
_WORKBOOK_PARTS = ("xl/workbook.xml", "xl/workbook.bin", "content.xml")
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def is_text(content: bytes) -> bool:
    """As opposed to an archive, a workbook or Parquet."""
    return not content.startswith((GZIP, PARQUET, *WORKBOOK))


def read_bytes(path: Path, most: int) -> bytes:
    """The content of a file or a pipe, refused if it is longer than `most`."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        with path.open("rb") as file:
            if not path.is_file():
                return _drain(file, str(path), most)
            input_limits.require_at_most(str(path), path.stat().st_size, most, "bytes")
            return file.read()
    except InputError:
        raise
    except FileNotFoundError:
        close = nearest(path.name, (other.name for other in path.parent.glob("*")), count=1, cutoff=0.8)
        hint = f'Did you mean "{path.with_name(close[0])}"?' if close else "Check the name and the folder."
        raise InputError(f"{path}: there is no such file. {hint}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', None) or error}.") from None


def read_standard_input() -> bytes:
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError('The tape "-" means standard input, but nothing is piped in. Name a file instead.')
    return _drain(sys.stdin.buffer, "standard input", input_limits.FILE_BYTES)


def _drain(stream: IO[bytes] | gzip.GzipFile, name: str, most: int, things: str = "bytes") -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        input_limits.require_at_most(name, content.tell() + len(chunk), most, things)
        if len(chunk) == _CHUNK and b"\n" not in chunk and b"\r" not in chunk:
            input_limits.require_at_most(name, _CHUNK + 1, _CHUNK, "bytes in a line")
        content.write(chunk)
    return content.getvalue()


def unpack(content: bytes, name: str) -> tuple[bytes, list[str], list[str]]:
    """The file inside any archives, the kinds of those archives, and notes. A workbook is left as it is."""
    most, wrappers, notes = input_limits.unpacked_bytes(len(content)), list[str](), list[str]()
    things = "bytes unpacked, for an archive of its size"
    try:
        for _ in range(_NESTING):
            if content.startswith(GZIP):
                content = _drain(gzip.GzipFile(fileobj=io.BytesIO(content)), name, most, things)
                wrappers.append("gzip")
            elif content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                archive = zipfile.ZipFile(io.BytesIO(content))
                input_limits.require_at_most(
                    name, sum(part.file_size for part in archive.filelist), most, things
                )
                if any(part in archive.namelist() for part in _WORKBOOK_PARTS):
                    return content, wrappers, notes
                member, others = _only_table(archive, name)
                if others:
                    notes.append(f'{name}: read "{member}", and skipped {quoted(others, 5)}.')
                content = _drain(archive.open(member), name, most, things)
                wrappers.append("zip")
            else:
                return content, wrappers, notes
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{name} is an archive that is damaged, cut short or locked ({str(error)[:80]}). "
            "Get a new copy, or unpack it yourself."
        ) from None
    raise InputError(f"{name} holds archives within archives. Unpack it, and name the tape itself.")


def _only_table(archive: zipfile.ZipFile, name: str) -> tuple[str, list[str]]:
    members = [
        member
        for member in archive.namelist()
        if not member.endswith("/") and not PurePosixPath(member).name.startswith(".")
    ]
    tables = [member for member in members if member.lower().endswith(_TABLES)] or members
    if len(tables) != 1:
        held = f"several files: {quoted(tables, 6)}" if tables else "no file"
        raise InputError(f"{name} holds {held}. Unpack it, and name the tape itself.")
    return tables[0], [member for member in members if member != tables[0]]
