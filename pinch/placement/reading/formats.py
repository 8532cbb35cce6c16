"""Tell a file's format by its content, and hand it to that format's reader."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO, Any, NamedTuple

from pinch.placement.reading import containers, delimited, octave, variables, workbook
from pinch.placement.reading.arrays import Layout
from pinch.placement.reading.limits import MAX_BYTES, deeper, require_size, too_deep
from pinch.placement.reading.sheet import Sheet
from pinch.validation import InputError

COMPRESSED: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
# What a file manager adds to an archive.
_CLUTTER = re.compile(r"(^|/)(__MACOSX/|\._|\.DS_Store$|Thumbs\.db$)|/$")
AS_CSV = "save it as .csv"
AS_TRACKS = "save the time, id, x and y of its nodes as .csv"
IN_METRES = "in degrees; save x and y in metres as .csv"
SUMO_XML = "SUMO's FCD output in XML; convert it with SUMO's xml2csv.py"
UNSUPPORTED = {
    rb"\xd0\xcf\x11\xe0": "an old .xls or an encrypted workbook; save it as .xlsx or .csv",
    rb"\x80[\x02-\x05]": "a pickle, which could run code; use to_csv, to_parquet or numpy.save",
    rb"\x89HDF": "plain HDF5; use to_csv or to_parquet in pandas, or save -v7 in Octave",
    rb"Octave-1-[LB]": "in Octave's binary format; use save -v7",
    rb"SQLite format": f"a SQLite database; {AS_CSV}",
    rb"%PDF": f"a PDF; {AS_CSV}",
    rb"RD[AX][23]\n|X\n\x00\x00": "R data; use write.csv",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it",
    rb"(?s)(\xef\xbb\xbf)?\s*(<.*)?<fcd-export": SUMO_XML,
    rb"(?s)[^,;]*<gpx\b": f"a GPX track, {IN_METRES}",
    rb"(?s)[^,;]*<kml\b": f"a KML file, {IN_METRES}",
    rb"(\xef\xbb\xbf)?\s*<(\?xml|!DOCTYPE|html|table|stata_dta)": f"XML or HTML; {AS_CSV}",
    rb"\s*now=\S+ node=\d+ pos=": f"an ns-3 mobility trace; {AS_TRACKS}",
    rb"(#.*\n|\s)*\$(node_\(|ns_ at )": f"an ns-2 movement file; {AS_TRACKS}",
    rb"\s*\$G[A-Z]{4},": f"an NMEA log, {IN_METRES}",
    rb"(?s)PK\x03\x04.{26}mimetype": "an OpenDocument file; save it as .xlsx or .csv",
}


class Request(NamedTuple):
    """wanted: a worksheet or a variable. transpose: each user is a column. order: of the axes."""

    wanted: str | None
    transpose: bool
    order: Sequence[str] | None

    def among(self, tree: Any, has_pages: bool = False) -> Sheet:
        layout = Layout(self.order, self.transpose, has_pages)
        return variables.find_users(tree, self.wanted, layout)

    def require_no_order(self) -> None:
        if self.order is not None:
            raise InputError("is a table, and order is for arrays; use columns or transpose")


def read_sheet(path: Path, request: Request) -> Sheet:
    if ".movements" in path.suffixes:
        raise InputError(f"is not supported, as it is a BonnMotion trace; {AS_TRACKS}")
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); check the path") from None
    try:
        with file:
            source = file if file.seekable() else io.BytesIO(_whole(file))
            return _read(source, path.suffix.lower(), request, 0)
    except InputError:
        raise
    except MemoryError:
        raise InputError(
            "does not fit in the free memory; free some, or save fewer users"
        ) from None
    except RecursionError:
        raise too_deep() from None
    except Exception as error:  # each library has its own errors for a damaged file
        raise InputError(f"is not a readable {path.suffix} file ({error}); save it again") from None


def _read(file: IO[bytes], suffix: str, request: Request, depth: int) -> Sheet:
    def rewound() -> IO[bytes]:
        file.seek(0)
        return file

    start = file.read(4096)
    for mark, unpacked in COMPRESSED.items():
        if re.match(mark, start):
            return _read(io.BytesIO(_whole(unpacked(rewound()))), suffix, request, deeper(depth))
    for pattern, kind in UNSUPPORTED.items():
        if re.match(pattern, start):
            raise InputError(f"is not supported, as it is {kind}")
    if start.startswith(b"PK\x03\x04"):
        return _read_archive(rewound(), request, depth)
    if start.startswith(b"\x93NUMPY"):
        return request.among(containers.numpy_file(rewound))
    if start.startswith(b"MATLAB 7.3"):
        return request.among(containers.hdf5_mat_file(rewound()), has_pages=True)
    if start.startswith(b"MATLAB ") or (suffix == ".mat" and 0 in start[:4]):
        return request.among(containers.mat_file(rewound(), request.wanted), has_pages=True)
    if start.startswith((b"PAR1", b"ARROW1")):
        request.require_no_order()
        return containers.arrow_file(rewound(), start.startswith(b"PAR1"))
    text = delimited.decode(_whole(rewound()))
    if "\x00" in text.rstrip("\x1a\x00"):
        raise InputError(f"is in a binary format that is not supported; {AS_CSV}")
    if octave.is_octave_text(text):
        return request.among(octave.read_text(text), has_pages=True)
    if suffix in (".json", ".jsonl") or re.match(r'\s*(\{\s*"|\[\s*[\[{])', text):
        return request.among(containers.json_text(text))
    request.require_no_order()
    return delimited.read_delimited(text, request.transpose)


def _whole(file: IO[bytes]) -> bytes:
    pieces, size = [], 0
    while piece := file.read(2**20):
        require_size(size := size + len(piece), MAX_BYTES, "bytes, unpacked")
        pieces.append(piece)
    return b"".join(pieces)


def _read_archive(file: IO[bytes], request: Request, depth: int) -> Sheet:
    archive = zipfile.ZipFile(file)
    names = [name for name in archive.namelist() if not _CLUTTER.search(name)]
    if "xl/workbook.xml" in names:
        request.require_no_order()
        require_size(sum(one.file_size for one in archive.infolist()), MAX_BYTES, "bytes, unpacked")
        sheet = workbook.read_workbook(file, request.wanted)
        return sheet.transposed() if request.transpose else sheet
    if all(name.endswith(".npy") for name in names):
        return request.among(containers.numpy_archive(archive, names))
    if len(names) == 1:
        inner = io.BytesIO(_whole(archive.open(names[0])))
        return _read(inner, Path(names[0]).suffix.lower(), request, deeper(depth))
    kind = "an .xlsb workbook" if "xl/workbook.bin" in names else "a zip archive of several files"
    raise InputError(f"is not supported, as it is {kind}; give one .csv or .xlsx file")
