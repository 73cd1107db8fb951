/* `score_orders` of _trie_query.pyx for processors with AVX-512: sixteen words at a time, and the same
 * results to the bit. It is C because Cython cannot compile one function for another processor.
 * The arrays may be damaged, so every node that is read from them is clamped before use. */
#pragma once
#include "_records.h"

/* The most words in one call: WINDOW of _query_base.pxd, rounded up. */
#define TG_WINDOW 512

/* The sanitizer does not see gathers, so under it the portable code runs. */
#if defined(__x86_64__) && defined(__GNUC__) && !defined(__SANITIZE_ADDRESS__)
#include <immintrin.h>

#define TG_VECTOR static inline __attribute__((target("avx512f,avx512bw,avx512vl,popcnt")))
#define TG_CAPACITY (TG_WINDOW + 32)

typedef __mmask16 tg_lanes;
/* A vector of sixteen 32-bit integers, on which C's operators work lane by lane. */
typedef uint32_t tg_u32s __attribute__((vector_size(64), aligned(4), may_alias));

#define TG_ALL(number) ((tg_u32s)_mm512_set1_epi32((int)(number)))
#define TG_AT(address) (*(tg_u32s *)(address))
#define TG_MIN(a, b) ((tg_u32s)_mm512_min_epu32((__m512i)(a), (__m512i)(b)))
#define TG_FLOATS(a) _mm512_cvtepi32_ps((__m512i)(a))
#define TG_WHERE(lanes, a, how, b) _mm512_mask_cmp##how##_epu32_mask(lanes, (__m512i)(a), (__m512i)(b))
#define TG_CHOOSE(lanes, a, b) ((tg_u32s)_mm512_mask_mov_epi32((__m512i)(b), lanes, (__m512i)(a)))
#define TG_GATHER(lanes, base, index, scale) \
    ((tg_u32s)_mm512_mask_i32gather_epi32((__m512i)TG_ALL(0), lanes, (__m512i)(index), base, scale))
/* Store the chosen lanes contiguously. All sixteen elements at the address are overwritten. */
#define TG_APPEND(address, lanes, a) \
    (TG_AT(address) = (tg_u32s)_mm512_maskz_compress_epi32(lanes, (__m512i)(a)))
#define TG_NONE 0xFFFFFFFFu

/* Return whether this processor has AVX-512 and the model's node numbers fit in 32-bit lanes. The
 * other limits are those of a gather's signed index, which no model that tallygram writes passes. */
static int tg_can_use_avx512(const tg_order *orders, int top) {
    int fits = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
               __builtin_cpu_supports("avx512vl");
    for (const tg_order *order = orders; order < orders + top; order++) {
        fits &= order->count < TG_NONE && order->first.mask >> 32 == 0;
        if (order->bases) fits &= (order->count >> order->block_bits | order->last_wide) >> 31 == 0;
        if (order->log10.codebook) fits &= order->log10.mask >> 31 == 0;
        if (order->backoff.codebook) fits &= order->backoff.mask >> 31 == 0;
    }
    return fits;
}

/* Return 32 bits from where a field starts in the records of eight nodes, by 64-bit addresses. */
TG_VECTOR __m256i tg_read_eight(const tg_order *order, uint64_t shift, __mmask8 lanes, __m256i nodes) {
    __m512i bit = _mm512_mul_epu32(_mm512_cvtepu32_epi64(nodes), _mm512_set1_epi64(order->bits));
    bit += (long long)shift;
    __m512i loaded = _mm512_mask_i64gather_epi64(
        _mm512_setzero_si512(), lanes, _mm512_srli_epi64(bit, 3), order->records, 1);
    return _mm512_cvtepi64_epi32(_mm512_srlv_epi64(loaded, bit & 7));
}

/* Return an integer field, of up to 32 bits, of each node's record. */
TG_VECTOR tg_u32s tg_read(const tg_order *order, const tg_field *field, tg_lanes lanes, tg_u32s nodes) {
    /* One gather is enough if the field lies within four bytes and the order is under 2 GiB. */
    if ((field->mask >> 25 | (order->count + 8) * order->bits >> 34) == 0) {
        tg_u32s odd_bits = (nodes & 7) * (uint32_t)order->bits + (uint32_t)field->shift;
        tg_u32s byte = (nodes >> 3) * (uint32_t)order->bits + (odd_bits >> 3);
        return TG_GATHER(lanes, order->records, byte, 1) >> (odd_bits & 7) & (uint32_t)field->mask;
    }
    __m256i low = tg_read_eight(
        order, field->shift, (__mmask8)lanes, _mm512_castsi512_si256((__m512i)nodes));
    __m256i high = tg_read_eight(
        order, field->shift, (__mmask8)(lanes >> 8), _mm512_extracti64x4_epi64((__m512i)nodes, 1));
    return (tg_u32s)_mm512_inserti64x4(_mm512_castsi256_si512(low), high, 1) & (uint32_t)field->mask;
}

/* Return each node's log10 probability or backoff weight, decoding it if it is quantized. */
TG_VECTOR __m512 tg_read_float(
    const tg_order *order, const tg_field *field, tg_lanes lanes, tg_u32s nodes
) {
    tg_u32s code = tg_read(order, field, lanes, nodes);
    return (__m512)(field->codebook ? TG_GATHER(lanes, field->codebook, code, 4) : code);
}

/* Return where each node's children start, given its entry in `bases`. This is the vector form of
 * `first_child` in _records.pxd. */
TG_VECTOR tg_u32s tg_first_child(const tg_order *order, tg_lanes lanes, tg_u32s nodes, tg_u32s base) {
    tg_u32s first = base + tg_read(order, &order->first, lanes, nodes);
    tg_lanes wide = TG_WHERE(lanes, base, gt, TG_ALL(0x7FFFFFFF));
    if (wide) {
        tg_u32s place = (base & 0x7FFFFFFF) + (nodes & ((1u << order->block_bits) - 1));
        place = TG_MIN(place, TG_ALL(order->last_wide));
        first = TG_CHOOSE(wide, TG_GATHER(wide, order->wide, place, 4), first);
    }
    return TG_MIN(first, TG_ALL(order[1].count));
}

/* Sixteen interpolation searches. The word at `position`, if it is listed, is one of `size` nodes
 * from `start`, whose words have ids from `low` up to `high`. */
typedef struct {
    tg_u32s start, size, word, low, high, position;
} tg_searches;

/* The unfinished searches. Each next probes the node `probe`. */
typedef struct {
    uint32_t start[TG_CAPACITY], size[TG_CAPACITY], word[TG_CAPACITY];
    uint32_t low[TG_CAPACITY], high[TG_CAPACITY];
    uint32_t position[TG_CAPACITY], probe[TG_CAPACITY];
    int count, fetched;
} tg_queue;

/* Prefetch the records that the first `count` searches will probe, in whole groups of eight. */
TG_VECTOR void tg_prefetch_probes(const tg_order *order, tg_queue *queue, int count) {
    for (; queue->fetched + 8 <= count; queue->fetched += 8)
        for (int i = 0; i < 8; i++) {
            const uint8_t *record = order->records + (queue->probe[queue->fetched + i] * order->bits >> 3);
            __builtin_prefetch(record);
            __builtin_prefetch(record + (order->bits >> 3) + 7);
        }
}

/* Queue the searches in `lanes` whose range is not empty, and interpolate each one's next probe. */
TG_VECTOR void tg_enqueue(const tg_order *order, tg_queue *queue, tg_lanes lanes, tg_searches s) {
    __m512 guess = TG_FLOATS(s.word - s.low) * TG_FLOATS(s.size) *
                   _mm512_rcp14_ps(TG_FLOATS(s.high - s.low));
    tg_u32s step = TG_MIN(_mm512_cvttps_epi32(guess), s.size - 1);
    int at = queue->count;
    lanes = TG_WHERE(lanes, s.size, gt, TG_ALL(0));
    tg_prefetch_probes(order, queue, at);
    TG_APPEND(queue->start + at, lanes, s.start);
    TG_APPEND(queue->size + at, lanes, s.size);
    TG_APPEND(queue->word + at, lanes, s.word);
    TG_APPEND(queue->low + at, lanes, s.low);
    TG_APPEND(queue->high + at, lanes, s.high);
    TG_APPEND(queue->position + at, lanes, s.position);
    TG_APPEND(queue->probe + at, lanes, s.start + step);
    queue->count = at + __builtin_popcount(lanes);
}

/* Return the mask of the first `count` lanes, or of all sixteen. */
TG_VECTOR tg_lanes tg_first_lanes(int count) {
    return (tg_lanes)((1u << (count < 16 ? count : 16)) - 1);
}

/* Run the queued searches to completion, and store each node found at its position in `nodes`. */
TG_VECTOR void tg_search(const tg_order *order, tg_queue *queue, uint32_t *nodes) {
    uint32_t hits[TG_CAPACITY], positions[TG_CAPACITY];
    int found = 0;
    for (int active = queue->count; active; active = queue->count) {
        tg_prefetch_probes(order, queue, active + 7);
        queue->count = queue->fetched = 0;
        for (int i = 0; i < active; i += 16) {
            tg_searches s = {
                TG_AT(queue->start + i), TG_AT(queue->size + i), TG_AT(queue->word + i),
                TG_AT(queue->low + i), TG_AT(queue->high + i), TG_AT(queue->position + i)};
            tg_lanes lanes = tg_first_lanes(active - i);
            tg_u32s tried = TG_AT(queue->probe + i), step = tried - s.start;
            tg_u32s probed = tg_read(order, &order->word, lanes, tried);
            tg_lanes hit = TG_WHERE(lanes, probed, eq, s.word);
            tg_lanes below = TG_WHERE(lanes, probed, lt, s.word);
            TG_APPEND(hits + found, hit, tried);
            TG_APPEND(positions + found, hit, s.position);
            found += __builtin_popcount(hit);
            s.size = TG_CHOOSE(below, s.size - step - 1, step);
            s.start = TG_CHOOSE(below, tried + 1, s.start);
            s.low = TG_CHOOSE(below, probed + 1, s.low);
            s.high = TG_CHOOSE(below, s.high, probed);
            tg_enqueue(order, queue, lanes & ~hit, s);
        }
    }
    for (int i = 0; i < found; i++) nodes[positions[i]] = hits[i];
}

/* Queue a search for each word among the children of its context. */
TG_VECTOR void tg_extend(
    const tg_order *order, tg_queue *queue, tg_lanes lanes, tg_u32s contexts, tg_searches s
) {
    tg_u32s base = TG_ALL(0), next_base = base;
    if (order->bases) {
        tg_u32s block = contexts >> (uint32_t)order->block_bits;
        tg_u32s next_block = (contexts + 1) >> (uint32_t)order->block_bits;
        tg_lanes last = TG_WHERE(lanes, block, neq, next_block);
        base = next_base = TG_GATHER(lanes, order->bases, block, 4);
        if (last) next_base = TG_CHOOSE(last, TG_GATHER(last, order->bases, next_block, 4), base);
    }
    tg_u32s stop = tg_first_child(order, lanes, contexts + 1, next_base);
    s.start = TG_MIN(tg_first_child(order, lanes, contexts, base), stop);
    s.size = TG_MIN(stop - s.start, s.high);
    tg_enqueue(order + 1, queue, lanes, s);
}

TG_VECTOR __attribute__((flatten)) void tg_score_orders(
    const tg_order *orders, int top, const uint32_t *words, const uint8_t *is_start, int size,
    float *log10, uint8_t *matched
) {
    /* For this order and the next, entry i + 1 is the node of the n-gram that ends at word i. */
    uint32_t nodes[2][TG_CAPACITY];
    tg_u32s lane = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    tg_queue queue;
    nodes[0][0] = nodes[1][0] = TG_NONE;
    for (int i = 0; i < size; i++) {
        nodes[0][i + 1] = words[i];
        __builtin_prefetch(orders->records + (words[i] * orders->bits >> 3));
    }
    for (int k = 0; k < top; k++) {
        const tg_order *order = orders + k;
        uint32_t *current = nodes[k & 1], *next = nodes[~k & 1];
        queue.count = queue.fetched = 0;
        for (int i = 0; i < size; i += 16) {
            tg_lanes lanes = tg_first_lanes(size - i);
            tg_u32s ngrams = TG_AT(current + i + 1), contexts = TG_AT(current + i);
            tg_lanes listed = TG_WHERE(lanes, ngrams, neq, TG_ALL(TG_NONE));
            __m512 value = tg_read_float(order, &order->log10, listed, ngrams);
            value = _mm512_mask_loadu_ps(value, lanes & ~listed, log10 + i);
            _mm_mask_storeu_epi8(matched + i, listed, _mm_set1_epi8((char)(k + 1)));
            if (k + 1 < top) {
                __m128i starts = _mm_maskz_loadu_epi8(lanes, is_start + i);
                tg_lanes following = _mm_mask_testn_epi8_mask(lanes, starts, starts);
                following = TG_WHERE(following, contexts, neq, TG_ALL(TG_NONE));
                __m512 backoff = tg_read_float(order, &order->backoff, following, contexts);
                value = _mm512_mask_add_ps(value, following, value, backoff);
                tg_searches s = {
                    .word = (tg_u32s)_mm512_maskz_loadu_epi32(lanes, words + i),
                    .high = TG_ALL(orders->count),
                    .position = lane + (uint32_t)i};
                tg_extend(order, &queue, following, contexts, s);
                TG_AT(next + i + 1) = TG_ALL(TG_NONE);
            }
            _mm512_mask_storeu_ps(log10 + i, lanes, value);
        }
        if (!queue.count) return;
        tg_search(order + 1, &queue, next + 1);
    }
}

#else
#define tg_can_use_avx512(orders, top) 0
#define tg_score_orders(orders, top, words, is_start, size, log10, matched) ((void)0)
#endif
