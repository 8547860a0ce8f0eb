/* Vector arithmetic for the dense kernels, from one build that runs on any processor.
 *
 * A function whose return type is `avx2_void` is compiled for AVX2, with all that it calls
 * inlined. Each kernel has such a twin of one line, and runs it when `has_avx2()`.
 */
#include <stddef.h>
#include <stdlib.h>

#if defined(__x86_64__)
#define avx2_void __attribute__((target("avx2"), flatten)) void
#define has_avx2() (__builtin_cpu_supports("avx2") && !getenv("HMMTAG_NO_AVX2"))
#else
#define avx2_void void
#define has_avx2() 0
#endif

#define INLINE static inline __attribute__((always_inline))

/* Ask for memory that will soon be read. Without the empty `asm`, gcc takes a function that only
 * prefetches for one that does nothing, and drops the calls to it. */
INLINE void prefetch(const void *address) {
    __builtin_prefetch(address);
    __asm__ volatile("");
}

/* Four doubles at any address. Rows are padded with zeros to a whole number of these. */
typedef double quad __attribute__((vector_size(32), aligned(8), may_alias));

/* `quads` is a constant at each call, so the sums stay in registers. */
INLINE void combine_block(const int quads, const double *x, ptrdiff_t stride, const double *rows,
                          ptrdiff_t n, ptrdiff_t width, double *out) {
    quad sums[6] = {{0}};
    for (ptrdiff_t i = 0; i < n; i++)
        for (int q = 0; q < quads; q++)
            sums[q] += x[i * stride] * ((const quad *)(rows + i * width))[q];
    for (int q = 0; q < quads; q++)
        ((quad *)out)[q] = sums[q];
}

/* out = sum over i < n of x[i * stride] * rows[i], where `out` and each row are `width` long. */
INLINE void combine(const double *x, ptrdiff_t stride, const double *rows, ptrdiff_t n,
                    ptrdiff_t width, double *out) {
    for (ptrdiff_t j = 0; j < width; j += 24)
        switch ((width - j) / 4) {
        case 1: combine_block(1, x, stride, rows + j, n, width, out + j); break;
        case 2: combine_block(2, x, stride, rows + j, n, width, out + j); break;
        case 3: combine_block(3, x, stride, rows + j, n, width, out + j); break;
        case 4: combine_block(4, x, stride, rows + j, n, width, out + j); break;
        case 5: combine_block(5, x, stride, rows + j, n, width, out + j); break;
        default: combine_block(6, x, stride, rows + j, n, width, out + j);
        }
}

/* out = a * b * factor, element by element. Returns the sum of `out`. */
INLINE double multiply(const double *a, const double *b, double factor, ptrdiff_t width,
                       double *out) {
    quad sum = {0};
    for (ptrdiff_t q = 0; q < width / 4; q++)
        sum += ((quad *)out)[q] = ((const quad *)a)[q] * (((const quad *)b)[q] * factor);
    return (sum[0] + sum[1]) + (sum[2] + sum[3]);
}

/* total += row */
INLINE void accumulate(const double *row, ptrdiff_t width, double *total) {
    for (ptrdiff_t q = 0; q < width / 4; q++)
        ((quad *)total)[q] += ((const quad *)row)[q];
}

typedef signed char bytes8 __attribute__((vector_size(8), aligned(1), may_alias));
typedef short shorts8 __attribute__((vector_size(16), aligned(2), may_alias));

/* total += row, for integer weights of `size` 1 or 2 bytes, in rows of whole eights */
INLINE void add_weights(const void *row, const int size, ptrdiff_t width, short *total) {
    for (ptrdiff_t q = 0; q < width / 8; q++)
        ((shorts8 *)total)[q] += size == 1
            ? __builtin_convertvector(((const bytes8 *)row)[q], shorts8)
            : ((const shorts8 *)row)[q];
}
