from tallygram.basics._arrays import F32, I64, U32, Array

def decode(
    rows: U32, sentences: I64, weights: Array, parts: Array, transitions: F32, out: Array
) -> None: ...
def train(
    features: U32,
    sentences: I64,
    gold: Array,
    schedule: I64,
    parts: Array,
    forbidden: F32,
    feature_count: int,
    margin: float,
    dropout: float,
) -> tuple[U32, F32, F32]: ...
