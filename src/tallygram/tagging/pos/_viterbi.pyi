from tallygram.basics._arrays import F64, I64, U32, Array

def best_paths(
    tokens: U32,
    sentences: I64,
    offsets: I64,
    tags: Array,
    emissions: F64,
    transitions: F64,
    out: Array,
) -> None: ...
