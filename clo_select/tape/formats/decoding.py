"""Turns text in any encoding into UTF-8."""

import codecs
import logging
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from clo_select.errors import InputError
from clo_select.tape.formats import input_limits
from clo_select.tape.formats.unpacking import is_text, read_bytes

_log = logging.getLogger("clo_select")

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1250", "cp1251", "cp1252", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]
_OTHER_FILES = {
    b"%PDF": "a PDF",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!": "a RAR archive",
    b"BZh9": "a bzip2 archive",
    b"\xfd7zXZ": "an xz archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
}


@dataclass(frozen=True)
class Decoded:
    content: bytes
    """UTF-8, with no byte-order mark."""
    encoding: str
    guess: str | None = None
    """If the encoding is a guess, a word of the text by which a reader can judge it."""
    fault: str | None = None
    """Where the bytes do not fit the encoding. They are replaced in `content`."""


def decode(content: bytes, name: str, encoding: str | None = None) -> Decoded:
    """A byte-order mark decides; then `encoding`; then UTF-16 and UTF-8 if they fit; then a code page."""
    for start, kind in _OTHER_FILES.items():
        if content.startswith(start):
            raise InputError(f"{name} is {kind}, which cannot be read. Unpack it, or export it as plain text.")
    marked = next((known for mark, known in _MARKS.items() if content.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(content[:4000])
    if encoding in (None, "utf-8") and _is_utf8(content):
        decoded = Decoded(content.removeprefix(codecs.BOM_UTF8), "utf-8")
    elif encoding:
        decoded = _transcode(content, encoding, name)
    else:
        decoded = _guess(content, name)
    text = decoded.content.rstrip(b"\x00\x1a") if decoded.content[-1:] in b"\x00\x1a" else decoded.content
    if (position := text.find(b"\x00")) >= 0:
        line = text.count(b"\n", 0, position) + 1
        raise InputError(f"{name} is not text, or is damaged: line {line} holds a zero byte. Export it again.")
    return Decoded(text, decoded.encoding, decoded.guess, decoded.fault)


def checked_text(content: bytes, name: str) -> str:
    """For a file with no `encoding` setting: bytes that do not fit are refused, and a guess is warned of."""
    decoded = decode(content, name)
    if decoded.fault:
        raise InputError(f"{decoded.fault}. Save the file as UTF-8.")
    if decoded.guess is not None:
        _log.warning(f'{name} is not UTF-8. It is read as {decoded.encoding}, which gives "{decoded.guess}".')
    return decoded.content.decode()


def read_text(path: Path, form: str) -> str:
    """A small file that a deal names, or the deal file itself. `form` is how it should be written."""
    content = read_bytes(path, input_limits.SETTINGS_BYTES)
    if not is_text(content):
        raise InputError(f"{path} is a workbook or an archive, where {form} text is needed.")
    return re.sub(r"\r+\n?", "\n", checked_text(content, str(path)))


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 5 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_utf8(content: bytes) -> bool:
    """Checked in place: decoding a large tape would hold it twice."""
    ends = pa.py_buffer(np.array([0, len(content)], np.int64))
    try:
        pa.Array.from_buffers(pa.large_string(), 1, [None, ends, pa.py_buffer(content)]).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def _transcode(content: bytes, encoding: str, name: str, guess: str | None = None) -> Decoded:
    fault = None
    try:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError as error:
            line = content[: error.start].decode(encoding, "replace").count("\n") + 1
            fault = f"{name} line {line} is not valid {encoding}"
            text = content.decode(encoding, "replace")
    except UnicodeError:  # a codec that is not meant for files, such as idna
        raise InputError(f"{name} cannot be read as {encoding}. Correct the encoding in [tape].") from None
    return Decoded(text.removeprefix("\ufeff").encode(errors="replace"), encoding, guess, fault)


def _guess(content: bytes, name: str) -> Decoded:
    first = int((np.frombuffer(content, np.uint8) > 127).argmax())
    nearby = content[max(0, first - 40) : first + 1_000_000]
    words = [word for word in re.split(rb'[,;|"\t\r\n]', nearby) if not word.isascii()][:2000]
    sample = b"\n".join(words)
    as_utf8 = sample.decode(errors="replace")
    if len(re.findall(r"[^\x00-\x7f]", as_utf8)) > 3 * as_utf8.count("\ufffd"):  # with a few stray bytes
        return _transcode(content, "utf-8", name)
    encoding = "cp1252"
    # Western text has its accented letters one or two at a time, and a detector only does harm there.
    if len(re.findall(rb"[\x80-\xff]{3}", sample)) > len(words) / 4 or re.search(
        rb"[\x81\x8d\x8f\x90\x9d]", sample
    ):
        from charset_normalizer import from_bytes

        best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
        encoding = best.encoding if best else encoding
    return _transcode(content, encoding, name, words[0][:40].decode(encoding, "replace").strip())
