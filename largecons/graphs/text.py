"""The one place where files are opened, decompressed and decoded."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

from largecons import limits
from largecons.atomic import PathLike
from largecons.errors import InputError

_BLOCK = 2**22
_STREAMS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_MARKS = (  # UTF-32 first, since its mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_MOST_LAYERS = 3
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
DAMAGED_ARCHIVE = (
    OSError,
    EOFError,
    ValueError,
    RuntimeError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
)


class LineError(InputError):
    """A fault on one line. `naming` adds the file."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(f"line {line}: {message}")


def excerpt(text: str | bytes) -> str:
    """A piece of a file, quoted and short enough for a message."""
    shown = text[:200].decode(errors="replace") if isinstance(text, bytes) else text
    return repr(shown if len(shown) <= 50 else shown[:50] + "…")


def line_at(data: bytes, offset: int) -> int:
    return data.count(b"\n", 0, offset) + 1


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Put the file's name before the message of any InputError."""
    name = "Standard input" if os.fspath(path) == "-" else os.fspath(path)
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}{',' if isinstance(error, LineError) else ':'} {error}") from error


def read_text(path: PathLike) -> str:
    """A small text file such as a spec, in any common encoding, with its line ends as \\n."""
    with naming(path):
        data, _ = load(path, limits.MAX_SPEC_BYTES)
        return to_utf8(data)[0].decode()


def load(path: PathLike, most_bytes: int | None = None) -> tuple[bytes, str]:
    """The decompressed bytes of a file or of `-`, and its lower-case name less any .gz or the like."""
    most_bytes = most_bytes or limits.MAX_FILE_BYTES
    data, name = _read(path, most_bytes), Path(path).name.lower()
    packed = len(data)
    for _ in range(_MOST_LAYERS + 1):
        try:
            stream, name = _open_packed(data, name)
            if stream is None:
                return data, name
            with stream:
                data = _drain(stream, most_bytes, packed)
        except InputError:
            raise
        except DAMAGED_ARCHIVE as error:
            raise InputError(
                f"The compressed data is damaged or cut short ({error}). Fetch it again."
            ) from error
    raise InputError(f"It is compressed more than the limit of {_MOST_LAYERS} times over. Unpack it first.")


def to_utf8(data: bytes, encoding: str | None = None) -> tuple[bytes, list[str]]:
    """Text as UTF-8 with \\n line ends and no byte-order mark, and a note if its encoding was a guess."""
    notes = []
    encoding = encoding or _marked_encoding(data)
    if encoding or not data.isascii():
        try:
            data = data.decode(encoding or "utf-8").replace("\ufeff", "").encode()
        except LookupError as error:
            raise InputError(f"Unknown encoding {encoding!r}. Give one such as utf-8 or cp1251.") from error
        except UnicodeError as error:
            if encoding:
                raise InputError(f"It is not valid {encoding} text. Give the right --encoding.") from error
            data = _STRAY_BYTE.sub(_as_windows_1252, data.decode(errors="surrogateescape")).encode()
            notes.append(
                "The text is not UTF-8 and was read as Windows-1252. If names look wrong, give --encoding."
            )
    if b"\0" in data:
        raise InputError("It is neither text nor a known binary format. Save it as an edge list or CSV.")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.removesuffix(b"\x1a"), notes  # DOS's end-of-file mark


def check_line_lengths(data: bytes) -> None:
    start = 0
    while len(data) - start > limits.MAX_LINE_BYTES:
        end = data.rfind(b"\n", start, start + limits.MAX_LINE_BYTES + 1)
        if end < 0:
            message = f"The line is longer than the limit of {limits.MAX_LINE_BYTES:,} bytes. Check the file."
            raise LineError(line_at(data, start), message)
        start = end + 1


def _read(path: PathLike, most_bytes: int) -> bytes:
    try:
        if os.fspath(path) == "-":
            return _drain(sys.stdin.buffer, most_bytes)
        with Path(path).open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            _check_length(size, most_bytes)
            return file.read(size) if size else _drain(file, most_bytes)  # a pipe has no size
    except FileNotFoundError as error:
        raise InputError("No such file. Check the path.") from error
    except IsADirectoryError as error:
        raise InputError("It is a folder. Name a file inside it.") from error
    except OSError as error:
        raise InputError(f"{error.strerror or error}. Check the path and its permissions.") from error


def _drain(stream: Any, most_bytes: int, packed: int | None = None) -> bytes:
    buffer = io.BytesIO()
    while block := stream.read(_BLOCK):
        buffer.write(block)
        _check_length(buffer.tell(), most_bytes)
        if packed is not None:
            limits.check_expansion(packed, buffer.tell())
    return buffer.getvalue()


def _check_length(size: int, most_bytes: int) -> None:
    if size > most_bytes:
        raise InputError(
            f"It is larger than the limit of {most_bytes:,} bytes. Check that it is the right file."
        )


def _open_packed(data: bytes, name: str) -> tuple[Any, str]:
    """A stream of what `data` holds and that file's name; no stream if it is not compressed."""
    for magic, opener in _STREAMS.items():
        if re.match(magic, data):
            return opener(io.BytesIO(data)), re.sub(r"\.(gz|gzip|bz2|xz)$", "", name)
    if data[257:262] == b"ustar" and b"\0" in data[:257]:
        raise InputError("It is a tar archive. Unpack it and name the graph's file.")
    if not data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return None, name
    archive = zipfile.ZipFile(io.BytesIO(data))
    members = [
        member for member in archive.namelist() if not re.search(r"/$|(^|/)(__MACOSX|\.[^/]*$)", member)
    ]
    if members and all(member.endswith(".npy") for member in members):
        return None, name  # NumPy's .npz
    if "[Content_Types].xml" in members or "content.xml" in members:
        raise InputError("It is a spreadsheet or office document. Save the sheet as CSV.")
    if len(members) > 1:  # collections pack a read-me beside the graph
        members = [member for member in members if "readme" not in member.lower()]
    if len(members) != 1:
        shown = f" ({', '.join(members[:5])})" if members else ""
        raise InputError(f"The zip archive holds {len(members)} files{shown}. Unpack it and name one.")
    return archive.open(members[0]), PurePosixPath(members[0]).name.lower()


def _as_windows_1252(stray: re.Match[str]) -> str:
    """Byte by byte, so that a name pasted into a UTF-8 file does not garble the others."""
    return stray[0].encode(errors="surrogateescape").decode("cp1252", "backslashreplace")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark shows in its zero bytes: digits, separators and line ends each have one.
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > min(len(data), 4096) / 8 and min(even, odd) * 8 < max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    declared = re.match(rb"<\?xml[^>]{0,100}encoding=[\"']([\w-]+)", data)
    return declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None
