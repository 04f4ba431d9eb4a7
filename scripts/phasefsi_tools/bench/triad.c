/* The memory bandwidth of one core, from a[i] += 3 b[i] + c[i] on arrays of COUNT doubles.
 *
 *   triad COUNT
 *
 * Three arrays are read and one is written back, so each element moves 32 bytes with no hidden
 * read for the write. Prints the bytes per second of the quickest of ten sweeps.
 */
#define _XOPEN_SOURCE 700
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

int main(int count, char **words) {
    const long length = count == 2 ? atol(words[1]) : 0;
    double *a = length > 0 ? malloc(3 * length * sizeof *a) : NULL;
    if (!a) return 1;
    const double *b = a + length, *c = b + length;
    for (long i = 0; i < 3 * length; i++) a[i] = 1;

    double greatest = 0;
    for (int sweep = 0; sweep < 10; sweep++) {
        struct timespec began, ended;
        clock_gettime(CLOCK_MONOTONIC, &began);
        for (long i = 0; i < length; i++) a[i] += 3 * b[i] + c[i];
        clock_gettime(CLOCK_MONOTONIC, &ended);
        double seconds = (ended.tv_sec - began.tv_sec) + (ended.tv_nsec - began.tv_nsec) / 1e9;
        if (32 * length / seconds > greatest) greatest = 32 * length / seconds;
    }
    printf("%.0f\n", greatest);
    /* Using the result keeps the compiler from dropping the sweeps. */
    return a[length / 2] != 41;
}
