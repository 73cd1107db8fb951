from collections.abc import Callable

from tallygram.basics._arrays import U32
from tallygram.lm.store._trie_query import Query

class WordSampler:
    def __init__(self, query: Query, temperature: float) -> None: ...
    def draw(self, context: U32, may_end: bool, random: Callable[[], float]) -> int: ...
