"""Bytes to text, and telling a table from a study file."""

import codecs
import re
import stat
from pathlib import Path

from campusscreen.errors import InputError

ZIP_SIGNATURE = b"PK\x03\x04"
OLD_EXCEL_SIGNATURE = b"\xd0\xcf\x11\xe0"
_SNIFFED_BYTES = 65_536
# UTF-32 comes first because its little-endian mark begins like that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19]")
_STUDY_SECTION = re.compile(r"\[+\s*(campus|community|disease|screening|model|prior|scenarios)\b[^,;\t]*")
_STUDY_LINE = re.compile(r"""\[[\w."' -]+\]?\s*(#.*)?$|[\w."'-]+\s*=|[{}]|"\w+"\s*:""")


def read_bytes(path: Path, *, max_bytes: int) -> bytes:
    content = _first_bytes(path, max_bytes + 1)
    if len(content) > max_bytes:
        raise InputError(
            f"{path}: the file is larger than the limit of {max_bytes / 1e6:g} MB. "
            "Check that it is the right file, and keep only the part that is needed."
        )
    return content


def read_text(path: Path | str, *, max_bytes: int) -> str:
    """Return a file's text with plain line ends, whether it is UTF-8, UTF-16 or Windows-1252."""
    return decode(read_bytes(Path(path), max_bytes=max_bytes), str(path))


def decode(content: bytes, name: str) -> str:
    text = _decode(content)
    head = text[:4096]
    if len(_CONTROL_CHARACTER.findall(head)) > len(head) / 100 or head.startswith("%PDF"):
        raise InputError(
            f"{name}: this is not a text file. Save a table as CSV or xlsx, and a study as plain text; "
            "unpack a compressed file first."
        )
    text = text.rstrip("\x00\x1a").replace("\x00", "\ufffd")  # old tools pad the end of a file
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def is_table(path: Path | str) -> bool:
    """Tell a table from a study file by content. A file that cannot be opened counts as a study."""
    path = Path(path)
    try:
        content = _first_bytes(path, _SNIFFED_BYTES)
    except InputError:
        return False
    if content.startswith((ZIP_SIGNATURE, OLD_EXCEL_SIGNATURE)):
        return True
    lines = [line.strip(" ") for line in _decode(content).splitlines()]
    lines = [line for line in lines if not line.lstrip().startswith(("#", "sep="))]
    if any(_STUDY_SECTION.fullmatch(line) for line in lines):
        return False
    settings = sum(bool(_STUDY_LINE.match(line.lstrip())) for line in lines)
    rows = sum(bool(re.search(r"[,;\t|]", line)) and not _STUDY_LINE.match(line.lstrip()) for line in lines)
    if settings or rows:
        return rows > settings
    # With nothing in the content to go by, the name decides which error the user gets.
    return path.suffix.lower() in (".csv", ".tsv", ".xlsx")


def _first_bytes(path: Path, count: int) -> bytes:
    try:
        mode = path.stat().st_mode
        if stat.S_ISREG(mode):
            with path.open("rb") as file:
                return file.read(count)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check its name and its folder.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({reason}). Check its name and permissions.") from None
    kind = "a folder" if stat.S_ISDIR(mode) else "a pipe or a device"
    raise InputError(f"{path}: this is {kind}, not a file. Give the name of a saved file.")


def _decode(content: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return content.decode(encoding, errors="replace")
    # Mostly Latin text in UTF-16 has a zero in every other byte.
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        alternate = content[offset:400:2]
        if alternate.count(0) > 0.7 * len(alternate):
            return content.decode(encoding, errors="replace")
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")
