"""Find and decode a text file, however it was saved."""

import codecs
import gzip
import io
import zipfile
import zlib
from pathlib import Path

from flexplugin.errors import InputError
from flexplugin.inputs.readers.limits import MOST_BYTES, require_at_most

# UTF-32 comes first, as its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x89HDF", b"PAR1", b"CDF\x01", b"\x1f\x8b")


def first_bytes(path: Path, count: int = 8) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(count)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def read_bytes(path: Path) -> bytes:
    """The file's content, unpacked if it is gzipped or the only file of a zip archive."""
    first_bytes(path)
    require_at_most(path, size := path.stat().st_size, MOST_BYTES, "bytes")
    raw = first_bytes(path, size)
    try:
        if raw.startswith(b"\x1f\x8b"):
            return _gunzip(raw, path)
        return _unzip(raw, path) if raw.startswith(b"PK\x03\x04") else raw
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path} cannot be unpacked ({error}). Save it again.") from None


def _gunzip(raw: bytes, path: Path) -> bytes:
    with gzip.open(io.BytesIO(raw)) as file:
        size = 0
        while block := file.read(2**24):  # the size that it states wraps round at 4 GB
            require_at_most(path, size := size + len(block), MOST_BYTES, "bytes or more, unpacked")
    return gzip.decompress(raw)


def _unzip(raw: bytes, path: Path) -> bytes:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        files = [
            member
            for member in archive.infolist()
            if not (member.is_dir() or member.filename.startswith("__MACOSX/"))
        ]
        if len(files) != 1:
            return raw
        require_at_most(path, files[0].file_size, MOST_BYTES, "bytes, unpacked")
        return archive.read(files[0])


def read_text(path: Path) -> str:
    return decoded(read_bytes(path), path)


def decoded(raw: bytes, path: Path) -> str:
    """The file's text, with plain line ends and no byte-order mark."""
    text = _decode(raw, "cp1252", "latin-1")
    if raw.startswith(_NOT_TEXT) or text is None or "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as text (CSV for a table) in UTF-8.")
    text = text.replace("\ufeff", "").rstrip("\x1a")  # DOS's end-of-file mark
    return text.replace("\r\n", "\n").replace("\r", "\n")


def is_unicode(path: Path) -> bool:
    """Whether the file's encoding is certain. A code page can only be guessed."""
    return path.is_file() and _decode(path.read_bytes()) is not None


def _decode(raw: bytes, *code_pages: str) -> str | None:
    encodings = [encoding for mark, encoding in _MARKS.items() if raw.startswith(mark)]
    if not encodings and 0 in raw[:2]:
        encodings = ["utf-16-be" if raw[0] == 0 else "utf-16-le"]
    for encoding in encodings or ("utf-8", *code_pages):
        try:
            return raw.decode(encoding)
        except UnicodeDecodeError:
            continue
    return None


def find(folder: Path, relative: str) -> Path | None:
    """A path below the folder as Windows would find it: in any letter case, with either slash."""
    path = folder
    for part in Path(relative.replace("\\", "/")).parts:
        if (path / part).exists():
            path /= part
            continue
        alike = [child for child in path.glob("*") if child.name.casefold() == part.casefold()]
        if len(alike) != 1:
            return None
        path = alike[0]
    return path.resolve()
