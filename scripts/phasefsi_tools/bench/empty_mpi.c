/* Prints the peak memory, in bytes, of a process that only starts MPI. */
#include <mpi.h>
#include <stdio.h>

int main(void) {
    MPI_Init(NULL, NULL);
    FILE *status = fopen("/proc/self/status", "r");
    char line[256];
    long kibibytes = 0;
    while (status && fgets(line, sizeof line, status)) sscanf(line, "VmHWM: %ld", &kibibytes);
    MPI_Finalize();
    printf("%ld\n", 1024 * kibibytes);
    return kibibytes == 0;
}
