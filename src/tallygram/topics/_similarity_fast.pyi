from tallygram.basics._arrays import F64, I64, U32, U64

def find_nearest(
    rows: tuple[I64, U32, F64],
    columns: tuple[I64, U32, F64],
    queries: I64,
    threshold: float,
    later_only: bool,
    best: U64,
) -> None: ...
