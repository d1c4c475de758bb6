// The vector loops of Gaussian scoring, compiled once for each instruction set and chosen at run time.
//
// Frames lie along the lanes and coefficients are broadcast. So any subset of Gaussians runs at the full
// rate with nothing to gather, and the log-sum-exp over a state's components needs no shuffles.

namespace lanes {

constexpr int BLOCK = 32, FINE_BLOCK = 8;  // frames, as in acoustic.py and mixtures.py
constexpr int MOST_ROWS = 10;              // that `products` takes at a time

#define LANES_INLINE static inline __attribute__((always_inline))

template <int W> struct Vectors {
    typedef float Float __attribute__((vector_size(4 * W), aligned(4), may_alias));
    typedef int Int __attribute__((vector_size(4 * W), aligned(4), may_alias));
};

// out[i][frame] = rows[i] . block[:][frame]. `count` is rounded up to a multiple of ROWS.
template <int FRAMES, int W, int ROWS>
LANES_INLINE void products(const float* block, int width, const float* const* rows, int count, float* out) {
    typedef typename Vectors<W>::Float Float;
    constexpr int VECTORS = FRAMES > W ? 2 : 1;
    static_assert(ROWS <= MOST_ROWS && FRAMES % (VECTORS * W) == 0);
    for (int first = 0; first < count; first += ROWS)
        for (int lane = 0; lane < FRAMES; lane += VECTORS * W) {
            Float low[ROWS] = {}, high[ROWS] = {};
            for (int k = 0; k < width; ++k) {
                const Float* x = (const Float*)(block + k * FRAMES + lane);
#pragma GCC unroll 10
                for (int i = 0; i < ROWS; ++i) {
                    low[i] += x[0] * rows[first + i][k];
                    if (VECTORS == 2) high[i] += x[1] * rows[first + i][k];
                }
            }
#pragma GCC unroll 10
            for (int i = 0; i < ROWS; ++i) {
                Float* y = (Float*)(out + (first + i) * FRAMES + lane);
                y[0] = low[i];
                if (VECTORS == 2) y[1] = high[i];
            }
        }
}

// out[frame] = log sum_i exp(in[i][frame] + log_weight[i]), to about 1e-5.
template <int FRAMES, int W>
LANES_INLINE void log_sum(const float* in, const float* log_weight, int count, float* out) {
    typedef typename Vectors<W>::Float Float;
    typedef typename Vectors<W>::Int Int;
    const float LN2 = 0.69314718f, ROUNDER = 12582912.f;  // adding 1.5 * 2^23 leaves a whole number
    for (int lane = 0; lane < FRAMES; lane += W) {
        Float top = *(const Float*)(in + lane) + log_weight[0], sum = {};
        for (int i = 1; i < count; ++i) {
            Float x = *(const Float*)(in + i * FRAMES + lane) + log_weight[i];
            top = x > top ? x : top;
        }
        for (int i = 0; i < count; ++i) {
            // exp(x) = 2^n exp(r), with n whole and a Taylor series for |r| <= ln(2) / 2
            Float x = *(const Float*)(in + i * FRAMES + lane) + log_weight[i] - top, lowest = Float{} - 60.f;
            x = x > lowest ? x : lowest;
            Float shifted = x * (1 / LN2) + ROUNDER, r = x - (shifted - ROUNDER) * LN2;
            Float series = 1 + r * (1 + r * (1 / 2.f + r * (1 / 6.f + r * (1 / 24.f + r * (1 / 120.f)))));
            sum += (Float)((Int)series + ((Int)shifted << 23));
        }
        // sum = 2^n m with m near one, and log m = 2 artanh((m - 1) / (m + 1))
        Int n = ((Int)sum - 0x3f3504f3) >> 23;
        Float m = (Float)((Int)sum - (n << 23)), z = (m - 1) / (m + 1), z2 = z * z;
        Float log_m = z * (2 + z2 * (2 / 3.f + z2 * (2 / 5.f)));
        *(Float*)(out + lane) = top + __builtin_convertvector(n, Float) * LN2 + log_m;
    }
}

// out[i] = rows[i] . x. One sum alone would wait for each of its additions.
template <int ROWS> LANES_INLINE void some_dots(const float* const* rows, const float* x, int width, float* out) {
    typedef Vectors<8>::Float Float;
    Float sums[ROWS] = {};
    int whole = width & ~7;
    for (int k = 0; k < whole; k += 8)
#pragma GCC unroll 4
        for (int i = 0; i < ROWS; ++i) sums[i] += *(const Float*)(rows[i] + k) * *(const Float*)(x + k);
#pragma GCC unroll 4
    for (int i = 0; i < ROWS; ++i) {
        Float s = sums[i];
        float sum = ((s[0] + s[4]) + (s[1] + s[5])) + ((s[2] + s[6]) + (s[3] + s[7]));
        for (int k = whole; k < width; ++k) sum += rows[i][k] * x[k];
        out[i] = sum;
    }
}

LANES_INLINE void dots(const float* const* rows, int count, const float* x, int width, float* out) {
    for (; count >= 4; count -= 4, rows += 4, out += 4) some_dots<4>(rows, x, width, out);
    if (count == 3) some_dots<3>(rows, x, width, out);
    if (count == 2) some_dots<2>(rows, x, width, out);
    if (count == 1) some_dots<1>(rows, x, width, out);
}

LANES_INLINE void add_scaled(double* __restrict sums, const float* x, double weight, int width) {
    for (int k = 0; k < width; ++k) sums[k] += weight * x[k];
}

struct BlockLoops {
    int frames;
    void (*products)(const float*, int, const float* const*, int, float*);
    void (*log_sum)(const float*, const float*, int, float*);
};

struct Loops {
    BlockLoops coarse, fine;
    void (*dots)(const float* const*, int, const float*, int, float*);
    void (*add_scaled)(double*, const float*, double, int);
};

#define LANES_BLOCK(name, target, FRAMES, W, ROWS)                                                       \
    namespace name {                                                                                     \
    target static void p(const float* a, int b, const float* const* c, int d, float* e) {                \
        products<FRAMES, W, ROWS>(a, b, c, d, e);                                                        \
    }                                                                                                    \
    target static void l(const float* a, const float* b, int c, float* d) {                              \
        log_sum<FRAMES, W>(a, b, c, d);                                                                  \
    }                                                                                                    \
    static const BlockLoops loops = {FRAMES, p, l};                                                      \
    }

#define LANES_VARIANT(name, target, W, ROWS, FINE_W, FINE_ROWS)                                          \
    namespace name {                                                                                     \
    LANES_BLOCK(coarse, target, BLOCK, W, ROWS)                                                          \
    LANES_BLOCK(fine, target, FINE_BLOCK, FINE_W, FINE_ROWS)                                             \
    target static void d(const float* const* a, int b, const float* c, int d, float* e) {                \
        dots(a, b, c, d, e);                                                                             \
    }                                                                                                    \
    target static void a(double* a, const float* b, double c, int d) { add_scaled(a, b, c, d); }         \
    static const Loops loops = {coarse::loops, fine::loops, d, a};                                       \
    }

LANES_VARIANT(portable, , 4, 4, 4, 4)
#if defined(__x86_64__)
LANES_VARIANT(avx2, __attribute__((target("avx2,fma"))), 8, 6, 8, 10)
LANES_VARIANT(avx512, __attribute__((target("avx512f,avx512dq,avx512vl,fma"))), 16, 8, 8, 10)

static int best_instruction_set() {
    if (__builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl")) return 2;
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}
static Loops loops_for(int set) { return set == 2 ? avx512::loops : set == 1 ? avx2::loops : portable::loops; }
#else
static int best_instruction_set() { return 0; }
static Loops loops_for(int) { return portable::loops; }
#endif

}  // namespace lanes
