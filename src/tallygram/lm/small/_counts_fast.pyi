from tallygram.basics._arrays import F32, F64, U32

def recover_counts(
    starts: U32,
    backoffs: F32,
    discounts: F64,
    log10: F32,
    lower: F32,
    counts: U32,
    probabilities: F32,
    corrections: U32,
    factors: F64,
) -> None: ...
def powers_of_ten(log10: F32) -> F32: ...
