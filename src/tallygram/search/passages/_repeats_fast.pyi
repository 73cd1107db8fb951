from tallygram.basics._arrays import I64, Array

def compute_lcp(text: Array, order: Array, documents: I64, out: Array) -> None: ...
def find_maximal_repeats(
    text: Array,
    order: Array,
    common: Array,
    least_size: int,
    least_count: int,
    by_count: bool,
    top: int,
) -> I64: ...
