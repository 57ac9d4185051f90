/* The vector type of one build variant. CMake sets VARIANT (its name) and LANES (doubles in a vector). */
#ifndef PVN_VECTOR_H
#define PVN_VECTOR_H

#include <stdint.h>

#define JOIN(name, variant) pvn_##name##_##variant
#define EXPAND(name, variant) JOIN(name, variant)
#define EXPORTED(name) EXPAND(name, VARIANT)
#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 16")

typedef double vector __attribute__((vector_size(8 * LANES), aligned(8), may_alias));

#define AT(pointer) (*(vector *)(pointer))

INLINE vector splat(double value) { return value - (vector){0}; }

INLINE double total(vector v)
{
    double sum = 0;
    for (int lane = 0; lane < LANES; lane++)
        sum += v[lane];
    return sum;
}

/* Empty cells decay into denormal numbers, which are many times slower on x86. Each kernel treats
   them as zero while it runs, and gives the caller its mode back. */
#if defined(__x86_64__)
#include <xmmintrin.h>
INLINE unsigned flush_denormals(void)
{
    unsigned mode = _mm_getcsr();
    _mm_setcsr(mode | 0x8040);
    return mode;
}
INLINE void restore_denormals(unsigned mode) { _mm_setcsr(mode); }
#else
INLINE unsigned flush_denormals(void) { return 0; }
INLINE void restore_denormals(unsigned mode) { (void)mode; }
#endif

#endif
