from tallygram.basics._arrays import F32, U8, U32
from tallygram.corpus.vocabulary._intern import Lexicon
from tallygram.lm.store._query_base import Kernel

class HashQuery(Kernel):
    def __init__(
        self,
        lexicon: Lexicon,
        unigrams: F32,
        has_children: U8,
        tables: list[tuple[dict[str, int], U32]],
        has_all_suffixes: bool,
        closed: bool,
        use_simd: bool,
    ) -> None: ...
    def score_after(self, context: U32, words: U32, log10: F32) -> float: ...
