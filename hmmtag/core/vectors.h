/* Vector arithmetic for the dense kernels.
 *
 * gcc and clang take the faster versions of vectors_gnu.h. The plain C below serves MSVC and any
 * other compiler. Both add in the same order, and so give the same results.
 */
#if defined(__GNUC__) && !defined(HMMTAG_PLAIN_C)
#include "vectors_gnu.h"
#else

#include <stddef.h>

#define avx2_void void
#define has_avx2() 0
#define prefetch(address) ((void)(address))

/* Rows are padded with zeros to whole fours. A sum over one has four parts, as a vector would. */
static inline double total_of(const double parts[4]) {
    return (parts[0] + parts[1]) + (parts[2] + parts[3]);
}

/* moved = x @ rows, which are n, and out = moved * y * factor. Returns the sum of `out`. */
static inline double advance(const double *x, const double *rows, ptrdiff_t n, ptrdiff_t width,
                             double *moved, const double *y, double factor, double *out) {
    double parts[4] = {0};
    for (ptrdiff_t j = 0; j < width; j += 4) {
        double sums[4] = {0};
        for (ptrdiff_t i = 0; i < n; i++)
            for (int k = 0; k < 4; k++)
                sums[k] += x[i] * rows[i * width + j + k];
        for (int k = 0; k < 4; k++) {
            moved[j + k] = sums[k];
            parts[k] += out[j + k] = sums[k] * (y[j + k] * factor);
        }
    }
    return total_of(parts);
}

/* total += x.T @ y, where x and y have n rows. It fills the first K rows. */
static inline void add_outer(const double *x, const double *y, ptrdiff_t n, ptrdiff_t K,
                             ptrdiff_t width, double *total) {
    for (ptrdiff_t i = 0; i < K; i++)
        for (ptrdiff_t j = 0; j < width; j += 4) {
            double sums[4] = {0};
            for (ptrdiff_t t = 0; t < n; t++)
                for (int k = 0; k < 4; k++)
                    sums[k] += x[t * width + i] * y[t * width + j + k];
            for (int k = 0; k < 4; k++)
                total[i * width + j + k] += sums[k];
        }
}

/* A sum of rows that lie apart and have no padding. It covers only a STRETCH of each row, of which
 * `left` numbers remain. */
#define STRETCH 20
typedef struct { double sums[STRETCH]; } Stretch;

static inline Stretch no_rows(void) {
    Stretch zeros = {{0}};
    return zeros;
}

static inline void add_row(Stretch *sum, double x, const double *row, ptrdiff_t left) {
    for (ptrdiff_t k = 0; k < STRETCH && k < left; k++)
        sum->sums[k] += x * row[k];
}

static inline void store_times(const Stretch *sum, double factor, double *out, ptrdiff_t left) {
    for (ptrdiff_t k = 0; k < STRETCH && k < left; k++)
        out[k] = sum->sums[k] * factor;
}

/* out = a * b * factor, element by element. Returns the sum of `out`. */
static inline double multiply(const double *a, const double *b, double factor, ptrdiff_t width,
                              double *out) {
    double parts[4] = {0};
    for (ptrdiff_t j = 0; j < width; j++)
        parts[j % 4] += out[j] = a[j] * (b[j] * factor);
    return total_of(parts);
}

/* total += row */
static inline void accumulate(const double *row, ptrdiff_t width, double *total) {
    for (ptrdiff_t j = 0; j < width; j++)
        total[j] += row[j];
}

/* total += row, for integer weights of `size` 1 or 2 bytes */
static inline void add_weights(const void *row, int size, ptrdiff_t width, short *total) {
    for (ptrdiff_t j = 0; j < width; j++)
        total[j] += size == 1 ? ((const signed char *)row)[j] : ((const short *)row)[j];
}

#endif
