/* Circular convolutions along whole lines of cells, in place: the drift in two dimensions, and diffusion in x.
 *
 * The numbers of a cell are taken in groups of a cache line, and each number has a lane and a kernel of its own. A line
 * is padded with zeros to 2n cells, and the padding is dropped afterwards. With Z the transform of w[2j] + i w[2j+1],
 *
 *   Z[k] <- a[k] Z[k] + b[k] conj Z[n-k]
 *
 * is any real convolution; pvn/kernels/convolution.py gives a and b. */
#include "fft.h"

#define GROUP CACHE_LINE

/* Some consecutive cells of every line. Its steps are in doubles. */
typedef struct {
    double *start;
    int64_t cells, lines, cell_step, line_step, group_step;
    int64_t is_buffer; /* whether it starts with the first group of a call, and not with group 0 */
} Piece;

typedef struct {
    int64_t n;
    const Pass *passes;
    const int64_t *positions; /* of Z[k] in the transform's order, for k = 0 .. n; Z[n] is Z[0] */
    const double *factors;    /* for each kernel and k < n: the real and imaginary part of a, and then of b */
    const int64_t *kernel_of; /* each number of a cell */
    int64_t batch;            /* lines that are transformed together */
    Complex *scratch;         /* 2n numbers for a and b, and n for each line of a batch */
} Convolution;

/* A convolution, and the lines that it acts on. */
typedef struct {
    const Convolution *convolution;
    const Piece *pieces;
    int64_t piece_count;
} Sweep;

INLINE double *start_of(const Piece *piece, int64_t first_group, int64_t group)
{
    return piece->start + (piece->is_buffer ? group - first_group : group) * piece->group_step;
}

/* a[k] and b[k] in turn, for the lanes that start at this number of a cell. */
INLINE void gather_factors(const Convolution *c, int64_t number, Complex *factors)
{
    const double *of_lane[LANES];
    UNROLLED for (int lane = 0; lane < LANES; lane++)
        of_lane[lane] = c->factors + c->kernel_of[number + lane] * 4 * c->n;
    for (int64_t i = 0; i < 4 * c->n; i++)
        UNROLLED for (int lane = 0; lane < LANES; lane++)
            ((double *)factors)[i * LANES + lane] = of_lane[lane][i];
}

INLINE Complex mixed(Complex a, Complex z, Complex b, Complex mirror)
{
    return (Complex){a.re * z.re - a.im * z.im + b.re * mirror.re + b.im * mirror.im,
                     a.re * z.im + a.im * z.re + b.im * mirror.re - b.re * mirror.im};
}

/* The formula at the top of this file, in `count` transforms. */
INLINE void multiply(const Convolution *c, const Complex *factors, Complex *z, int64_t count)
{
    const int64_t n = c->n;
    for (int64_t k = 0; k <= n / 2; k++) {
        const int64_t mirror = k ? n - k : 0;
        const Complex a_low = factors[2 * k], b_low = factors[2 * k + 1];
        const Complex a_high = factors[2 * mirror], b_high = factors[2 * mirror + 1];
        Complex *low = z + c->positions[k], *high = z + c->positions[mirror];
        for (int64_t i = 0; i < count; i++, low += n, high += n) {
            const Complex z_low = *low, z_high = *high;
            *low = mixed(a_low, z_low, b_low, z_high);
            *high = mixed(a_high, z_high, b_high, z_low);
        }
    }
}

/* All lines, in the lanes that start at `lane` of a group. */
static void sweep_lanes(const Sweep *sweep, int64_t first_group, int64_t group, int64_t lane)
{
    const Convolution *c = sweep->convolution;
    const Piece *const end = sweep->pieces + sweep->piece_count;
    const int64_t n = c->n, lines = sweep->pieces->lines;
    Complex *factors = c->scratch, *z = factors + 2 * n;
    gather_factors(c, group * GROUP + lane, factors);

    for (int64_t first = 0; first < lines; first += c->batch) {
        const int64_t count = lines - first < c->batch ? lines - first : c->batch;
        for (int64_t i = 0; i < count; i++) {
            vector *to = (vector *)(z + i * n);
            for (const Piece *piece = sweep->pieces; piece < end; piece++) {
                const double *from = start_of(piece, first_group, group) + (first + i) * piece->line_step + lane;
                const int64_t cells = piece->cells, step = piece->cell_step, ahead = c->batch * piece->line_step;
                for (int64_t j = 0; j < cells; j++, from += step) {
                    __builtin_prefetch(from + ahead, FOR_READING, INTO_SECOND_LEVEL);
                    *to++ = AT(from);
                }
            }
            while (to < (vector *)(z + (i + 1) * n))
                *to++ = opaque(splat(0)); /* too few to be worth a call of memset */
        }
        forward_from(c->passes, z, count);
        multiply(c, factors, z, count);
        backward_to(c->passes, z, count);
        for (int64_t i = 0; i < count; i++) {
            const vector *from = (const vector *)(z + i * n);
            for (const Piece *piece = sweep->pieces; piece < end; piece++) {
                double *to = start_of(piece, first_group, group) + (first + i) * piece->line_step + lane;
                const int64_t cells = piece->cells, step = piece->cell_step;
                for (int64_t j = 0; j < cells; j++, to += step)
                    AT(to) = *from++;
            }
        }
    }
}

/* Take the groups first .. last - 1 through all the sweeps, one group at a time, so that it stays in cache. */
void EXPORTED(convolve)(const Sweep *sweeps, int64_t count, int64_t first, int64_t last)
{
    const unsigned mode = flush_denormals();
    for (int64_t group = first; group < last; group++)
        for (int64_t i = 0; i < count; i++)
            for (int64_t lane = 0; lane < GROUP; lane += LANES)
                sweep_lanes(sweeps + i, first, group, lane);
    restore_denormals(mode);
}

/* Copy the groups first .. last - 1 between two pieces of one shape. */
void EXPORTED(copy_groups)(const Piece *source, const Piece *target, int64_t first, int64_t last)
{
    const Piece in = *source, out = *target;
    for (int64_t group = first; group < last; group++)
        for (int64_t line = 0; line < in.lines; line++) {
            const double *from = start_of(&in, first, group) + line * in.line_step;
            double *to = start_of(&out, first, group) + line * out.line_step;
            for (int64_t j = 0; j < in.cells; j++, from += in.cell_step, to += out.cell_step)
                UNROLLED for (int lane = 0; lane < GROUP; lane += LANES)
                    AT(to + lane) = AT(from + lane);
        }
}
