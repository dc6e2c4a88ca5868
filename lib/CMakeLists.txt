# SPDX-License-Identifier: GPL-3.0-or-later

target_link_libraries(
  nfdm-settings INTERFACE gnuradio::gnuradio-runtime gnuradio::gnuradio-fec Boost::boost
                          Eigen3::Eigen fmt::fmt
                          nlohmann_json::nlohmann_json PkgConfig::HWY ${FFTW_THREADS}
                          ${FFTWF_THREADS} PkgConfig::FFTW PkgConfig::NLOPT Threads::Threads)

# The objects serve the shared library, and the tests and benchmarks of its inner parts.
add_library(nfdm-objects INTERFACE)
target_link_libraries(nfdm-objects INTERFACE nfdm-settings)
foreach(layer support kernels nft channel signal model detect burst design blocks)
  add_subdirectory(${layer})
  target_sources(nfdm-objects INTERFACE $<TARGET_OBJECTS:nfdm-${layer}>)
endforeach()

add_library(gnuradio-nfdm SHARED)
target_link_libraries(gnuradio-nfdm PUBLIC gnuradio::gnuradio-runtime
                      PRIVATE $<BUILD_INTERFACE:nfdm-objects>)
target_include_directories(
  gnuradio-nfdm PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                       $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(gnuradio-nfdm PUBLIC cxx_std_17)
set_target_properties(gnuradio-nfdm PROPERTIES VERSION ${PROJECT_VERSION}
                      SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-nfdm)
include(CMakePackageConfigHelpers)
write_basic_package_version_file(gnuradio-nfdmConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(TARGETS gnuradio-nfdm EXPORT nfdm)
install(EXPORT nfdm FILE gnuradio-nfdmTargets.cmake NAMESPACE gnuradio:: DESTINATION ${config_dir})
install(FILES ${PROJECT_SOURCE_DIR}/cmake/gnuradio-nfdmConfig.cmake
              ${CMAKE_CURRENT_BINARY_DIR}/gnuradio-nfdmConfigVersion.cmake
        DESTINATION ${config_dir})
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
