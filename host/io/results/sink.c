/* Checked writing of plain files. */
#include "io/results/sink.h"

#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

vecmr_status file_write_failure(const char *path)
{
    return FAIL(VECMR_FAILURE, "cannot write %s: %s.", path, strerror(errno ? errno : EIO));
}

vecmr_status file_write(const char *path, size_t count, const byte_span *parts)
{
    FILE *file = fopen(path, "wb");
    if (!file)
        return file_write_failure(path);
    bool whole = true;
    for (size_t i = 0; whole && i < count; i++)
        whole = fwrite(parts[i].bytes, 1, parts[i].size, file) == parts[i].size;
    return fclose(file) == 0 && whole ? VECMR_OK : file_write_failure(path);
}

/* A network file system may tell of a full disk only now. */
vecmr_status file_flush(const char *path)
{
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return file_write_failure(path);
    bool flushed = fsync(file) == 0 || errno == EINVAL;
    return close(file) == 0 && flushed ? VECMR_OK : file_write_failure(path);
}
