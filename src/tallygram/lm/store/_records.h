/* The layout of one order's bit-packed records. `Records` in _records.pyx fills it in. */
#pragma once
#include <stdint.h>

typedef struct {
    uint64_t shift, mask;
    /* The values that a quantized field's codes stand for; NULL if it holds a float's own bits. */
    const float *codebook;
} tg_field;

typedef struct {
    const uint8_t *records;
    uint64_t count, bits;
    tg_field word, first, log10, backoff;
    /* The `Pointers` of _pointers.py. `bases` is NULL if the field `first` is a full pointer. */
    const uint32_t *bases, *wide;
    uint64_t block_bits, last_wide;
} tg_order;
