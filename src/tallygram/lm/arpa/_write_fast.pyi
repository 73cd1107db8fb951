from tallygram.basics._arrays import U8
from tallygram.corpus.vocabulary._intern import Lexicon
from tallygram.lm.store._records import Records

def format_lines(
    records: Records, lexicon: Lexicon, k: int, start: int, stop: int, out: U8
) -> tuple[int, int]: ...
