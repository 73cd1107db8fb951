from collections.abc import Callable

from tallygram.basics._arrays import F32, U8, U32, U64
from tallygram.lm.kenlm_binary._layout import FileLayout
from tallygram.lm.store._query_base import Kernel

class KenlmKernel(Kernel):
    size: int
    def __init__(
        self, file: U8, layout: FileLayout, make_error: Callable[[str], Exception]
    ) -> None: ...
    def file_ids(self, ids: U32) -> None: ...

class ProbingKernel(KenlmKernel): ...

class TrieKernel(KenlmKernel):
    def unpack(self, k: int, words: U32, children: U64, log10: F32, backoff: F32) -> None: ...
