"""Tell a file's format by its content, and hand it to that format's reader."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable
from pathlib import Path

from pinch.placement.reading import containers, delimited, octave, variables, workbook
from pinch.placement.reading.sheet import Sheet, with_header
from pinch.validation import InputError

COMPRESSED: dict[bytes, Callable[[bytes], bytes]] = {
    b"\x1f\x8b": gzip.decompress,
    b"BZh9": bz2.decompress,
    b"\xfd7zXZ": lzma.decompress,
}
AS_CSV = "save it as .csv"
UNSUPPORTED = {
    rb"\xd0\xcf\x11\xe0": "an old .xls or an encrypted workbook; save it as .xlsx or .csv",
    rb"\x80[\x02-\x05]": "a pickle, which could run code; use to_csv, to_parquet or numpy.save",
    rb"\x89HDF": "plain HDF5; use to_csv or to_parquet in pandas, or save -v7 in Octave",
    rb"Octave-1-[LB]": "in Octave's binary format; use save -v7",
    rb"SQLite format": f"a SQLite database; {AS_CSV}",
    rb"%PDF": f"a PDF; {AS_CSV}",
    rb"RD[AX][23]\n|X\n\x00\x00": "R data; use write.csv",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it",
    rb"(\xef\xbb\xbf)?\s*<(\?xml|!DOCTYPE|html|table|stata_dta)": f"XML or HTML; {AS_CSV}",
    rb"(?s)PK\x03\x04.{26}mimetype": "an OpenDocument file; save it as .xlsx or .csv",
}


def read_sheet(path: Path, wanted: str | None, transpose: bool) -> Sheet:
    """wanted: a worksheet or a variable. transpose: each user is a column."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); check the path") from None
    try:
        return _read(content, path.suffix.lower(), wanted, transpose)
    except InputError:
        raise
    except Exception as error:  # each library has its own errors for a damaged file
        raise InputError(f"is not a readable {path.suffix} file ({error}); save it again") from None


def _read(content: bytes, suffix: str, wanted: str | None, transpose: bool) -> Sheet:
    for mark, decompress in COMPRESSED.items():
        if content.startswith(mark):
            content = decompress(content)
    for pattern, kind in UNSUPPORTED.items():
        if re.match(pattern, content):
            raise InputError(f"is not supported, as it is {kind}")
    file = io.BytesIO(content)
    if content.startswith(b"PK\x03\x04"):
        return _read_archive(file, wanted, transpose)
    if content.startswith(b"\x93NUMPY"):
        return variables.find_users(containers.numpy_file(file), wanted, transpose)
    if content.startswith(b"MATLAB ") or (suffix == ".mat" and 0 in content[:4]):
        return variables.find_users(containers.mat_file(file), wanted, transpose, has_pages=True)
    if content.startswith((b"PAR1", b"ARROW1")):
        columns = containers.arrow_file(file)
        return with_header(columns, zip(*columns.values(), strict=True))
    text = delimited.decode(content)
    if "\x00" in text.rstrip("\x1a\x00"):
        raise InputError(f"is in a binary format that is not supported; {AS_CSV}")
    if octave.is_octave_text(text):
        return variables.find_users(octave.read_text(text), wanted, transpose, has_pages=True)
    if suffix in (".json", ".jsonl") or re.match(r'\s*(\{\s*"|\[\s*[\[{])', text):
        return variables.find_users(containers.json_text(text), wanted, transpose)
    sheet = delimited.read_delimited(text)
    return sheet.transposed() if transpose else sheet


def _read_archive(file: io.BytesIO, wanted: str | None, transpose: bool) -> Sheet:
    archive = zipfile.ZipFile(file)
    names = archive.namelist()
    if "xl/workbook.xml" in names:
        sheet = workbook.read_workbook(file, wanted)
        return sheet.transposed() if transpose else sheet
    if all(name.endswith(".npy") for name in names):
        return variables.find_users(containers.numpy_file(file), wanted, transpose)
    if len(names) == 1:
        return _read(archive.read(names[0]), Path(names[0]).suffix.lower(), wanted, transpose)
    kind = "an .xlsb workbook" if "xl/workbook.bin" in names else "a zip archive of several files"
    raise InputError(f"is not supported, as it is {kind}; give one .csv or .xlsx file")
