from tallygram.basics._arrays import U32, U64
from tallygram.corpus.vocabulary._intern import Lexicon
from tallygram.lm.store._query_base import Kernel
from tallygram.lm.store._records import Records

class Query(Kernel):
    uses_vectors: bool
    def avoid_vectors(self) -> None: ...
    def __init__(self, records: Records, lexicon: Lexicon, closed: bool) -> None: ...
    def likeliest(self, context: U32, by_unigram: U32, best: U64) -> None: ...
