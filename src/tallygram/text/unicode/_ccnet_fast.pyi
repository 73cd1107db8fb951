from collections.abc import Callable

from tallygram.basics._arrays import I64, U8
from tallygram.text.unicode._ccnet_rules import Character, Variant

class Normalizer:
    def __init__(self, variant: Variant, describe: Callable[[Variant, int], Character]) -> None: ...
    def normalize(self, data: bytes, by_line: bool) -> bytes: ...
    def normalize_documents(
        self, data: bytes, starts: I64, stops: I64, by_line: U8, offsets: I64
    ) -> bytes: ...
