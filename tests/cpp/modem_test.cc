// SPDX-License-Identifier: GPL-3.0-or-later
#include "checks.h"
#include "modem/payload_code.h"
#include "support/numbers.h"

#include <gnuradio/nfdm/modem.h>
#include <gnuradio/nfdm/prbs.h>

using namespace gr::nfdm;

//! These also run under the sanitizers, which is what the random inputs are for.
class modem_test : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(modem_test);
    CPPUNIT_TEST(a_header_survives_seven_wrong_bits);
    CPPUNIT_TEST(random_llrs_rarely_give_a_header_and_never_a_packet);
    CPPUNIT_TEST(damaged_frames_give_no_wrong_packet);
    CPPUNIT_TEST(held_packets_come_out_in_order);
    CPPUNIT_TEST(the_checker_takes_any_mixture_of_pattern_and_noise);
    CPPUNIT_TEST_SUITE_END();

    std::uint64_t d_draws = 0;
    std::size_t below(std::size_t limit) { return random_word(7, d_draws++) % limit; }

    std::vector<float> random_llrs(std::size_t count)
    {
        std::vector<float> llrs(count);
        std::generate(llrs.begin(), llrs.end(), [this] {
            return static_cast<float>(below(2001)) / 100 - 10;
        });
        return llrs;
    }

public:
    void a_header_survives_seven_wrong_bits()
    {
        for (int trial = 0; trial < 100; ++trial) {
            const frame_header sent{ static_cast<std::uint32_t>(below(1U << 14U)),
                                     static_cast<std::uint16_t>(below(1U << 16U)) };
            const std::vector<std::uint8_t> bits = encode_header(sent);
            std::vector<float> llrs(bits.size());
            std::transform(bits.begin(), bits.end(), llrs.begin(), [](std::uint8_t bit) {
                return bit != 0 ? 1.F : -1.F;
            });
            for (int wrong = 0; wrong < 7; ++wrong) {
                llrs[below(llrs.size())] *= -1;
            }
            const std::optional<frame_header> found = decode_header(llrs);
            CPPUNIT_ASSERT(found && found->bytes() == sent.bytes());
        }
    }

    void random_llrs_rarely_give_a_header_and_never_a_packet()
    {
        int headers = 0;
        for (int trial = 0; trial < 1000; ++trial) {
            headers += decode_header(random_llrs(frame_header::code_bits)) ? 1 : 0;
        }
        CPPUNIT_ASSERT(headers <= 3); // One in 4096 passes the CRC.
        for (const std::string& name : modem::codes()) {
            const payload_code code(name);
            for (int trial = 0; trial < 6; ++trial) {
                const frame_header header{ static_cast<std::uint32_t>(below(400)), 0 };
                CPPUNIT_ASSERT(
                    !code.decode(header, random_llrs(code.code_bits(header.length)))
                         .data);
            }
        }
    }

    void damaged_frames_give_no_wrong_packet()
    {
        modem_settings settings;
        settings.continuous = true;
        const modem shared(alphabet::load("dual2"), settings);
        const std::vector<std::vector<std::uint8_t>> sent{
            { 1, 2, 3 }, std::vector<std::uint8_t>(70, 9), {}
        };
        const std::vector<cfloat> clean = shared.transmit(sent);
        modem_receiver receiver = shared.receiver();
        std::size_t good = 0;
        for (int trial = 0; trial < 12; ++trial) {
            std::vector<cfloat> x = clean;
            const auto first =
                x.begin() + static_cast<std::ptrdiff_t>(2 * below(x.size() / 2 - 5000));
            const auto last = first + static_cast<std::ptrdiff_t>(2 * below(5000));
            if (trial % 2 == 0) {
                x.erase(first, last);
            } else {
                std::reverse(first, last);
            }
            for (const packet& found : receiver.process(x.data(), x.size() / 2, true)) {
                CPPUNIT_ASSERT(found.data == sent.at(found.number));
                ++good;
            }
        }
        CPPUNIT_ASSERT(good >= 12); // The damage is too short to reach all three frames.
    }

    void held_packets_come_out_in_order()
    {
        const modem shared(alphabet::load("grid16"));
        std::vector<std::vector<std::uint8_t>> sent;
        for (std::uint8_t n = 0; n < 60; ++n) {
            sent.emplace_back(n % 4, n);
        }
        const std::vector<cfloat> x = shared.transmit(sent);
        modem_receiver receiver = shared.receiver({ 1, 0.04, 3 });
        // How many packets are held back depends on how far the other threads have come.
        std::vector<packet> found = receiver.process_in_batches(x.data(), x.size());
        CPPUNIT_ASSERT_EQUAL(found.size() < sent.size(), receiver.holding());
        for (packet& held : receiver.process(nullptr, 0)) {
            found.push_back(std::move(held));
        }
        CPPUNIT_ASSERT(found.size() == sent.size() && !receiver.holding());
        for (std::size_t n = 0; n < sent.size(); ++n) {
            CPPUNIT_ASSERT(found[n].data == sent[n]);
        }
    }

    void the_checker_takes_any_mixture_of_pattern_and_noise()
    {
        const std::vector<std::uint8_t> pattern = prbs(15, 9000);
        for (const std::size_t pulse : { 1, 11, 256 }) {
            prbs_checker checker(15, pulse);
            std::size_t total = 0;
            for (int trial = 0; trial < 200; ++trial) {
                std::vector<std::uint8_t> bits(&pattern[below(4000)],
                                               &pattern[4000 + below(5000)]);
                bits.resize(bits.size() + (trial % 50 == 0 ? 70000 : below(300)), 1);
                checker.add(bits.data(), bits.size());
                total += bits.size();
                CPPUNIT_ASSERT(checker.counts().bits + checker.unlocked_bits() <= total);
            }
            CPPUNIT_ASSERT(checker.slips() > 150 &&
                           checker.counts().bit_error_rate().value < 0.01);
        }
    }
};
CPPUNIT_TEST_SUITE_REGISTRATION(modem_test);
