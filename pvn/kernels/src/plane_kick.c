/* A kick in two dimensions, in place, of LANES cells at a time. Their tile stays in cache throughout.
 *
 * A cell holds w[k1][k2]. On each axis the numbers 2m and 2m + 1 are a pair: an even and an odd mode, or the state f
 * at the nodes +p and -p, whose even and odd parts are f+ + f- and f+ - f-. An odd count leaves the last pair a zero.
 * So a cell is a table of quads, with the parts ee, eo, oe and oo, of which the first letter is the parity in axis 1.
 * Each part goes to the nodes y1, y2 >= 0 by its own half of each axis's matrix, and there
 *
 *   R(y1, +-y2) = (ee -+ oo) + i (oe +- eo)
 *   R <- R exp(-2 pi i phase - absorbed)
 *
 * The way back is the same in reverse. It doubles R, and each folding doubles it too; the matrices allow for that.
 * Every vector has a lane for each cell, so no lane is idle at any count of modes.
 *
 * In the modes, the cells lie one after the other. At the nodes in p they are woven: each LANES cells hold a cache line
 * of the first cell, then one of the second, and so on in turn. A drift takes the same line of all cells, and so finds
 * those on LANES times fewer pages. */
#include "circle.h"
#include "exponential.h"
#include "lanes.h"

#if LANES == 8
#define TALLEST 12 /* matrix rows at a time: twice as many sums, two inputs and an entry take 27 of 32 registers */
#else
#define TALLEST 6 /* 15 of 16 registers */
#endif

enum { EE, EO, OE, OO, PARTS };
enum { IN_AXIS_1 = OE - EE, IN_AXIS_2 = EO - EE }; /* from an even part to the odd one */

typedef struct {
    int64_t modes;
    const double *into_y, *out_of_y; /* the even half and then the odd, each square and column by column */
} KickAxis;

/* A table has, for each cell, the values at [y2][the sign of y2][y1]. */
typedef struct {
    KickAxis axes[2];
    double *state;
    int64_t stride;             /* doubles between cells, with room for whole pairs of rows and whole cache lines */
    int64_t from_nodes;         /* whether the state comes at the nodes in p, and not in the modes */
    int64_t to_nodes;           /* whether it is left so */
    int64_t terms;              /* phase = sum over i < terms of turns[i] forces[i] */
    const double *const *forces;
    const double *turns;
    const double *absorption; /* a table, or NULL */
    /* absorbed = gentle_time min(absorption, gentle_rate) + strong_time max(absorption - gentle_rate, 0) */
    double gentle_rate, gentle_time, strong_time;
    double *scratch; /* the tile and four lines, as `plane_kick` divides it */
} PlaneKick;

INLINE int64_t pairs_of(const KickAxis *axis) { return (axis->modes + 1) / 2; }

/* Quads in memory, `step` vectors apart. */
typedef struct {
    vector *start;
    int64_t step;
} Quads;

/* Memory that will be needed later, and is fetched `step` bytes further with each column of a product. */
typedef struct {
    const char *next;
    int64_t step;
} Stream;

/* out[i] = sum over k < size of matrix[k][i] in[k], for i < rows, in two parts of the quads that are `twin` apart. */
INLINE void panel(int rows, const double *matrix, int64_t size, Quads in, Quads out, int64_t twin, Stream *stream)
{
    vector left[TALLEST], right[TALLEST];
    UNROLLED for (int i = 0; i < rows; i++)
        left[i] = right[i] = splat(0);
    const char *next = stream->next;
    NOT_UNROLLED for (int64_t k = 0; k < size; k++, matrix += size, in.start += in.step, next += stream->step) {
        __builtin_prefetch(next, FOR_READING, INTO_SECOND_LEVEL);
        const vector in_left = in.start[0], in_right = in.start[twin];
        UNROLLED for (int i = 0; i < rows; i++) {
            const vector entry = splat(matrix[i]);
            left[i] += entry * in_left;
            right[i] += entry * in_right;
        }
    }
    stream->next = next;
    UNROLLED for (int i = 0; i < rows; i++, out.start += out.step) {
        out.start[0] = left[i];
        out.start[twin] = right[i];
    }
}

INLINE int64_t panels_in(int64_t size) { return (size + TALLEST - 1) / TALLEST; }

/* Apply a matrix's even half to the parts that are even in an axis, and its odd half to those `to_odd` further. */
NOT_INLINE void multiply(const double *matrix, int64_t size, int64_t to_odd, Quads in, Quads out, Stream *stream)
{
    const int64_t twin = IN_AXIS_1 + IN_AXIS_2 - to_odd;
    const int32_t panels = panels_in(size), shorter = (int32_t)size / panels, taller_ones = size - shorter * panels;
    for (int parity = 0; parity < 2; parity++, matrix += size * size, in.start += to_odd, out.start += to_odd)
        for (int64_t n = 0, row = 0; n < panels; n++) {
            const int rows = shorter + (n < taller_ones);
            const Quads to = {out.start + row * out.step, out.step};
#define PANEL_OF(count) case count: panel(count, matrix + row, size, in, to, twin, stream); break;
            switch (rows) { /* a constant count lets the sums stay in registers */
                PANEL_OF(1) PANEL_OF(2) PANEL_OF(3) PANEL_OF(4) PANEL_OF(5) PANEL_OF(6)
#if TALLEST == 12
                PANEL_OF(7) PANEL_OF(8) PANEL_OF(9) PANEL_OF(10) PANEL_OF(11) PANEL_OF(12)
#endif
            }
            row += rows;
        }
}

/* Sums and differences on both axes, which take the four nodes (+-p1, +-p2) to the four parts, and back. */
INLINE void fold(vector *quad)
{
    const vector a = quad[EE] + quad[EO], b = quad[EE] - quad[EO], c = quad[OE] + quad[OO], d = quad[OE] - quad[OO];
    quad[EE] = a + c;
    quad[EO] = b + d;
    quad[OE] = a - c;
    quad[OO] = b - d;
}

/* Where the number k of the first of LANES cells lies, and how far from it that of the second. */
INLINE int64_t place_of(int64_t k, int is_woven) { return is_woven ? k + (k & -CACHE_LINE) * (LANES - 1) : k; }
INLINE int64_t between_cells(const PlaneKick *kick, int is_woven) { return is_woven ? CACHE_LINE : kick->stride; }

/* The quads of the rows k1 = 2m and 2m + 1, which pass through `line`. */
INLINE void read_rows(const PlaneKick *kick, const double *cells, int64_t m, vector *line, vector *quads)
{
    const int64_t length = kick->axes[1].modes, folds = kick->from_nodes, stride = between_cells(kick, folds);
    const int64_t early = 2 * m * length % LANES, first = 2 * m * length - early;
    for (int64_t k = 0; k < early + 2 * length; k += LANES)
        read_across(cells + place_of(first + k, folds), stride, line + k);
    line += early;
    if (2 * m + 1 == kick->axes[0].modes)
        for (int64_t k = 0; k < length; k++)
            line[length + k] = splat(0);
    for (int64_t k = 0; k < length; k += 2, quads += PARTS) {
        vector quad[PARTS] = {line[k], splat(0), line[length + k], splat(0)};
        if (k + 1 < length) {
            quad[EO] = line[k + 1];
            quad[OO] = line[length + k + 1];
        }
        if (folds)
            fold(quad);
        UNROLLED for (int part = 0; part < PARTS; part++)
            quads[part] = quad[part];
    }
}

/* The reverse, for each m in turn. The numbers that do not fill a vector wait in `line` to be written again. */
INLINE void write_rows(const PlaneKick *kick, double *cells, int64_t m, vector *line, const vector *quads)
{
    const int64_t length = kick->axes[1].modes, folds = kick->to_nodes, stride = between_cells(kick, folds);
    const int64_t early = 2 * m * length % LANES, first = 2 * m * length - early, count = early + 2 * length;
    vector *rows = line + early;
    for (int64_t k = 0; k < length; k += 2, quads += PARTS) {
        vector quad[PARTS] = {quads[EE], quads[EO], quads[OE], quads[OO]};
        if (folds)
            fold(quad);
        rows[k] = quad[EE];
        rows[length + k] = quad[OE];
        if (k + 1 < length) {
            rows[k + 1] = quad[EO];
            rows[length + k + 1] = quad[OO];
        }
    }
    for (int64_t k = 0; k < count; k += LANES)
        write_across(line + k, cells + place_of(first + k, folds), stride);
    for (int64_t k = 0; k < count % LANES; k++)
        line[k] = line[count - count % LANES + k];
}

/* line[k] = the sum of the tables with these weights, at `first` + k for k < count, in cells `stride` apart. */
INLINE void read_tables(const double *const *tables, const double *weights, int64_t terms, int64_t first,
                        int64_t stride, int64_t count, vector *line)
{
    for (int64_t k = 0; k < count; k += LANES) {
        vector sums[LANES] = {{0}};
        for (int64_t i = 0; i < terms; i++)
            UNROLLED for (int lane = 0; lane < LANES; lane++) {
                const double *at = tables[i] + first + lane * stride + k;
                __builtin_prefetch(at + count, FOR_READING, INTO_SECOND_LEVEL);
                sums[lane] += weights[i] * AT(at);
            }
        transpose(sums);
        UNROLLED for (int lane = 0; lane < LANES; lane++)
            line[k + lane] = sums[lane];
    }
}

/* Multiply R by exp(-2 pi i phase - absorbed) at all y1 and one pair +-y2. */
INLINE void turn(const PlaneKick *kick, int64_t nodes, const vector *phases, const vector *rates, int absorbs,
                 vector *quad)
{
    const double gentle_rate = kick->gentle_rate, gentle_time = kick->gentle_time, strong_time = kick->strong_time;
    for (int64_t q = 0; q < nodes; q++, quad += PARTS) {
        const vector re[2] = {quad[EE] - quad[OO], quad[EE] + quad[OO]};
        const vector im[2] = {quad[OE] + quad[EO], quad[OE] - quad[EO]};
        vector new_re[2], new_im[2];
        UNROLLED for (int side = 0; side < 2; side++) {
            vector cosine, sine;
            circle(phases[side * nodes + q], &cosine, &sine);
            if (absorbs) {
                const vector rate = rates[side * nodes + q], gentle = least(rate, splat(gentle_rate));
                const vector left = exponential(-gentle_time * gentle - strong_time * (rate - gentle));
                cosine *= left;
                sine *= left;
            }
            new_re[side] = re[side] * cosine + im[side] * sine;
            new_im[side] = im[side] * cosine - re[side] * sine;
        }
        quad[EE] = new_re[0] + new_re[1];
        quad[OO] = new_re[1] - new_re[0];
        quad[OE] = new_im[0] + new_im[1];
        quad[EO] = new_im[0] - new_im[1];
    }
}

/* The kick at the top of this file, in the first `count` cells and the rest of the last vector. */
void EXPORTED(plane_kick)(const PlaneKick *kick, int64_t count)
{
    const unsigned mode = flush_denormals();
    const KickAxis *axis_1 = kick->axes, *axis_2 = kick->axes + 1;
    const int64_t pairs_1 = pairs_of(axis_1), pairs_2 = pairs_of(axis_2), table_stride = 2 * pairs_1 * pairs_2;
    const int64_t line_length = PARTS * (pairs_1 > pairs_2 ? pairs_1 : pairs_2) + 2 * CACHE_LINE;
    const int64_t tile_step = PARTS * pairs_1 + 1; /* odd, so that the tile's rows do not evict each other */
    vector *line = (vector *)kick->scratch, *phases = line + line_length, *rates = phases + line_length;
    const Quads quads = {rates + line_length, PARTS};
    vector *tile = quads.start + line_length; /* [y2][m1][part] */
    const double one = 1;

    for (int64_t cell = 0; cell < count; cell += LANES) {
        double *cells = kick->state + cell * kick->stride;
        /* The products along axis 1 have 4 columns in each panel for each quad, and fetch the next cells meanwhile. */
        Stream next_cells = {(const char *)(cells + LANES * kick->stride), sizeof(vector) / panels_in(pairs_1) + 1};
        Stream nothing = {(const char *)line, 0};

        for (int64_t m = 0; m < pairs_1; m++) {
            read_rows(kick, cells, m, line, quads.start);
            multiply(axis_2->into_y, pairs_2, IN_AXIS_2, quads, (Quads){tile + PARTS * m, tile_step}, &nothing);
        }
        for (int64_t q = 0; q < pairs_2; q++) {
            const Quads row = {tile + q * tile_step, PARTS};
            const int64_t first = cell * table_stride + 2 * pairs_1 * q;
            read_tables(kick->forces, kick->turns, kick->terms, first, table_stride, 2 * pairs_1, phases);
            multiply(axis_1->into_y, pairs_1, IN_AXIS_1, row, quads, &next_cells);
            if (kick->absorption) {
                read_tables(&kick->absorption, &one, 1, first, table_stride, 2 * pairs_1, rates);
                turn(kick, pairs_1, phases, rates, 1, quads.start);
            } else
                turn(kick, pairs_1, phases, rates, 0, quads.start);
            multiply(axis_1->out_of_y, pairs_1, IN_AXIS_1, quads, row, &next_cells);
        }
        for (int64_t m = 0; m < pairs_1; m++) {
            multiply(axis_2->out_of_y, pairs_2, IN_AXIS_2, (Quads){tile + PARTS * m, tile_step}, quads, &nothing);
            write_rows(kick, cells, m, line, quads.start);
        }
    }
    restore_denormals(mode);
}

/* How many cells are woven together. */
int64_t EXPORTED(woven_cells)(void) { return LANES; }

/* sums[cell] = sum over k < numbers of weights[k] w[cell][k] in a woven state, for as many cells as a kick takes. */
void EXPORTED(woven_sums)(const double *state, int64_t stride, int64_t count, const double *weights, int64_t numbers,
                          double *sums)
{
    const unsigned mode = flush_denormals();
    for (int64_t cell = 0; cell < count; cell += LANES, state += LANES * stride) {
        vector parts[LANES] = {{0}};
        int64_t k = 0;
        for (; k + LANES <= numbers; k += LANES)
            UNROLLED for (int i = 0; i < LANES; i++)
                parts[i] += AT(weights + k) * AT(state + place_of(k, 1) + i * CACHE_LINE);
        UNROLLED for (int i = 0; i < LANES; i++)
            sums[cell + i] = total(parts[i]);
        for (; k < numbers; k++)
            for (int i = 0; i < LANES; i++)
                sums[cell + i] += weights[k] * state[place_of(k, 1) + i * CACHE_LINE];
    }
    restore_denormals(mode);
}
