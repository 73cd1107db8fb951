from tallygram.basics._arrays import I64, U32
from tallygram.lm.store._query_base import Kernel

def build_table(kernel: Kernel, pieces: list[str]) -> bytes: ...
def find_unlisted(lines: list[list[int]], table: bytes) -> list[int]: ...
def convert_lines(
    kernel: Kernel,
    lines: list[list[int] | bytes],
    line_counts: list[int],
    table: bytes,
    ids: U32,
    sentences: I64,
    documents: I64,
) -> None: ...
