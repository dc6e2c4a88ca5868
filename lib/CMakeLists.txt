# SPDX-License-Identifier: GPL-3.0-or-later
target_link_libraries(
  nfdm-settings INTERFACE Boost::boost Eigen3::Eigen fmt::fmt nlohmann_json::nlohmann_json
                          PkgConfig::HWY ${FFTW_THREADS} ${FFTWF_THREADS} PkgConfig::FFTW
                          PkgConfig::NLOPT PkgConfig::RapidJSON Threads::Threads Volk::volk)

# The objects serve the shared library, and the tests and benchmarks of its inner parts.
add_library(nfdm-objects INTERFACE)
target_link_libraries(nfdm-objects INTERFACE nfdm-settings)
# Each folder includes only those before it.
foreach(folder support kernels dsp nft modulation channel measure detect schemes/solitons
               schemes/carriers schemes/qam recovery fec modem design)
  get_filename_component(name ${folder} NAME)
  nfdm_layer(${name} ${folder})
  target_sources(nfdm-objects INTERFACE $<TARGET_OBJECTS:nfdm-${name}>)
endforeach()
target_sources(nfdm-qam PRIVATE schemes/catalogue.cc) # It lists all schemes.

set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake)
include(CMakePackageConfigHelpers)

# Gives a library its version, and installs it with a CMake package of the same name.
function(nfdm_publish library namespace)
  set_target_properties(${library} PROPERTIES VERSION ${PROJECT_VERSION} INSTALL_RPATH $ORIGIN
                        SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
  write_basic_package_version_file(${library}ConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
  install(TARGETS ${library} EXPORT ${library} LIBRARY ${ARGN})
  install(EXPORT ${library} FILE ${library}Targets.cmake NAMESPACE ${namespace}::
          DESTINATION ${config_dir}/${library})
  install(FILES ${PROJECT_SOURCE_DIR}/cmake/${library}Config.cmake
                ${CMAKE_CURRENT_BINARY_DIR}/${library}ConfigVersion.cmake
          DESTINATION ${config_dir}/${library})
endfunction()

add_library(nfdm SHARED)
target_link_libraries(nfdm PRIVATE $<BUILD_INTERFACE:nfdm-objects>)
target_include_directories(nfdm PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                       $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(nfdm PUBLIC cxx_std_17)
nfdm_publish(nfdm nfdm)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})

if(NFDM_BLOCKS)
  nfdm_layer(blocks blocks)
  target_link_libraries(nfdm-blocks PUBLIC gnuradio::gnuradio-runtime)
  add_library(gnuradio-nfdm SHARED)
  target_link_libraries(gnuradio-nfdm PUBLIC nfdm gnuradio::gnuradio-runtime
                        PRIVATE $<BUILD_INTERFACE:nfdm-blocks>)
  # A program that links with -lgnuradio-nfdm alone also needs libnfdm. The linker does not look
  # into a library's dependencies, so the usual symbolic link is a script that names both.
  nfdm_publish(gnuradio-nfdm gnuradio NAMELINK_SKIP)
  file(GENERATE OUTPUT linker_script CONTENT
       "INPUT($<TARGET_SONAME_FILE_NAME:gnuradio-nfdm> $<TARGET_SONAME_FILE_NAME:nfdm>)\n")
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/linker_script TYPE LIB RENAME libgnuradio-nfdm.so)
endif()
