// SPDX-License-Identifier: GPL-3.0-or-later
#include "checks.h"
#include "support/numbers.h"
#include "support/text.h"

#include <gnuradio/nfdm/alphabet.h>
#include <gnuradio/nfdm/json.h>
#include <gnuradio/nfdm/link.h>

using namespace gr::nfdm;

class parsers_test : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(parsers_test);
    CPPUNIT_TEST(complex_numbers);
    CPPUNIT_TEST(json_as_people_write_it);
    CPPUNIT_TEST(damaged_files_are_refused_or_read);
    CPPUNIT_TEST_SUITE_END();

public:
    void complex_numbers()
    {
        CPPUNIT_ASSERT(parse_complex("-0.0300 + 0.2700i") == cdouble(-0.03, 0.27));
        CPPUNIT_ASSERT(parse_complex("(1e-2-5E+1j)") == cdouble(0.01, -50));
        CPPUNIT_ASSERT(parse_complex("1j") == j);
        for (const char* text :
             { "", "(", "1+", "1 2", "1j+2j", "nan", "1e999", "--1" }) {
            CPPUNIT_ASSERT_MESSAGE(text, !parse_complex(text));
        }
    }

    void json_as_people_write_it()
    {
        CPPUNIT_ASSERT_EQUAL(
            std::string(R"({"a":[1,",]//"]})"),
            strict_json("\xef\xbb\xbf{ // note\r\n\"a\": [1, \",]//\", /* x */ ], }"));
        CPPUNIT_ASSERT_EQUAL(std::string("[]"),
                             strict_json(std::string("\xff\xfe[\0]\0", 6)));
        CPPUNIT_ASSERT_EQUAL(std::string("[1]"), strict_json("[ // caf\xe9\r1]"));
        for (const auto& fault : { std::pair{ std::string(R"({"a":1,"a":2})"), "twice" },
                                   { std::string(100000, '['), "nested" },
                                   { "[\"\\udc00\"]", "surrogate" },
                                   { "[9e308]", "too big" },
                                   { "[1,\r\n2 3]", "line 2, column 3" },
                                   { "[,]", "not valid JSON" },
                                   { "/*", "not valid JSON" } }) {
            CPPUNIT_ASSERT(refusal([&] {
                               strict_json(fault.first);
                           }).find(fault.second) != std::string::npos);
        }
    }

    //! Any other exception fails the test, as does anything that a sanitizer sees.
    void damaged_files_are_refused_or_read()
    {
        const std::string text =
            alphabet(grid(32, -8, 8), { { { 0.5 * j }, { j } } }).to_json();
        const std::string other = link::load("link_1440km_nf3").to_json();
        std::size_t refused = 0;
        for (std::uint64_t i = 0; i < 2000; ++i) {
            std::string damaged = i % 2 == 0 ? text : other;
            damaged[random_word(1, i) % damaged.size()] =
                "0e9-,\"[}/\xff."[random_word(2, i) % 12];
            const auto read = [&] {
                return i % 2 == 0 ? alphabet::from_json(damaged).to_json()
                                  : link::from_json(damaged).to_json();
            };
            refused += refusal(read).empty() ? 0 : 1;
        }
        CPPUNIT_ASSERT(refused > 1000 && refused < 2000);
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(parsers_test);
