// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/header_code.h"

#include <gnuradio/nfdm/ldpc.h>

namespace gr::nfdm {

/*!
 * Protects a packet of any length with a CRC and with LDPC words.
 *
 * The bits are divided evenly among as few words as will hold them. Each word is
 * shortened, which means that its unused data bits are zero and are not sent. A word with
 * few data bits also has some of its parity bits punctured, so that a short packet stays
 * short.
 */
class payload_code
{
public:
    struct decoded {
        //! The packet, if its CRC holds.
        std::optional<std::vector<std::uint8_t>> data;
        //! The decoder's estimate of each code bit.
        std::vector<std::uint8_t> bits;
        //! The number of words that satisfy their parity checks.
        std::size_t valid_words = 0;
    };

    //! \param code one of modem::codes()
    explicit payload_code(const std::string& code);

    //! Returns the number of code bits of a packet.
    std::size_t code_bits(std::size_t bytes) const;
    std::vector<std::uint8_t> encode(const frame_header& header,
                                     const std::uint8_t* data) const;
    //! \param progress if given, decoding gives up soon, with no result at all. This
    //! keeps the words before the one that failed, for another call with better LLRs.
    decoded decode(const frame_header& header,
                   const std::vector<float>& llrs,
                   std::vector<ldpc_code::decoded>* progress = nullptr) const;

private:
    struct word {
        const ldpc_code* code;
        std::size_t data_bits;
        std::size_t parity_bits; //!< those that are sent

        template <class Visit>
        void for_each_sent(Visit visit) const;
    };

    std::vector<word> words_of(std::size_t bytes) const;

    std::vector<ldpc_code> d_codes; //!< by rising length, or none for the code "none"
};

} // namespace gr::nfdm
