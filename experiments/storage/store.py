"""A result folder. Its parts under solves/ are the record; all else is rebuilt from them."""

import re
import shlex
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from filelock import FileLock, Timeout

from experiments.planning.plan import Job
from experiments.storage.manifest import Manifest
from experiments.support import files
from experiments.support.errors import counted, say
from pinch import InputError

if TYPE_CHECKING:
    from pyarrow.parquet import ParquetFile

MANIFEST, CONFIG, SOLVES = "manifest.json", "config.yaml", "solves"
RESULTS, SUMMARY, TRACES = "results.parquet", "summary.csv", "convergence.csv"
FIGURES, REPORT = "figures", "report.html"
OWN_NAMES = MANIFEST, CONFIG, SOLVES, RESULTS, SUMMARY, TRACES, FIGURES, REPORT


class Part(NamedTuple):
    """One file of consecutive realizations. Its name gives their range and its CRC-32."""

    path: Path
    realizations: range
    checksum: int

    def content(self) -> bytes | None:
        """None if the file is damaged."""
        content = self.path.read_bytes()
        return content if zlib.crc32(content) == self.checksum else None

    def opened(self) -> "ParquetFile":
        import pyarrow as pa
        import pyarrow.parquet as pq

        if (content := self.content()) is None:
            raise InputError(
                f"{self.path} is damaged; run the sweep's command again to recompute it"
            )
        return pq.ParquetFile(pa.BufferReader(content))


class Store:
    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder).expanduser().resolve()

    def find_manifest(self) -> Manifest | None:
        return Manifest.read(self.folder / MANIFEST) or Manifest.read(
            self.folder / SOLVES / MANIFEST
        )

    def manifest(self) -> Manifest:
        if (found := self.find_manifest()) is None:
            raise InputError(f"{self.folder} has no readable {MANIFEST}; give a sweep's output_dir")
        return found

    def write_manifest(self, manifest: Manifest) -> None:
        # Twice, as it is the one file that cannot be recomputed.
        for path in (self.folder / MANIFEST, self.folder / SOLVES / MANIFEST):
            files.write(path, manifest.text())

    def require_own(self) -> None:
        """Refuse a folder where a sweep would overwrite files that are not a sweep's."""
        try:
            taken = [name for name in OWN_NAMES if (self.folder / name).exists()]
        except OSError as error:
            raise self._unwritable(error) from None
        if taken and self.find_manifest() is None:
            raise InputError(
                f"output_dir {self.folder} already holds {taken[0]} but no readable sweep; "
                "choose another folder"
            )

    @contextmanager
    def locked(self) -> Iterator[None]:
        """The system drops the lock when its holder dies, so a crash leaves no stale one."""
        lock = FileLock(self.folder / ".lock")
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            lock.acquire(timeout=0)
        except Timeout:
            raise InputError(
                f"output_dir {self.folder} is in use by another running sweep; wait for it, or "
                "choose another folder"
            ) from None
        except OSError as error:
            raise self._unwritable(error) from None
        try:
            yield
        finally:
            lock.release()

    def _unwritable(self, error: OSError) -> InputError:
        cause = error.strerror or error
        return InputError(
            f"output_dir {self.folder} is not writable ({cause}); choose another folder"
        )

    def add_part(self, job: str, realizations: range, parquet: bytes) -> None:
        name = (
            f"{realizations.start:07}-{realizations.stop - 1:07}-{zlib.crc32(parquet):08x}.parquet"
        )
        files.write(self.folder / SOLVES / job / name, parquet)

    def parts(self, job: str) -> list[Part]:
        """In order of realization. If two overlap, as after merging folders, the first counts."""
        parts: list[Part] = []
        for path in sorted((self.folder / SOLVES / job).glob("*.parquet")):
            if name := re.fullmatch(r"(\d+)-(\d+)-([0-9a-f]{8})", path.stem):
                part = Part(path, range(int(name[1]), int(name[2]) + 1), int(name[3], 16))
                if not parts or part.realizations.start >= parts[-1].realizations.stop:
                    parts.append(part)
        return parts

    def has_solves(self) -> bool:
        """Without any, the folder is free for any sweep."""
        return any((self.folder / SOLVES).glob("*/*.parquet"))

    def missing(self, job: str, realizations: int) -> list[range]:
        edges = [0]
        for part in self.parts(job):
            edges += [part.realizations.start, part.realizations.stop]
        gaps = map(range, edges[::2], [*edges[1::2], realizations])
        return [gap for gap in gaps if gap]

    def discard_unusable(self, job: str, failed_too: bool) -> None:
        """Remove what must be solved again: damaged parts, and on request those with a failure."""
        for path in (self.folder / SOLVES / job).glob(f".*{files.UNFINISHED}"):
            path.unlink()
        for part in self.parts(job):
            if part.content() is None:
                solves = counted(len(part.realizations), "solve")
                say(f"{part.path} is damaged; recomputing its {solves}.")
                part.path.unlink()
            elif failed_too and set(part.opened().read(["status"])["status"].to_pylist()) != {"ok"}:
                part.path.unlink()


def replay_command(store: Store, job: Job, realization: int) -> str:
    if job.has_objects:  # which only the Python process that ran the sweep holds
        return f"results.replay('{job.key}', {realization})"
    return f"python -m experiments.replay {shlex.quote(str(store.folder))} {job.key} {realization}"
