// SPDX-License-Identifier: GPL-3.0-or-later
#include "checks.h"
#include "dsp/sample_history.h"
#include "support/task_queue.h"

#include <numeric>

using namespace gr::nfdm;

class task_queue_test : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(task_queue_test);
    CPPUNIT_TEST(a_dropped_task_never_starts);
    CPPUNIT_TEST(tasks_read_a_history_while_it_moves);
    CPPUNIT_TEST_SUITE_END();

    void a_dropped_task_never_starts()
    {
        std::vector<std::uint64_t> ran;
        task_queue queue(1, [&](std::uint64_t number, std::size_t /*member*/) {
            ran.push_back(number);
        });
        for (int i = 0; i < 4; ++i) {
            queue.push();
        }
        queue.drop(0);
        CPPUNIT_ASSERT(!queue.is_done(2));
        queue.finish(2);
        CPPUNIT_ASSERT(queue.is_done(2) && !queue.is_done(3));
        CPPUNIT_ASSERT((ran == std::vector<std::uint64_t>{ 1, 2 }));
    }

    //! Every sample of piece n has the value n + 1, and task n sums that piece.
    void tasks_read_a_history_while_it_moves()
    {
        constexpr std::size_t piece = 1000;
        constexpr std::size_t pieces = 500;
        constexpr std::size_t depth = 5;
        sample_history input(depth * piece + 7, 1, false, true);
        std::vector<sample_history> views(depth, sample_history(0));
        std::vector<float> sums(pieces);
        task_queue queue(3, [&](std::uint64_t n, std::size_t /*member*/) {
            std::vector<cfloat> own(piece);
            views[n % depth].read(
                static_cast<std::int64_t>(n * piece), piece, own.data());
            sums[n] = std::accumulate(own.begin(), own.end(), cfloat()).real();
        });
        for (std::size_t n = 0; n < pieces + depth; ++n) {
            if (n >= depth) {
                const std::size_t oldest = n - depth;
                queue.finish(oldest);
                CPPUNIT_ASSERT_EQUAL(static_cast<float>((oldest + 1) * piece),
                                     sums[oldest]);
                input.release(static_cast<std::int64_t>((oldest + 1) * piece));
            }
            if (n < pieces) {
                const std::vector<cfloat> x(piece, static_cast<float>(n + 1));
                const std::size_t taken = input.append(x.data(), piece);
                CPPUNIT_ASSERT_EQUAL(piece,
                                     taken + input.append(x.data(), piece - taken));
                views[n % depth].share(input);
                queue.push();
            }
        }
    }
};
CPPUNIT_TEST_SUITE_REGISTRATION(task_queue_test);
