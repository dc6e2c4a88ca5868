// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

#if defined(__SSE__)
#include <xmmintrin.h>
#endif

namespace gr::nfdm::kernels {

//! Makes the current thread treat denormal numbers as zero for the lifetime of this
//! object. Solitons decay exponentially, and many processors are a hundred times slower
//! on denormals.
class flush_denormals
{
public:
    flush_denormals()
    {
        if (changes()) {
            write(d_saved | flush_bits);
        }
    }
    flush_denormals(const flush_denormals&) = delete;
    flush_denormals& operator=(const flush_denormals&) = delete;
    ~flush_denormals()
    {
        if (changes()) {
            write(d_saved);
        }
    }

private:
    //! A change stalls the processor, so one object around several kernels saves time.
    bool changes() const { return (d_saved & flush_bits) != flush_bits; }

#if defined(__SSE__)
    static constexpr std::uint64_t flush_bits = 0x8040; // FTZ and DAZ of MXCSR
    static std::uint64_t read() { return _mm_getcsr(); }
    static void write(std::uint64_t mode) { _mm_setcsr(static_cast<unsigned>(mode)); }
#elif defined(__aarch64__)
    static constexpr std::uint64_t flush_bits = 1U << 24U; // FZ of FPCR
    static std::uint64_t read()
    {
        std::uint64_t mode = 0;
        asm volatile("mrs %0, fpcr" : "=r"(mode));
        return mode;
    }
    static void write(std::uint64_t mode) { asm volatile("msr fpcr, %0" : : "r"(mode)); }
#else
    static constexpr std::uint64_t flush_bits = 0;
    static std::uint64_t read() { return 0; }
    static void write(std::uint64_t /*mode*/) {}
#endif

    std::uint64_t d_saved = read();
};

} // namespace gr::nfdm::kernels
