/* The yardstick T: one Poisson solve with FFTW in double precision on one core.
 *
 *   fftw_poisson SECONDS periodic|neumann NX NY [NZ]
 *
 * A solve is a forward transform, a division and the inverse, in place: r2c and c2r if periodic,
 * else DCT-II and DCT-III. Plans use FFTW_MEASURE. Solves repeat for SECONDS, and each plan may
 * take 2.5 times as long. Prints the nanoseconds per cell of the quickest, if the answer is right.
 */
#define _XOPEN_SOURCE 700
#include <fftw3.h>
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

typedef struct {
    bool periodic;
    int dimensions;
    long cells[3];
    long pitch;          /* doubles per row; r2c needs room for one more complex number */
    double *divisors[3]; /* per axis, the stencil's eigenvalues times FFTW's normalisation */
    double *data;
    fftw_plan forward, inverse;
} Solver;

static double seconds(void) {
    struct timespec clock;
    clock_gettime(CLOCK_MONOTONIC, &clock);
    return clock.tv_sec + clock.tv_nsec / 1e9;
}

static void require(bool condition, const char *otherwise) {
    if (condition) return;
    fprintf(stderr, "%s\n", otherwise);
    exit(1);
}

static double *doubles(long count) {
    double *memory = fftw_alloc_real(count);
    require(memory, "not enough memory");
    return memory;
}

static void plan(Solver *s) {
    int shape[3];
    double normalisation = 1;
    for (int axis = 0; axis < s->dimensions; axis++) {
        shape[s->dimensions - 1 - axis] = s->cells[axis];
        normalisation *= s->cells[axis] * (s->periodic ? 1 : 2);
    }
    s->pitch = s->periodic ? s->cells[0] / 2 * 2 + 2 : s->cells[0];
    s->data = doubles(s->pitch * s->cells[1] * s->cells[2]);
    for (int axis = 0; axis < 3; axis++) {
        long slots = axis == 0 ? s->pitch : s->cells[axis];
        s->divisors[axis] = doubles(slots);
        for (long slot = 0; slot < slots; slot++) {
            long mode = axis == 0 && s->periodic ? slot / 2 : slot;
            double angle = M_PI * mode / s->cells[axis] * (s->periodic ? 2 : 1);
            s->divisors[axis][slot] = (2 * cos(angle) - 2) * normalisation;
        }
    }
    if (s->periodic) {
        fftw_complex *modes = (fftw_complex *)s->data;
        s->forward = fftw_plan_dft_r2c(s->dimensions, shape, s->data, modes, FFTW_MEASURE);
        s->inverse = fftw_plan_dft_c2r(s->dimensions, shape, modes, s->data, FFTW_MEASURE);
    } else {
        const fftw_r2r_kind second[] = {FFTW_REDFT10, FFTW_REDFT10, FFTW_REDFT10};
        const fftw_r2r_kind third[] = {FFTW_REDFT01, FFTW_REDFT01, FFTW_REDFT01};
        s->forward = fftw_plan_r2r(s->dimensions, shape, s->data, s->data, second, FFTW_MEASURE);
        s->inverse = fftw_plan_r2r(s->dimensions, shape, s->data, s->data, third, FFTW_MEASURE);
    }
    require(s->forward && s->inverse, "FFTW made no plan");
}

static void solve(const Solver *s) {
    const double *restrict along_x = s->divisors[0];
    const long pitch = s->pitch;
    fftw_execute(s->forward);
    for (long z = 0; z < s->cells[2]; z++)
        for (long y = 0; y < s->cells[1]; y++) {
            double *restrict row = s->data + (z * s->cells[1] + y) * pitch;
            const double across = s->divisors[1][y] + s->divisors[2][z];
            for (long x = 0; x < pitch; x++) row[x] /= along_x[x] + across;
        }
    /* The constant mode was divided by 0. */
    memset(s->data, 0, (s->periodic ? 2 : 1) * sizeof(double));
    fftw_execute(s->inverse);
}

/* The 5- or 7-point Laplacian of the data, at a cell counted without the padding. */
static double laplacian(const Solver *s, long cell) {
    const long *n = s->cells, strides[] = {1, s->pitch, s->pitch * n[1]};
    const long place[] = {cell % n[0], cell / n[0] % n[1], cell / n[0] / n[1]};
    const double *here = s->data + cell / n[0] * s->pitch + place[0];
    double sum = 0;
    for (int axis = 0; axis < s->dimensions; axis++) {
        long wrap = s->periodic ? n[axis] - 1 : 0;
        sum += here[strides[axis] * (place[axis] == 0 ? wrap : -1)] - *here;
        sum += here[strides[axis] * (place[axis] == n[axis] - 1 ? -wrap : 1)] - *here;
    }
    return sum;
}

int main(int count, char **words) {
    const char *usage = "usage: fftw_poisson SECONDS periodic|neumann NX NY [NZ]";
    require(count == 5 || count == 6, usage);
    Solver s = {.periodic = !strcmp(words[2], "periodic"), .dimensions = count - 3};
    require(s.periodic || !strcmp(words[2], "neumann"), usage);
    for (int axis = 0; axis < 3; axis++) {
        s.cells[axis] = axis < s.dimensions ? atol(words[3 + axis]) : 1;
        require(s.cells[axis] > 0 && s.cells[axis] <= 65536, usage);
    }
    const double duration = atof(words[1]);
    fftw_set_timelimit(2.5 * duration);
    plan(&s);

    /* A solution needs a source of mean 0: each value is the difference of two neighbouring draws. */
    const long width = s.cells[0], total = width * s.cells[1] * s.cells[2];
    double *source = doubles(total), previous = 0;
    srand48(1);
    for (long cell = 0; cell < total; cell++) {
        double draw = cell + 1 < total ? drand48() - 0.5 : 0;
        source[cell] = draw - previous;
        previous = draw;
    }

    double quickest = INFINITY;
    const double deadline = seconds() + duration;
    for (int repeat = 0; repeat < 5 || seconds() < deadline; repeat++) {
        for (long row = 0; row < total / width; row++)
            memcpy(s.data + row * s.pitch, source + row * width, width * sizeof(double));
        const double began = seconds();
        solve(&s);
        quickest = fmin(quickest, seconds() - began);
    }
    for (long cell = 0; cell < total; cell++)
        require(fabs(laplacian(&s, cell) - source[cell]) < 1e-7, "the solution is wrong");
    printf("%.4f\n", quickest / total * 1e9);
}
