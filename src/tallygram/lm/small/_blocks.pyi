from tallygram.basics._arrays import F32, U8, U32, U64
from tallygram.lm.small._ngrams import SmallNgrams

CONTEXTS_PER_BLOCK: int

def pack_blocks(
    starts: U32, codes: U32, ranks: U32, values: U32, corrections: U32 | None
) -> tuple[U64, U8]: ...

class Orders:
    order: int
    def __init__(self, ngrams: SmallNgrams) -> None: ...
    def unpack_contexts(self, k: int, starts: U32, backoffs: F32) -> None: ...
    def unpack_ngrams(
        self,
        k: int,
        first: int,
        last: int,
        starts: U32,
        context_links: U32,
        lower_starts: U32,
        lower_probabilities: F32 | None,
        links: U32,
        probabilities: F32 | None,
        log10: F32,
    ) -> bool: ...
