/* The functions of vectors.h in the vector types of gcc and clang. One build runs on any processor.
 *
 * A function whose return type is `avx2_void` is compiled for AVX2, with all that it calls
 * inlined. Each kernel has such a twin of one line, and runs it when `has_avx2()`.
 */
#include <stddef.h>
#include <stdlib.h>

#if defined(__x86_64__) && !defined(_WIN32) /* whose stack gcc does not align for AVX */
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

/* Blocks take their number of `quads` as a constant, so that their sums stay in registers. This
 * calls one with the number that the next `left` doubles need, up to six. */
#define BLOCK 24
#define SIZED(block, left, ...) \
    ((left) >= BLOCK ? block(6, __VA_ARGS__) : (left) == 20 ? block(5, __VA_ARGS__) \
     : (left) == 16 ? block(4, __VA_ARGS__) : (left) == 12 ? block(3, __VA_ARGS__) \
     : (left) == 8 ? block(2, __VA_ARGS__) : block(1, __VA_ARGS__))

INLINE void advance_block(const int quads, const double *x, const double *rows, ptrdiff_t n,
                          ptrdiff_t width, double *moved, const double *y, double factor,
                          double *out, quad *total) {
    quad sums[6] = {{0}};
    for (ptrdiff_t i = 0; i < n; i++)
        for (int q = 0; q < quads; q++)
            sums[q] += x[i] * ((const quad *)(rows + i * width))[q];
    for (int q = 0; q < quads; q++) {
        ((quad *)moved)[q] = sums[q];
        *total += ((quad *)out)[q] = sums[q] * (((const quad *)y)[q] * factor);
    }
}

/* moved = x @ rows, which are n, and out = moved * y * factor. Returns the sum of `out`. */
INLINE double advance(const double *x, const double *rows, ptrdiff_t n, ptrdiff_t width,
                      double *moved, const double *y, double factor, double *out) {
    quad sum = {0};
    for (ptrdiff_t j = 0; j < width; j += BLOCK)
        SIZED(advance_block, width - j, x, rows + j, n, width, moved + j, y + j, factor, out + j,
              &sum);
    return (sum[0] + sum[1]) + (sum[2] + sum[3]);
}

/* total[i] += sum over t < n of x[t, i] * y[t], for i and i + 1. Two rows of sums keep the adders
 * busy, where each addition of one would wait for the last. */
INLINE void add_outer_block(const int quads, const double *x, const double *y, ptrdiff_t n,
                            ptrdiff_t width, double *total) {
    quad sums[2][6] = {{{0}}};
    for (ptrdiff_t t = 0; t < n; t++)
        for (int q = 0; q < quads; q++)
            for (int i = 0; i < 2; i++)
                sums[i][q] += x[t * width + i] * ((const quad *)(y + t * width))[q];
    for (int i = 0; i < 2; i++)
        for (int q = 0; q < quads; q++)
            ((quad *)(total + i * width))[q] += sums[i][q];
}

/* total += x.T @ y, where x and y have n rows. It fills the first K rows, rounded up to even. */
INLINE void add_outer(const double *x, const double *y, ptrdiff_t n, ptrdiff_t K, ptrdiff_t width,
                      double *total) {
    for (ptrdiff_t i = 0; i < K; i += 2)
        for (ptrdiff_t j = 0; j < width; j += BLOCK)
            SIZED(add_outer_block, width - j, x + i, y + j, n, width, total + i * width + j);
}

/* A sum of rows that lie apart and have no padding. It stays in registers, so it covers only a
 * STRETCH of each row, of which `left` numbers remain. The last quads may overlap those before. */
#define STRETCH 20
#define QUAD_AT(row, q, left) ((quad *)((row) + (4 * (q) < (left) - 4 ? 4 * (q) : (left) - 4)))
typedef struct { quad quads[STRETCH / 4]; } Stretch;

INLINE Stretch no_rows(void) { return (Stretch){{{0}}}; }

INLINE void add_row(Stretch *sum, double x, const double *row, ptrdiff_t left) {
    for (int q = 0; q < STRETCH / 4; q++)
        sum->quads[q] += x * *QUAD_AT(row, q, left);
}

INLINE void store_times(const Stretch *sum, double factor, double *out, ptrdiff_t left) {
    for (int q = 0; q < STRETCH / 4; q++)
        *QUAD_AT(out, q, left) = sum->quads[q] * factor;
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
typedef signed char bytes16 __attribute__((vector_size(16), aligned(1), may_alias));
typedef short shorts8 __attribute__((vector_size(16), aligned(2), may_alias));
typedef short shorts16 __attribute__((vector_size(32), aligned(2), may_alias));

/* total += row, for integer weights of `size` 1 or 2 bytes, in rows of whole eights */
INLINE void add_weights(const void *row, const int size, ptrdiff_t width, short *total) {
    for (ptrdiff_t q = 0; q < width >> 4; q++)
        ((shorts16 *)total)[q] += size == 1
            ? __builtin_convertvector(((const bytes16 *)row)[q], shorts16)
            : ((const shorts16 *)row)[q];
    ptrdiff_t last = (width >> 3) - 1;
    if (width & 8)
        ((shorts8 *)total)[last] += size == 1
            ? __builtin_convertvector(((const bytes8 *)row)[last], shorts8)
            : ((const shorts8 *)row)[last];
}
