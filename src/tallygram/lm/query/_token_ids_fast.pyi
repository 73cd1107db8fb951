from tallygram.basics._arrays import I64, U8, U32
from tallygram.lm.store._query_base import Kernel

def lowercase_ascii(text: U8, lowered: U8) -> None: ...
def look_up_ascii_tokens(
    kernel: Kernel, text: U8, bounds: U32, ids: U32, others: I64, other_bounds: U32
) -> int: ...
def count_unknown_words(
    kernel: Kernel, words: str | bytes, most: int
) -> tuple[int, int, int, int]: ...
