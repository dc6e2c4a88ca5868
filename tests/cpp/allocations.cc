// SPDX-License-Identifier: GPL-3.0-or-later
// Counts at the allocator, which operator new in all its forms, VOLK, Eigen and FFTW
// share.
#include "allocations.h"

#include <atomic>
#include <cerrno>

namespace {
std::atomic<std::size_t> calls{ 0 };
} // namespace

std::size_t allocations() { return calls; }

#pragma GCC visibility push(default)
extern "C" {

#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)

// A sanitizer has its own allocator, which reports here.
void __sanitizer_malloc_hook(const volatile void* /*memory*/, std::size_t /*size*/)
{
    ++calls;
}

#else

void* __libc_malloc(std::size_t size);
void* __libc_calloc(std::size_t count, std::size_t size);
void* __libc_realloc(void* memory, std::size_t size);
void* __libc_memalign(std::size_t alignment, std::size_t size);

void* malloc(std::size_t size) { return ++calls, __libc_malloc(size); }
void* calloc(std::size_t count, std::size_t size)
{
    return ++calls, __libc_calloc(count, size);
}
void* realloc(void* memory, std::size_t size)
{
    return ++calls, __libc_realloc(memory, size);
}
void* memalign(std::size_t alignment, std::size_t size)
{
    return ++calls, __libc_memalign(alignment, size);
}
void* aligned_alloc(std::size_t alignment, std::size_t size)
{
    return memalign(alignment, size);
}
int posix_memalign(void** memory, std::size_t alignment, std::size_t size)
{
    *memory = memalign(alignment, size);
    return *memory != nullptr ? 0 : ENOMEM;
}

#endif
}
#pragma GCC visibility pop
