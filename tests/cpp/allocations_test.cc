// SPDX-License-Identifier: GPL-3.0-or-later
#include "allocations.h"
#include "checks.h"
#include "kernels/tile.h"

#include <Eigen/Core>
#include <volk/volk_alloc.hh>

using namespace gr::nfdm;

class allocations_test : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(allocations_test);
    CPPUNIT_TEST(every_allocator_is_seen);
    CPPUNIT_TEST_SUITE_END();

    template <class Container>
    static std::size_t count_for()
    {
        const std::size_t before = allocations();
        const Container made(100);
        asm volatile("" : : "r"(made.data()) : "memory"); // or the compiler leaves it out
        return allocations() - before;
    }

public:
    void every_allocator_is_seen()
    {
        CPPUNIT_ASSERT(count_for<std::vector<float>>() > 0);
        CPPUNIT_ASSERT(count_for<std::vector<kernels::row>>() > 0);
#ifndef __SANITIZE_THREAD__ // GCC 12's does not report VOLK's aligned allocations
        CPPUNIT_ASSERT(count_for<volk::vector<float>>() > 0);
#endif
        CPPUNIT_ASSERT(count_for<Eigen::VectorXd>() > 0);
    }
};
CPPUNIT_TEST_SUITE_REGISTRATION(allocations_test);
