from tallygram.basics._arrays import U32
from tallygram.lm.store._query_base import Kernel

def score_text(
    kernel: Kernel, text: bytes, file_ids: U32, marks: bool, by_word: bool, by_sentence: bool
) -> tuple[bytes, float, float, int, int]: ...
