/* The real form of the semi-discrete equation, u' = B v and v' = -B^T u, where u and v are the even and
 * the odd modes, and conjugate gradients on I + tau^2 B B^T:
 *
 *   (B v)[j][m] = -same[m] dv[j][m] - lower[m] dv[j][m-1] + sum over d of band[j][d][m] v[j][m+d]
 *
 * dv is the centred x difference, and d runs from -width[j] to width[j] - 1.
 *
 * Rows are `length` long, a multiple of CHUNK, and end in at least two zeros. Band entries that point
 * outside the matrix are zero. The loops rely on both: they read past the ends of a row, untested,
 * wherever the other factor is zero. */
#include "vector.h"

#define CHUNK 16
#define VECTORS (CHUNK / LANES)

typedef struct {
    int64_t length, reach;
    const double *stencil, *same, *lower, *band;
    const int64_t *middle, *width; /* of each cell: the band's row for d = 0, and how many rows each side to use */
    double *scratch; /* one row */
    double *solution, *residual, *direction, *image, *projected;
    double *sums; /* r.r and |B^T r|^2, added to by each call */
    int64_t first_owned, last_owned;
} Schur;

/* What is done with a row of the product. */
enum task { ADD, ADD_TRANSPOSED, UPDATE, PROJECT };

typedef struct {
    double *target;
    double factor, alpha, beta;
} Work;

/* The diagonals beyond the inner four, summed into the scratch row. */
INLINE void outer_diagonals(const Schur *s, int64_t cell, const double *row, int transpose)
{
    const int64_t width = s->width[cell], length = s->length;
    const double *middle = s->band + s->middle[cell] * length;
    /* The band is read across its diagonals, which the processor cannot foresee. So the next cell's is fetched
       meanwhile, from end to end. */
    const double *ahead = s->band + (s->middle[cell + 1] - width) * length;
    for (int64_t m = 0; m < length; m += CHUNK) {
        vector sum[VECTORS] = {{0}};
        for (int64_t d = 2; d < width; d++, ahead += 2 * CHUNK) {
            UNROLLED for (int i = 0; i < 2 * CHUNK; i += 8)
                __builtin_prefetch(ahead + i, 0, 2);
            const int64_t up = transpose ? m - d : m + d, down = transpose ? m + d + 1 : m - d - 1;
            const double *above = middle + d * length + (transpose ? up : m);
            const double *below = middle - (d + 1) * length + (transpose ? down : m);
            UNROLLED for (int i = 0; i < CHUNK; i += LANES) {
                sum[i / LANES] += AT(above + i) * AT(row + up + i);
                sum[i / LANES] += AT(below + i) * AT(row + down + i);
            }
        }
        UNROLLED for (int i = 0; i < CHUNK; i += LANES)
            AT(s->scratch + m + i) = sum[i / LANES];
    }
}

INLINE vector difference(const double *at, int64_t length, const double *stencil, vector first, int64_t reach)
{
    vector sum = first * (AT(at + length) - AT(at - length));
    for (int64_t r = 2; r <= reach; r++)
        sum += stencil[r - 1] * (AT(at + r * length) - AT(at - r * length));
    return sum;
}

/* One cell of a product, and its task. Unaligned loads would limit this loop, so the inner four diagonals take their
   neighbours from registers. `pairs` is the band's width, or 3 for any more than 2. */
INLINE void sweep(const Schur *s, int64_t cell, const double *source, Work work, enum task task, int pairs, int64_t reach)
{
    const int transpose = task == ADD_TRANSPOSED || task == PROJECT;
    const int64_t length = s->length, at = cell * length;
    const double *row = source + at, *band = s->band + s->middle[cell] * length;
    const double *same = s->same, *lower = s->lower, *stencil = s->stencil, *scratch = s->scratch;
    double *out = work.target + at, *r = s->residual + at, *p = s->direction + at, *q = s->image + at;
    const vector first = splat(stencil[0]), zero = {0};
    if (pairs > 2)
        outer_diagonals(s, cell, row, transpose);

    /* B gathers from the values before, at and after m. B^T scatters the products at m to those places. */
    vector before = zero, here = AT(row), slope_before = zero, rr = zero, tt = zero;
    vector slope = difference(row, length, stencil, first, reach);
    vector back_one = AT(band - length) * here + AT(lower) * slope;
    vector back_two = zero;
    if (pairs > 1)
        back_two = AT(band - 2 * length) * here;
    for (int64_t m = 0; m < length; m += LANES) {
        const int64_t next = m + LANES < length ? m + LANES : m;
        const vector after = AT(row + next), slope_after = difference(row + next, length, stencil, first, reach);
        vector sum = AT(band + m) * here;
        if (pairs > 2)
            sum += AT(scratch + m);
        if (transpose) {
            const vector next_one = AT(band - length + next) * after + AT(lower + next) * slope_after;
            sum += AT(same + m) * slope + SLIDE(back_one, next_one, 1);
            back_one = next_one;
            if (pairs > 1) {
                const vector next_two = AT(band - 2 * length + next) * after, onward = AT(band + length + m) * here;
                sum += SLIDE(back_two, next_two, 2) + SLIDE(before, onward, LANES - 1);
                back_two = next_two;
                before = onward;
            }
            if (next == m) /* these have read past the end of the row */
                sum = SLIDE(SLIDE(zero, sum, LANES - 2), zero, 2);
        } else {
            sum += AT(band - length + m) * SLIDE(before, here, LANES - 1);
            sum -= AT(same + m) * slope + AT(lower + m) * SLIDE(slope_before, slope, LANES - 1);
            if (pairs > 1)
                sum += AT(band + length + m) * SLIDE(here, after, 1) + AT(band - 2 * length + m) * SLIDE(before, here, LANES - 2);
            before = here;
            slope_before = slope;
        }

        if (task == UPDATE) { /* Chronopoulos and Gear's form of conjugate gradients */
            const vector old = AT(r + m), direction = old + work.beta * AT(p + m);
            const vector image = old + work.factor * sum + work.beta * AT(q + m);
            AT(p + m) = direction;
            AT(q + m) = image;
            AT(out + m) += work.alpha * direction;
            AT(r + m) = old - work.alpha * image;
        } else if (task == PROJECT) {
            AT(out + m) = sum;
            rr += here * here;
            tt += sum * sum;
        } else
            AT(out + m) += work.factor * sum;
        here = after;
        slope = slope_after;
    }
    if (task == PROJECT && cell >= s->first_owned && cell < s->last_owned) {
        s->sums[0] += total(rr);
        s->sums[1] += total(tt);
    }
}

/* Constant arguments give each usual kind of cell a loop of its own. */
INLINE void visit(const Schur *s, int64_t cell, const double *source, Work work, enum task task)
{
    const int64_t width = s->width[cell];
    if (s->reach > 1)
        sweep(s, cell, source, work, task, width > 2 ? 3 : width, s->reach);
    else if (width > 2)
        sweep(s, cell, source, work, task, 3, 1);
    else if (width == 2)
        sweep(s, cell, source, work, task, 2, 1);
    else
        sweep(s, cell, source, work, task, 1, 1);
}

/* projected = B^T residual in one cell, and the cell's share of the two inner products. */
static void project(const Schur *s, int64_t cell) { visit(s, cell, s->residual, (Work){s->projected, 0, 0, 0}, PROJECT); }

/* target += factor B source, or factor B^T source, in the cells first .. last - 1. */
void EXPORTED(multiply)(const Schur *s, int64_t first, int64_t last, const double *source, double *target,
                        double factor, int64_t transpose)
{
    const unsigned mode = flush_denormals();
    for (int64_t cell = first; cell < last; cell++) {
        if (transpose)
            visit(s, cell, source, (Work){target, factor, 0, 0}, ADD_TRANSPOSED);
        else
            visit(s, cell, source, (Work){target, factor, 0, 0}, ADD);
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
        visit(s, cell, s->projected, (Work){s->solution, tau2, alpha, beta}, UPDATE);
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
