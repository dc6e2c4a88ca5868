// SPDX-License-Identifier: GPL-3.0-or-later
#include "checks.h"
#include "support/numbers.h"

#include <gnuradio/nfdm/covariance.h>
#include <gnuradio/nfdm/soliton.h>
#include <gnuradio/nfdm/spectrum.h>

#include <thread>

using namespace gr::nfdm;

class nft_test : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(nft_test);
    CPPUNIT_TEST(synthesis_gives_the_sech);
    CPPUNIT_TEST(every_method_inverts_synthesis);
    CPPUNIT_TEST(one_soliton_has_the_textbook_variances);
    CPPUNIT_TEST(transforms_may_be_planned_from_several_threads);
    CPPUNIT_TEST_SUITE_END();

public:
    void synthesis_gives_the_sech()
    {
        for (const grid& g : { grid(257, -10, 10), grid(600, -300, 300) }) {
            cvector eigenvalues;
            cvector b;
            for (int n = 1; n <= 32; ++n) {
                eigenvalues.emplace_back(0, n - 0.5);
                b.insert(b.begin(), n % 2 == 0 ? 1 : -1);
                cvector sech;
                for (const double t : g.t()) {
                    sech.emplace_back(n / std::cosh(t));
                }
                CPPUNIT_ASSERT_LESS(1e-9,
                                    max_difference(synthesize(g, eigenvalues, b), sech));
            }
        }
    }

    void every_method_inverts_synthesis()
    {
        const grid g(501, -22, 24);
        const cvector eigenvalues{ { 0.2, 0.35 }, { -0.1, 0.6 } };
        const cvector b{ { 0, 2 }, { -0.5, 0.1 } };
        const cvector q = synthesize(g, eigenvalues, b);
        for (const std::string method : { "search", "newton", "collocation" }) {
            const auto guess = method == "newton"
                                   ? std::optional(cvector{ 0.3 * j, 0.7 * j })
                                   : std::nullopt;
            const spectrum found = discrete_spectrum(g, q, method, guess);
            CPPUNIT_ASSERT_LESS(1e-6, max_difference(found.eigenvalues, eigenvalues));
            CPPUNIT_ASSERT_LESS(1e-4, max_difference(found.b, b));
        }
        CPPUNIT_ASSERT_DOUBLES_EQUAL(
            0, energy_balance(g, q, eigenvalues).continuous, 1e-4);
    }

    //! Gordon and Haus: with noise density N, var xi = N eta / 6 and var eta = N eta / 2.
    void one_soliton_has_the_textbook_variances()
    {
        const grid g(400, -20, 20);
        const cvector eigenvalue{ 0.7 * j };
        for (const auto& c : { covariance(g, eigenvalue, { 1.0 }, 1 / g.dt(), true),
                               pulse_covariance(g,
                                                synthesize(g, eigenvalue, { 1.0 }),
                                                eigenvalue,
                                                1 / g.dt(),
                                                true) }) {
            CPPUNIT_ASSERT_DOUBLES_EQUAL(0.7 / 6, c(0, 0), 2e-3);
            CPPUNIT_ASSERT_DOUBLES_EQUAL(0.7 / 2, c(1, 1), 2e-3);
        }
    }

    void transforms_may_be_planned_from_several_threads()
    {
        std::array<double, 4> errors{};
        std::vector<std::thread> threads;
        for (std::size_t i = 0; i < errors.size(); ++i) {
            threads.emplace_back([&errors, i] {
                for (std::size_t n = 200 + i; n < 260; n += 4) {
                    const grid g(static_cast<std::int64_t>(n), -15, 15);
                    errors[i] +=
                        std::abs(discrete_spectrum(g, synthesize(g, { 0.5 * j }, { 1.0 }))
                                     .eigenvalues.at(0) -
                                 0.5 * j);
                }
            });
        }
        for (std::thread& thread : threads) {
            thread.join();
        }
        CPPUNIT_ASSERT_LESS(1e-4, max_difference(errors, std::array<double, 4>{}));
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(nft_test);
