# SPDX-License-Identifier: GPL-3.0-or-later
# The kernels and their test alone, which cross-compile without GNU Radio.
cmake_minimum_required(VERSION 3.18)
project(nfdm-kernels CXX)
include(../../cmake/layers.cmake)
nfdm_layer(kernels kernels)
add_executable(kernels-test ../cpp/main.cc ../cpp/kernels_test.cc)
target_link_libraries(kernels-test PRIVATE nfdm-kernels hwy cppunit)
