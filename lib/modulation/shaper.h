// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/nfdm/modulation.h>

#include <memory>

namespace gr::nfdm {

//! The base class of the transmitters. A shaper maps one pulse's bits to its samples.
class NFDM_API shaper
{
public:
    shaper(const nfdm::grid& g, std::size_t bits, std::size_t polarisations = 1)
        : d_grid(g),
          d_bits(bits),
          d_polarisations(polarisations)
    {
    }
    virtual ~shaper() = default;

    //! The arguments are those of scheme::make_shaper().
    static std::unique_ptr<shaper>
    of(const modulation& sent, double link_z = 0, double z = 0);

    const nfdm::grid& grid() const { return d_grid; }
    std::size_t samples() const { return d_grid.samples(); }
    std::size_t polarisations() const { return d_polarisations; }
    //! Returns the count of complex values in a pulse, with polarisations interleaved.
    std::size_t length() const { return samples() * d_polarisations; }
    std::size_t bits() const { return d_bits; }

    //! Returns a pulse's samples, which stay valid until the next call. It does not
    //! allocate.
    virtual const cfloat* shape(const std::uint8_t* bits) = 0;

    //! Returns the concatenated pulses for a whole number of pulses' bits.
    virtual std::vector<cfloat> shape_all(const std::vector<std::uint8_t>& bits);

private:
    nfdm::grid d_grid;
    std::size_t d_bits;
    std::size_t d_polarisations;
};

//! Throws the error for a scheme whose pulses cannot be put in bursts.
[[noreturn]] void refuse_overlapping_pulses();

//! Throws unless every value is 0 or 1, and the bits fill a whole number of pulses.
void require_bits(std::size_t bits_per_pulse, const std::vector<std::uint8_t>& bits);

//! Draws the `count` bits of pulse `index` in the random sequence of `seed`.
NFDM_API void random_bits(std::uint64_t seed,
                          std::uint64_t index,
                          std::size_t count,
                          std::uint8_t* bits);

} // namespace gr::nfdm
