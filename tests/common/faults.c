/* A file system with faults, for LD_PRELOAD. faults.rs builds it and explains its variables. */
#define _GNU_SOURCE
#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <mpi.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))

static long number(const char *name) { return atol(getenv(name) ?: "0"); }

static long rank(void) {
    return atol(getenv("OMPI_COMM_WORLD_RANK") ?: getenv("PMI_RANK") ?: "0");
}

static void note(const char *call, long bytes, int struck, const char *path) {
    char line[PATH_MAX + 100];
    int length = snprintf(line, sizeof line, "%ld %s %ld %d %s\n", rank(), call, bytes, struck, path);
    int log = syscall(SYS_openat, AT_FDCWD, getenv("FAULT_LOG"), O_WRONLY | O_CREAT | O_APPEND, 0600);
    syscall(SYS_write, log, line, length);
    syscall(SYS_close, log);
}

/* Logs a call of the watched kinds on a watched path, and tells whether it is to fail. */
static int strikes(const char *call, const char *path, long bytes) {
    static long seen;
    const char *watched = getenv("FAULT_PATH"), *calls = getenv("FAULT_CALLS");
    if (!watched || !path || !strstr(path, watched) || !strstr(calls, call)) return 0;
    long index = seen++ - number("FAULT_SKIP"), only = number("FAULT_RANK");
    int struck = (only < 0 || only == rank()) && index >= 0 && index < number("FAULT_COUNT");
    note(call, bytes, struck, path);
    if (!struck) return 0;
    usleep(1000 * number("FAULT_DELAY"));
    errno = number("FAULT_ERRNO");
    return errno != 0;
}

static int strikes_open_file(const char *call, int file, long bytes) {
    char link[40], path[PATH_MAX] = "";
    int before = errno;
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    if (readlink(link, path, sizeof path - 1) > 0 && strikes(call, path, bytes)) return 1;
    errno = before;
    return 0;
}

#define BY_PATH(type, name, call, parameters, ...) \
    type name parameters { return strikes(call, path, 0) ? -1 : REAL(name)(__VA_ARGS__); }
#define BY_FILE(type, name, call, bytes, parameters, ...) \
    type name parameters { return strikes_open_file(call, file, bytes) ? -1 : REAL(name)(__VA_ARGS__); }
#define LAST_ARGUMENT(type, after) \
    va_list rest; va_start(rest, after); type last = va_arg(rest, type); va_end(rest)
#define OPEN(name) \
    int name(const char *path, int flags, ...) { \
        LAST_ARGUMENT(int, flags); \
        return strikes(flags & O_CREAT ? "create" : "open", path, 0) ? -1 : REAL(name)(path, flags, last); \
    }

OPEN(open)
OPEN(open64)
BY_PATH(int, mkdir, "create", (const char *path, mode_t mode), path, mode)
BY_PATH(int, rename, "rename", (const char *path, const char *to), path, to)
BY_PATH(int, unlink, "remove", (const char *path), path)
BY_FILE(ssize_t, read, "read", n, (int file, void *to, size_t n), file, to, n)
BY_FILE(ssize_t, pread, "read", n, (int file, void *to, size_t n, off_t at), file, to, n, at)
BY_FILE(ssize_t, pread64, "read", n, (int file, void *to, size_t n, off64_t at), file, to, n, at)
BY_FILE(ssize_t, write, "write", n, (int file, const void *from, size_t n), file, from, n)
BY_FILE(ssize_t, pwrite, "write", n, (int file, const void *from, size_t n, off_t at), file, from, n, at)
BY_FILE(ssize_t, pwrite64, "write", n, (int file, const void *from, size_t n, off64_t at), file, from, n, at)
BY_FILE(ssize_t, pwritev, "write", 0, (int file, const struct iovec *from, int n, off_t at), file, from, n, at)
BY_FILE(int, fallocate, "reserve", n, (int file, int mode, off_t at, off_t n), file, mode, at, n)
BY_FILE(int, fsync, "sync", 0, (int file), file)
BY_FILE(int, fdatasync, "sync", 0, (int file), file)

int flock(int file, int operation) {
    return strikes_open_file("lock", file, 0) ? -1 : syscall(SYS_flock, file, operation);
}

int fcntl(int file, int command, ...) {
    LAST_ARGUMENT(void *, command);
    int locks = command == F_SETLK || command == F_SETLKW;
    return locks && strikes_open_file("lock", file, 0) ? -1 : REAL(fcntl)(file, command, last);
}

int statx(int file, const char *path, int flags, unsigned mask, struct statx *to) {
    int struck = flags & AT_EMPTY_PATH ? strikes_open_file("stat", file, 0) : strikes("stat", path, 0);
    return struck ? -1 : REAL(statx)(file, path, flags, mask, to);
}

DIR *opendir(const char *path) { return strikes("list", path, 0) ? NULL : REAL(opendir)(path); }

struct dirent64 *readdir64(DIR *folder) {
    return strikes_open_file("list", dirfd(folder), 0) ? NULL : REAL(readdir64)(folder);
}

/* Logs the hints that MPI-IO gets, and whether the file is still to be created. */
int MPI_File_open(MPI_Comm all, const char *path, int mode, MPI_Info hints, MPI_File *file) {
    char key[MPI_MAX_INFO_KEY + 1], value[100], text[400];
    int count = 0, found;
    if (strstr(getenv("FAULT_CALLS"), "hint") && rank() == 0) {
        note("hint", 0, 0, access(path, F_OK) ? "new file" : "old file");
        if (hints != MPI_INFO_NULL) MPI_Info_get_nkeys(hints, &count);
    }
    for (int index = 0; index < count; index++) {
        MPI_Info_get_nthkey(hints, index, key);
        MPI_Info_get(hints, key, sizeof value - 1, value, &found);
        snprintf(text, sizeof text, "%s=%s", key, value);
        note("hint", 0, 0, text);
    }
    return PMPI_File_open(all, path, mode, hints, file);
}
