"""Lets a worker use its freed memory again."""

import ctypes
import platform

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3  # From glibc's malloc.h.
SPARE_BYTES, LARGEST_KEPT_BYTES = 128 * 2**20, 32 * 2**20


def keep_freed_memory() -> None:
    """By default glibc returns a batch's buffers to the system, and the next batch pays for each page again."""
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(M_MMAP_THRESHOLD, LARGEST_KEPT_BYTES)
        mallopt(M_TRIM_THRESHOLD, SPARE_BYTES)
