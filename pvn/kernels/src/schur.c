/* The real form of the semi-discrete equation, u' = B v and v' = -B^T u, where u and v are the even and
 * the odd modes, and conjugate gradients on I + tau^2 B B^T:
 *
 *   (B v)[j][m] = -same[m] dv[j][m] - lower[m] dv[j][m-1] + sum over d of band[j][d][m] v[j][m+d]
 *
 * dv is the centred x difference, and d runs from -width[j] to width[j] - 1.
 *
 * Rows are `length` long, a multiple of CHUNK, and end in at least one zero. Band entries that point
 * outside the matrix are zero. The loops rely on both: they read past the ends of a row, untested,
 * wherever the other factor is zero. */
#include "vector.h"

#define CHUNK 16
#define VECTORS (CHUNK / LANES)

typedef struct {
    int64_t length, reach;
    const double *stencil, *same, *lower, *band;
    const int64_t *middle, *width; /* of each cell: the band's row for d = 0, and how many rows each side to use */
    double *difference; /* scratch: one row, with room on both sides */
    double *solution, *residual, *direction, *image, *projected;
    double *sums; /* r.r and |B^T r|^2, added to by each call */
    int64_t first_owned, last_owned;
} Schur;

INLINE void differentiate(const Schur *s, const double *row)
{
    const int64_t length = s->length;
    double *out = s->difference;
    vector weight = splat(s->stencil[0]);
    for (int64_t m = 0; m < length; m += LANES)
        AT(out + m) = weight * (AT(row + m + length) - AT(row + m - length));
    for (int64_t r = 2; r <= s->reach; r++) {
        weight = splat(s->stencil[r - 1]);
        for (int64_t m = 0; m < length; m += LANES)
            AT(out + m) += weight * (AT(row + m + r * length) - AT(row + m - r * length));
    }
}

/* One chunk of B v, or of B^T u, in a cell whose row has just been differentiated. */
INLINE void product(const Schur *s, int64_t cell, const double *row, int64_t m, int transpose, vector *out)
{
    const double *dx = s->difference + m, *same = s->same + m, *lower = s->lower + m;
    const int64_t width = s->width[cell], length = s->length;
    UNROLLED for (int i = 0; i < CHUNK; i += LANES)
        out[i / LANES] = transpose ? AT(same + i) * AT(dx + i) + AT(lower + i + 1) * AT(dx + i + 1)
                                   : -(AT(same + i) * AT(dx + i) + AT(lower + i) * AT(dx + i - 1));
    const double *band = s->band + (s->middle[cell] - width) * length + m + (transpose ? width : 0);
    const double *value = row + m + (transpose ? width : -width);
    /* The band is read across its diagonals, which the processor cannot foresee. So B, which is the first to need
       a cell's band, fetches the next cell's from end to end. */
    const double *ahead = s->band + (s->middle[cell + 1] - width) * length + 2 * width * m;
    for (int64_t d = 0; d < 2 * width; d++, ahead += CHUNK) {
        if (!transpose) {
            __builtin_prefetch(ahead, 0, 2);
            __builtin_prefetch(ahead + 8, 0, 2);
        }
        UNROLLED for (int i = 0; i < CHUNK; i += LANES)
            out[i / LANES] += AT(band + i) * AT(value + i);
        band += transpose ? length - 1 : length;
        value += transpose ? -1 : 1;
    }
}

INLINE void add_product(const Schur *s, int64_t cell, const double *source, double *target, double factor, int transpose)
{
    const double *row = source + cell * s->length;
    double *out = target + cell * s->length;
    differentiate(s, row);
    for (int64_t m = 0; m < s->length; m += CHUNK) {
        vector sum[VECTORS];
        product(s, cell, row, m, transpose, sum);
        UNROLLED for (int i = 0; i < VECTORS; i++)
            AT(out + m + i * LANES) += factor * sum[i];
    }
    out[s->length - 1] = 0;
}

/* The vector updates of Chronopoulos and Gear's form of conjugate gradients, for one cell. */
INLINE void update(const Schur *s, int64_t cell, double tau2, double alpha, double beta)
{
    const int64_t at = cell * s->length, length = s->length;
    double *x = s->solution + at, *r = s->residual + at, *p = s->direction + at, *q = s->image + at;
    differentiate(s, s->projected + at);
    for (int64_t m = 0; m < length; m += CHUNK) {
        vector sum[VECTORS];
        product(s, cell, s->projected + at, m, 0, sum);
        UNROLLED for (int i = 0; i < VECTORS; i++) {
            const int64_t k = m + i * LANES;
            const vector old = AT(r + k), direction = old + beta * AT(p + k);
            const vector image = old + tau2 * sum[i] + beta * AT(q + k);
            AT(p + k) = direction;
            AT(q + k) = image;
            AT(x + k) += alpha * direction;
            AT(r + k) = old - alpha * image;
        }
    }
}

/* projected = B^T residual in one cell, and the cell's share of the two inner products. */
INLINE void project(const Schur *s, int64_t cell)
{
    const int64_t length = s->length;
    const double *r = s->residual + cell * length;
    double *t = s->projected + cell * length;
    vector rr[VECTORS] = {{0}}, tt[VECTORS] = {{0}};
    differentiate(s, r);
    for (int64_t m = 0; m < length; m += CHUNK) {
        vector sum[VECTORS];
        product(s, cell, r, m, 1, sum);
        if (m + CHUNK == length)
            sum[VECTORS - 1][LANES - 1] = 0;
        UNROLLED for (int i = 0; i < VECTORS; i++) {
            AT(t + m + i * LANES) = sum[i];
            tt[i] += sum[i] * sum[i];
            rr[i] += AT(r + m + i * LANES) * AT(r + m + i * LANES);
        }
    }
    if (cell < s->first_owned || cell >= s->last_owned)
        return;
    UNROLLED for (int i = 1; i < VECTORS; i++) {
        rr[0] += rr[i];
        tt[0] += tt[i];
    }
    s->sums[0] += total(rr[0]);
    s->sums[1] += total(tt[0]);
}

/* target += factor B source, or factor B^T source, in the cells first .. last - 1. */
void EXPORTED(multiply)(const Schur *s, int64_t first, int64_t last, const double *source, double *target,
                        double factor, int64_t transpose)
{
    const unsigned mode = flush_denormals();
    for (int64_t cell = first; cell < last; cell++) {
        if (transpose)
            add_product(s, cell, source, target, factor, 1);
        else
            add_product(s, cell, source, target, factor, 0);
    }
    restore_denormals(mode);
}

void EXPORTED(project)(const Schur *s, int64_t first, int64_t last)
{
    const unsigned mode = flush_denormals();
    for (int64_t cell = first; cell < last; cell++)
        project(s, cell);
    restore_denormals(mode);
}

/* Update the cells first .. last - 1. If `fused`, project each cell as soon as its neighbours are new, `reach`
   cells behind, so that an iteration passes through memory once. */
void EXPORTED(update)(const Schur *s, int64_t first, int64_t last, double tau2, double alpha, double beta, int64_t fused)
{
    const unsigned mode = flush_denormals();
    for (int64_t cell = first; cell < last; cell++) {
        update(s, cell, tau2, alpha, beta);
        if (fused)
            project(s, cell - s->reach);
    }
    restore_denormals(mode);
}

/* Where the even and the odd modes of each cell lie in an array, counted in doubles. */
typedef struct {
    double *even, *odd;
    int64_t row, step;
} Halves;

/* target = factor * source + keep * target, negating modes 2 and 3 of every four if `alternate`. This moves a state
   between real rows, this file's halves and complex numbers, in one pass. It returns |source|^2. */
double EXPORTED(transfer)(int64_t cells, int64_t modes, const Halves *source, const Halves *target, int64_t alternate,
                          double factor, double keep)
{
    const int64_t in = source->step, out = target->step;
    const double second = alternate ? -factor : factor;
    double sums[2] = {0, 0};
    for (int64_t cell = 0; cell < cells; cell++)
        for (int parity = 0; parity < 2; parity++) {
            const double *restrict from = (parity ? source->odd : source->even) + cell * source->row;
            double *restrict to = (parity ? target->odd : target->even) + cell * target->row;
            const int64_t count = (modes + 1 - parity) / 2;
            for (int64_t m = 0; m < count; m += 2) {
                const double a = from[m * in];
                to[m * out] = factor * a + (keep ? keep * to[m * out] : 0);
                sums[0] += a * a;
                if (m + 1 == count)
                    break;
                const double b = from[(m + 1) * in];
                to[(m + 1) * out] = second * b + (keep ? keep * to[(m + 1) * out] : 0);
                sums[1] += b * b;
            }
        }
    return sums[0] + sums[1];
}
