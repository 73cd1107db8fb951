from tallygram.basics._arrays import I64, U8, U32, Array
from tallygram.text.rules._word_lists import Rules

FEATURES: int
WEIGHTS: int
SCALE: int

class Evidence:
    count: int
    def __init__(self, places: U32, scores: Array, features: U32) -> None: ...

def split(
    data: bytes,
    stops: I64,
    spans: U32,
    tags: U8,
    documents: I64,
    sentences: I64,
    rules: Rules,
    weights: Array | None,
    newlines: int,
    evidence: Evidence | None,
) -> None: ...
