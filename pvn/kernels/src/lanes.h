/* Turns LANES vectors along rows into LANES vectors across them. */
#ifndef PVN_LANES_H
#define PVN_LANES_H

#include "vector.h"

/* The lanes of the lower halves of two vectors in turn, and those of their upper halves. */
#if LANES == 2
#define LOWER_ZIP 0, 2
#define UPPER_ZIP 1, 3
#elif LANES == 4
#define LOWER_ZIP 0, 4, 1, 5
#define UPPER_ZIP 2, 6, 3, 7
#else
#define LOWER_ZIP 0, 8, 1, 9, 2, 10, 3, 11
#define UPPER_ZIP 4, 12, 5, 13, 6, 14, 7, 15
#endif
#if defined(__clang__)
#define ZIP(a, b, lanes) __builtin_shufflevector(a, b, lanes)
#else
#define ZIP(a, b, lanes) __builtin_shuffle(a, b, (lane_numbers){lanes})
#endif

/* Swap v[i][j] and v[j][i]. Each round rotates the bits of the index i LANES + j by one place. */
INLINE void transpose(vector *v)
{
    UNROLLED for (int round = 0; round < __builtin_ctz(LANES); round++) {
        vector zipped[LANES];
        UNROLLED for (int i = 0; i < LANES / 2; i++) {
            zipped[2 * i] = ZIP(v[i], v[i + LANES / 2], LOWER_ZIP);
            zipped[2 * i + 1] = ZIP(v[i], v[i + LANES / 2], UPPER_ZIP);
        }
        UNROLLED for (int i = 0; i < LANES; i++)
            v[i] = zipped[i];
    }
}

/* columns[k][lane] = rows[lane stride + k], for k < LANES. */
INLINE void read_across(const double *rows, int64_t stride, vector *columns)
{
    vector v[LANES];
    UNROLLED for (int i = 0; i < LANES; i++)
        v[i] = AT(rows + i * stride);
    transpose(v);
    UNROLLED for (int i = 0; i < LANES; i++)
        columns[i] = v[i];
}

/* The reverse. */
INLINE void write_across(const vector *columns, double *rows, int64_t stride)
{
    vector v[LANES];
    UNROLLED for (int i = 0; i < LANES; i++)
        v[i] = columns[i];
    transpose(v);
    UNROLLED for (int i = 0; i < LANES; i++)
        AT(rows + i * stride) = v[i];
}

#endif
