# SPDX-License-Identifier: GPL-3.0-or-later

# The objects serve the shared library, and the tests and benchmarks of its inner parts.
file(GLOB sources CONFIGURE_DEPENDS */*.cc)
add_library(nfdm-objects OBJECT ${sources})
target_include_directories(nfdm-objects PUBLIC ${PROJECT_SOURCE_DIR}/include .)
target_link_libraries(
  nfdm-objects PUBLIC gnuradio::gnuradio-runtime Boost::boost Eigen3::Eigen fmt::fmt
                      nlohmann_json::nlohmann_json PkgConfig::HWY ${FFTW_THREADS}
                      ${FFTWF_THREADS} PkgConfig::FFTW Threads::Threads)
target_compile_definitions(nfdm-objects PUBLIC gnuradio_nfdm_EXPORTS)
# Every ARM processor has NEON, so it needs no dispatch; Highway's would ask for the crypto
# extension, which some lack. The kernels keep vectors in structs, which rules out SVE.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(aarch64|arm)")
  target_compile_definitions(
    nfdm-objects PUBLIC HWY_COMPILE_ONLY_STATIC TOOLCHAIN_MISS_SYS_AUXV_H
                        "HWY_DISABLED_TARGETS=(HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128)")
endif()
# GNU Radio's headers take far longer to compile than the blocks, so they are read once.
file(GLOB blocks blocks/*.cc)
set_source_files_properties(${blocks} PROPERTIES UNITY_GROUP blocks)
set_target_properties(nfdm-objects PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
# Nothing reads errno after a mathematical function, and setting it stops vectorisation.
target_compile_options(nfdm-objects PRIVATE -fno-math-errno)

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
