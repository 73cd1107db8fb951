from tallygram.basics._arrays import F32, F64, U32

def add_at(values: F64, links: U32, totals: F64) -> None: ...
def maximum_at(values: F64, links: U32, highest: F64) -> None: ...
def draw_words(
    parents: U32,
    links: U32,
    listed: F32,
    weights: F32,
    arriving: F64,
    chances: F64,
    excluded_below: F64,
) -> None: ...
