# SPDX-License-Identifier: GPL-3.0-or-later
find_package(benchmark REQUIRED)
add_executable(nfdm-bench kernels.cc)
target_link_libraries(nfdm-bench PRIVATE nfdm-objects benchmark::benchmark_main)
