"""How much a file of users may hold. Each limit is checked before the memory is taken."""

from pinch.validation import InputError

MAX_BYTES = 128 * 2**20  # of text or of a workbook, once unpacked
MAX_NUMBERS = 30_000_000  # in the variable or table that is read
MAX_DEPTH = 16  # of structs, cells, lists and archives within one another


def require_size(count: int, most: int, what: str) -> None:
    if count > most:
        raise InputError(
            f"is above the limit of {most:,} {what}; save fewer placements, or the users alone as "
            ".npy or .parquet"
        )


def too_deep() -> InputError:
    return InputError(
        f"is nested deeper than the limit of {MAX_DEPTH} levels; save the users as a plain array"
    )


def deeper(depth: int) -> int:
    if depth >= MAX_DEPTH:
        raise too_deep()
    return depth + 1
