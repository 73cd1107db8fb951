/* Compares a tag with the first eight numbers of a bucket. */
#pragma once
#include <stdint.h>

#if defined(__SSE2__) || defined(_M_X64)
#define TG_HAS_SSE2 1
#include <emmintrin.h>
#endif

/* Return a mask whose bit i is set if bucket[i] is the tag. */
static inline uint32_t tg_match_tags(const uint32_t *bucket, uint32_t tag, int use_simd) {
    uint32_t mask = 0;
#ifdef TG_HAS_SSE2
    if (use_simd) {
        __m128i wanted = _mm_set1_epi32((int)tag);
        __m128i low = _mm_cmpeq_epi32(_mm_loadu_si128((const __m128i *)bucket), wanted);
        __m128i high = _mm_cmpeq_epi32(_mm_loadu_si128((const __m128i *)bucket + 1), wanted);
        return _mm_movemask_epi8(_mm_packs_epi16(_mm_packs_epi32(low, high), _mm_setzero_si128()));
    }
#endif
    for (int i = 0; i < 8; i++)
        mask |= (uint32_t)(bucket[i] == tag) << i;
    return mask;
}
