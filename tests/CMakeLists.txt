# SPDX-License-Identifier: GPL-3.0-or-later
pkg_check_modules(CPPUNIT IMPORTED_TARGET cppunit)
if(NOT CPPUNIT_FOUND)
  message(STATUS "CppUnit was not found, so the C++ tests are left out")
  return()
endif()

file(GLOB sources CONFIGURE_DEPENDS cpp/*.cc)
add_executable(nfdm-tests ${sources})
target_link_libraries(nfdm-tests PRIVATE nfdm-objects gnuradio::gnuradio-blocks PkgConfig::CPPUNIT)
target_compile_options(nfdm-tests PRIVATE -O1)

list(FILTER sources INCLUDE REGEX "_test\\.cc$")
foreach(source ${sources})
  get_filename_component(suite ${source} NAME_WE)
  add_test(NAME ${suite} COMMAND nfdm-tests ${suite})
  set_tests_properties(${suite} PROPERTIES TIMEOUT 600)
endforeach()

# docs/architecture.md has the command.
if(NFDM_SANITIZE MATCHES fuzzer)
  add_executable(nfdm-fuzz fuzz/parsers.cc)
  target_link_libraries(nfdm-fuzz PRIVATE nfdm-objects)
  target_link_options(nfdm-fuzz PRIVATE -fsanitize=fuzzer)
endif()
