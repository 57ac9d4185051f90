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

/* Some consecutive cells of every line. */
typedef struct {
    double *start;
    int64_t cells, lines;
    const int64_t *offsets; /* doubles from the start of a group to its place in each cell, line by line */
    int64_t group_step;     /* doubles between the starts of groups */
    int64_t is_buffer;      /* whether it starts with the first group of a call, and not with group 0 */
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

/* The cells lie too far apart for the processor to foresee them, and many requests at once would stall it. So they are
   asked for one at a time among the butterflies: along each line, line after line, and then in the next group. */
typedef struct {
    const Piece *piece;
    const double *group;
    const int64_t *next; /* in the piece's offsets */
    int64_t due;         /* requests that are still to be made in this batch */
} Lookahead;

INLINE void look_ahead(Lookahead *ahead)
{
    if (ahead->due > 0) {
        __builtin_prefetch(ahead->group + *ahead->next++, FOR_READING, INTO_SECOND_LEVEL);
        ahead->due--;
    }
}

/* Make so many requests due, or the rest of a group if that has fewer. Return how many that is. */
INLINE int64_t make_due(Lookahead *ahead, int64_t requests)
{
    const Piece *piece = ahead->piece;
    const int64_t *const end = piece->offsets + piece->lines * piece->cells;
    if (ahead->next == end) {
        ahead->next = piece->offsets;
        ahead->group += piece->group_step;
    }
    return ahead->due = requests < end - ahead->next ? requests : end - ahead->next;
}

INLINE void butterflies_ahead(int radix, int flags, const Pass *pass, Complex *z, int64_t numbers, Lookahead *ahead)
{
    const int64_t m = flags & TWIDDLED ? pass->m : 1;
    const double *twiddles = pass->twiddles;
    for (int64_t j = 0; j < m; j++, twiddles += 2 * (radix - 1))
        NOT_UNROLLED for (int64_t start = j; start < numbers; start += radix * m) {
            butterfly(radix, flags, twiddles, packed(z), packed(z), start, m);
            look_ahead(ahead);
        }
}

/* One pass in place, over transforms that have so many numbers in all. */
INLINE void pass_ahead(int flags, const Pass *pass, Complex *z, int64_t numbers, Lookahead *ahead)
{
    switch (pass->radix) {
    case 2: butterflies_ahead(2, flags, pass, z, numbers, ahead); break;
    case 3: butterflies_ahead(3, flags, pass, z, numbers, ahead); break;
    case 4: butterflies_ahead(4, flags, pass, z, numbers, ahead); break;
    case 5: butterflies_ahead(5, flags, pass, z, numbers, ahead); break;
    default: butterflies_ahead(8, flags, pass, z, numbers, ahead);
    }
}

INLINE Complex mixed(Complex a, Complex z, Complex b, Complex mirror)
{
    return (Complex){a.re * z.re - a.im * z.im + b.re * mirror.re + b.im * mirror.im,
                     a.re * z.im + a.im * z.re + b.im * mirror.re - b.re * mirror.im};
}

/* The convolution at the top of this file, in `count` lines that lie one after the other. */
NOT_INLINE void convolve_batch(const Convolution *c, const Complex *factors, Complex *z, int64_t count,
                               Lookahead *given)
{
    Lookahead ahead = *given; /* a copy, which the compiler knows that no store changes */
    const int64_t n = c->n;
    const Pass *pass = c->passes;
    for (; pass->m > 1; pass++)
        pass_ahead(TWIDDLED, pass, z, count * n, &ahead);
    pass_ahead(0, pass, z, count * n, &ahead);
    for (int64_t k = 0; k <= n / 2; k++) {
        const int64_t mirror = k ? n - k : 0;
        const Complex a_low = factors[2 * k], b_low = factors[2 * k + 1];
        const Complex a_high = factors[2 * mirror], b_high = factors[2 * mirror + 1];
        Complex *low = z + c->positions[k], *high = z + c->positions[mirror];
        for (int64_t i = 0; i < count; i++, low += n, high += n) {
            const Complex z_low = *low, z_high = *high;
            *low = mixed(a_low, z_low, b_low, z_high);
            *high = mixed(a_high, z_high, b_high, z_low);
            look_ahead(&ahead);
        }
    }
    pass_ahead(BACKWARD, pass, z, count * n, &ahead);
    while (pass > c->passes)
        pass_ahead(BACKWARD | TWIDDLED, --pass, z, count * n, &ahead);
    while (ahead.due > 0)
        look_ahead(&ahead);
    *given = ahead;
}

/* All lines, in the lanes that start at `lane` of a group. Meanwhile it asks for `requests` cells. */
static void sweep_lanes(const Sweep *sweep, int64_t first_group, int64_t group, int64_t lane, Lookahead *ahead,
                        int64_t requests)
{
    const Convolution *c = sweep->convolution;
    const Piece *const end = sweep->pieces + sweep->piece_count;
    const int64_t n = c->n, lines = sweep->pieces->lines;
    Complex *factors = c->scratch, *z = factors + 2 * n;
    gather_factors(c, group * GROUP + lane, factors);

    int64_t requested = 0;
    for (int64_t first = 0; first < lines; first += c->batch) {
        const int64_t count = lines - first < c->batch ? lines - first : c->batch;
        for (int64_t i = 0; i < count; i++) {
            vector *to = (vector *)(z + i * n);
            for (const Piece *piece = sweep->pieces; piece < end; piece++) {
                const double *from = start_of(piece, first_group, group) + lane;
                const int64_t cells = piece->cells, *offsets = piece->offsets + (first + i) * cells;
                for (int64_t j = 0; j < cells; j++)
                    *to++ = AT(from + offsets[j]);
            }
            while (to < (vector *)(z + (i + 1) * n))
                *to++ = opaque(splat(0)); /* too few to be worth a call of memset */
        }
        requested += make_due(ahead, requests * (first + count) / lines - requested);
        convolve_batch(c, factors, z, count, ahead);
        for (int64_t i = 0; i < count; i++) {
            const vector *from = (const vector *)(z + i * n);
            for (const Piece *piece = sweep->pieces; piece < end; piece++) {
                double *to = start_of(piece, first_group, group) + lane;
                const int64_t cells = piece->cells, *offsets = piece->offsets + (first + i) * cells;
                for (int64_t j = 0; j < cells; j++)
                    AT(to + offsets[j]) = *from++;
            }
        }
    }
    for (make_due(ahead, requests - requested); ahead->due > 0;)
        look_ahead(ahead);
}

/* Return a lookahead in the sweep's piece of the state, for groups that are gone through in so many turns. The first
   turn needs all lines, but asks only for its share. So it starts ahead by the others' shares, and by a batch. */
INLINE Lookahead lookahead_for(const Sweep *sweep, int64_t group, int64_t turns)
{
    const Piece *piece = sweep->pieces;
    while (piece->is_buffer && piece + 1 < sweep->pieces + sweep->piece_count)
        piece++;
    const int64_t lines = piece->lines, lead = lines - lines / turns + sweep->convolution->batch;
    const double *start = start_of(piece, group, group + lead / lines);
    return (Lookahead){piece, start, piece->offsets + lead % lines * piece->cells, 0};
}

/* Take the groups first .. last - 1 through all the sweeps, one group at a time, so that it stays in cache. */
void EXPORTED(convolve)(const Sweep *sweeps, int64_t count, int64_t first, int64_t last)
{
    const unsigned mode = flush_denormals();
    const int64_t parts = GROUP / LANES, turns = count * parts;
    Lookahead ahead = lookahead_for(sweeps, first, turns);
    const int64_t cells = ahead.piece->cells * ahead.piece->lines;
    for (int64_t group = first; group < last; group++)
        for (int64_t turn = 0; turn < turns; turn++) {
            const int64_t requests = cells * (turn + 1) / turns - cells * turn / turns;
            sweep_lanes(sweeps + turn / parts, first, group, turn % parts * LANES, &ahead, requests);
        }
    restore_denormals(mode);
}

/* Copy the groups first .. last - 1 between two pieces of one shape. */
void EXPORTED(copy_groups)(const Piece *source, const Piece *target, int64_t first, int64_t last)
{
    const Piece in = *source, out = *target;
    for (int64_t group = first; group < last; group++) {
        const double *from = start_of(&in, first, group);
        double *to = start_of(&out, first, group);
        for (int64_t i = 0; i < in.lines * in.cells; i++)
            UNROLLED for (int lane = 0; lane < GROUP; lane += LANES)
                AT(to + out.offsets[i] + lane) = AT(from + in.offsets[i] + lane);
    }
}
