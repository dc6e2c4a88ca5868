// SPDX-License-Identifier: GPL-3.0-or-later
// A user's program, which is built against the installed module.
#include <gnuradio/nfdm/bursts.h>
#include <gnuradio/nfdm/carrier_detector.h>
#include <gnuradio/nfdm/modulate.h>

#include <iostream>

int main()
try {
    using namespace gr::nfdm;
    const carriers sent = carriers::load("flat9");
    const std::vector<std::uint8_t> bits(4 * sent.bits_per_pulse(), 1);
    const auto x = frame(sent, modulate(sent, bits), 4);
    const auto found = synchronizer(sent, 4).process(x.data(), x.size(), true);
    std::cout << (demodulator(sent).detect(found.at(0).payload).bits == bits) << ' '
              << carrier_detector::make(sent)->rule() << '\n';
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
