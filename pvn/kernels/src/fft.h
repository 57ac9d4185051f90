/* Complex Fourier transforms of one length, of a vector of cells at a time.
 *
 * The forward transform is by decimation in frequency, and leaves its result in digit-reversed order. The backward one
 * undoes the same passes from last to first, so it starts from that order, and nothing is ever sorted. */
#ifndef PVN_FFT_H
#define PVN_FFT_H

#include "vector.h"

#define LARGEST_RADIX 8
#define FITS_FIRST_CACHE 16384 /* bytes that stay in a first-level cache, beside the twiddles */

typedef struct {
    vector re, im;
} Complex;

/* One pass splits each transform of length n = radix m into `radix` of length m. */
typedef struct {
    int64_t radix, m;
    const double *twiddles; /* the real and imaginary part of exp(-2 pi i j q / n), for j < m and then 0 < q < radix */
} Pass;

/* Complex numbers in memory: number j has its real part at start + j step, and its imaginary part `apart` later. */
typedef struct {
    double *start;
    int64_t step, apart;
} Strided;

INLINE Strided packed(Complex *z) { return (Strided){(double *)z, 2 * LANES, LANES}; }

INLINE Complex plus(Complex a, Complex b) { return (Complex){a.re + b.re, a.im + b.im}; }
INLINE Complex minus(Complex a, Complex b) { return (Complex){a.re - b.re, a.im - b.im}; }
INLINE Complex plus_i(Complex a, Complex b) { return (Complex){a.re - b.im, a.im + b.re}; }  /* a + i b */
INLINE Complex minus_i(Complex a, Complex b) { return (Complex){a.re + b.im, a.im - b.re}; } /* a - i b */
INLINE Complex scaled(double factor, Complex a) { return (Complex){factor * a.re, factor * a.im}; }
INLINE Complex conjugate(Complex a) { return (Complex){a.re, -a.im}; }
INLINE Complex swapped(Complex a) { return (Complex){a.im, a.re}; }
INLINE Complex times(Complex a, Complex b) { return (Complex){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re}; }
INLINE Complex everywhere(const double *parts) { return (Complex){splat(parts[0]), splat(parts[1])}; }

/* Each of these sets a[q] = sum over j < radix of a[j] exp(-2 pi i j q / radix). */

INLINE void transform_2(Complex *a)
{
    const Complex sum = plus(a[0], a[1]), difference = minus(a[0], a[1]);
    a[0] = sum;
    a[1] = difference;
}

INLINE void transform_3(Complex *a)
{
    const double sine = 0.86602540378443864676; /* of 2 pi / 3, whose cosine is -1/2 */
    const Complex sum = plus(a[1], a[2]), difference = minus(a[1], a[2]);
    const Complex even = minus(a[0], scaled(0.5, sum)), odd = scaled(sine, difference);
    a[0] = plus(a[0], sum);
    a[1] = minus_i(even, odd);
    a[2] = plus_i(even, odd);
}

INLINE void transform_4(Complex *a)
{
    const Complex sum_02 = plus(a[0], a[2]), difference_02 = minus(a[0], a[2]);
    const Complex sum_13 = plus(a[1], a[3]), difference_13 = minus(a[1], a[3]);
    a[0] = plus(sum_02, sum_13);
    a[1] = minus_i(difference_02, difference_13);
    a[2] = minus(sum_02, sum_13);
    a[3] = plus_i(difference_02, difference_13);
}

INLINE void transform_5(Complex *a)
{
    const double cosine_1 = 0.30901699437494742410, sine_1 = 0.95105651629515357212;  /* of 2 pi / 5 */
    const double cosine_2 = -0.80901699437494742410, sine_2 = 0.58778525229247312917; /* of 4 pi / 5 */
    const Complex sum_14 = plus(a[1], a[4]), difference_14 = minus(a[1], a[4]);
    const Complex sum_23 = plus(a[2], a[3]), difference_23 = minus(a[2], a[3]);
    const Complex even_1 = plus(plus(a[0], scaled(cosine_1, sum_14)), scaled(cosine_2, sum_23));
    const Complex even_2 = plus(plus(a[0], scaled(cosine_2, sum_14)), scaled(cosine_1, sum_23));
    const Complex odd_1 = plus(scaled(sine_1, difference_14), scaled(sine_2, difference_23));
    const Complex odd_2 = minus(scaled(sine_2, difference_14), scaled(sine_1, difference_23));
    a[0] = plus(a[0], plus(sum_14, sum_23));
    a[1] = minus_i(even_1, odd_1);
    a[2] = minus_i(even_2, odd_2);
    a[3] = plus_i(even_2, odd_2);
    a[4] = plus_i(even_1, odd_1);
}

/* Two transforms of 4, of the even and of the odd terms, joined with the powers of (1 - i) / sqrt 2. */
INLINE void transform_8(Complex *a)
{
    const double root_half = 0.70710678118654752440;
    Complex even[4] = {a[0], a[2], a[4], a[6]}, odd[4] = {a[1], a[3], a[5], a[7]};
    transform_4(even);
    transform_4(odd);
    const Complex turned_1 = scaled(root_half, minus_i(odd[1], odd[1]));
    const Complex turned_3 = scaled(root_half, minus_i(odd[3], odd[3]));
    a[0] = plus(even[0], odd[0]);
    a[1] = plus(even[1], turned_1);
    a[2] = minus_i(even[2], odd[2]);
    a[3] = minus_i(even[3], turned_3);
    a[4] = minus(even[0], odd[0]);
    a[5] = minus(even[1], turned_1);
    a[6] = plus_i(even[2], odd[2]);
    a[7] = plus_i(even[3], turned_3);
}

INLINE void transform(int radix, Complex *a)
{
    switch (radix) {
    case 2: transform_2(a); break;
    case 3: transform_3(a); break;
    case 4: transform_4(a); break;
    case 5: transform_5(a); break;
    default: transform_8(a);
    }
}

/* What a pass does besides its small transforms. Constant flags give each kind of pass a loop of its own. */
enum { BACKWARD = 1, TWIDDLED = 2, PREFETCHING = 4 };

/* The numbers first + q m, for q < radix. Forward, they are transformed and then multiplied by their twiddles.
   Backward undoes that but for a factor of radix: with the real and the imaginary parts swapped, the same products and
   the same transform are their own conjugates. */
INLINE void butterfly(int radix, int flags, const double *twiddles, Strided in, Strided out, int64_t first, int64_t m)
{
    Complex a[LARGEST_RADIX];
    UNROLLED for (int q = 0; q < radix; q++) {
        const double *from = in.start + (first + q * m) * in.step;
        if (flags & PREFETCHING) { /* the cells that come next, which the processor cannot foresee across the rows */
            __builtin_prefetch(from + CACHE_LINE, FOR_WRITING, INTO_SECOND_LEVEL);
            __builtin_prefetch(from + CACHE_LINE + in.apart, FOR_WRITING, INTO_SECOND_LEVEL);
        }
        a[q] = (Complex){AT(from), AT(from + in.apart)};
        if (flags & BACKWARD)
            a[q] = swapped(a[q]);
        if ((flags & BACKWARD) && (flags & TWIDDLED) && q)
            a[q] = times(a[q], everywhere(twiddles + 2 * (q - 1)));
    }
    transform(radix, a);
    UNROLLED for (int q = 0; q < radix; q++) {
        if (flags & BACKWARD)
            a[q] = swapped(a[q]);
        else if ((flags & TWIDDLED) && q)
            a[q] = times(a[q], everywhere(twiddles + 2 * (q - 1)));
        double *to = out.start + (first + q * m) * out.step;
        AT(to) = a[q].re;
        AT(to + out.apart) = a[q].im;
    }
}

INLINE void butterflies(int radix, int flags, const Pass *pass, Strided in, Strided out, int64_t count)
{
    const int64_t m = flags & TWIDDLED ? pass->m : 1;
    const double *twiddles = pass->twiddles;
    for (int64_t start = 0; start < count * radix * m; start += radix * m)
        NOT_UNROLLED for (int64_t j = 0; j < m; j++)
            butterfly(radix, flags, twiddles + 2 * (radix - 1) * j, in, out, start + j, m);
}

/* One pass over `count` transforms that lie one after the other. */
INLINE void run_pass(int flags, const Pass *pass, Strided in, Strided out, int64_t count)
{
    switch (pass->radix) {
    case 2: butterflies(2, flags, pass, in, out, count); break;
    case 3: butterflies(3, flags, pass, in, out, count); break;
    case 4: butterflies(4, flags, pass, in, out, count); break;
    case 5: butterflies(5, flags, pass, in, out, count); break;
    default: butterflies(8, flags, pass, in, out, count);
    }
}

/* Whether to finish each of a pass's transforms before the next is begun, so that it is still in the cache. */
INLINE int goes_one_by_one(const Pass *pass, int64_t count)
{
    return count > 1 && count * pass->radix * pass->m * (int64_t)sizeof(Complex) > FITS_FIRST_CACHE;
}

/* This pass and all later ones, in place, over `count` transforms. The last pass has m = 1, and no twiddles. */
static void forward_from(const Pass *pass, Complex *z, int64_t count)
{
    if (pass->m == 1)
        run_pass(0, pass, packed(z), packed(z), count);
    else if (goes_one_by_one(pass, count))
        for (int64_t i = 0; i < count; i++)
            forward_from(pass, z + i * pass->radix * pass->m, 1);
    else {
        run_pass(TWIDDLED, pass, packed(z), packed(z), count);
        forward_from(pass + 1, z, count * pass->radix);
    }
}

static void backward_to(const Pass *pass, Complex *z, int64_t count)
{
    if (pass->m == 1)
        run_pass(BACKWARD, pass, packed(z), packed(z), count);
    else if (goes_one_by_one(pass, count))
        for (int64_t i = 0; i < count; i++)
            backward_to(pass, z + i * pass->radix * pass->m, 1);
    else {
        backward_to(pass + 1, z, count * pass->radix);
        run_pass(BACKWARD | TWIDDLED, pass, packed(z), packed(z), count);
    }
}

/* z[position of k] = sum over j < n of values[j] exp(-2 pi i j k / n). */
static inline void forward(const Pass *passes, Strided values, Complex *z)
{
    run_pass(TWIDDLED | PREFETCHING, passes, values, packed(z), 1);
    if (passes->m > 1)
        forward_from(passes + 1, z, passes->radix);
}

/* values[j] = sum over k < n of z[position of k] exp(+2 pi i j k / n). This overwrites z. */
static inline void backward(const Pass *passes, Complex *z, Strided values)
{
    if (passes->m > 1)
        backward_to(passes + 1, z, passes->radix);
    run_pass(BACKWARD | TWIDDLED, passes, packed(z), values, 1);
}

#endif
