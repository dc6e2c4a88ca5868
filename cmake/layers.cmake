# SPDX-License-Identifier: GPL-3.0-or-later
# What the library, the fuzzer and the ARM check share: how one folder of lib/ is built.
get_filename_component(nfdm_root ${CMAKE_CURRENT_LIST_DIR} DIRECTORY)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)

add_library(nfdm-settings INTERFACE)
target_include_directories(nfdm-settings INTERFACE ${nfdm_root}/include ${nfdm_root}/lib)
# Every ARM processor has NEON, so it needs no dispatch; Highway's would ask for the crypto
# extension, which some lack. The kernels keep vectors in structs, which rules out SVE.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(aarch64|arm)")
  target_compile_definitions(
    nfdm-settings INTERFACE HWY_COMPILE_ONLY_STATIC TOOLCHAIN_MISS_SYS_AUXV_H
                            "HWY_DISABLED_TARGETS=(HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128)")
elseif(NFDM_SKIP_SETS)
  list(TRANSFORM NFDM_SKIP_SETS PREPEND HWY_ OUTPUT_VARIABLE skipped)
  # The bits below that of AVX2 are AVX3 and its later variants, of which each release of Highway
  # names more.
  list(TRANSFORM skipped REPLACE "^HWY_AVX3$" "(HWY_AVX2-1)")
  list(JOIN skipped | skipped)
  set(nfdm_dispatch "HWY_DISABLED_TARGETS=(${skipped})")
endif()

# Makes the object library nfdm-<name> of the sources in a folder of lib, and in those below it.
function(nfdm_layer name folder)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${nfdm_root}/lib/${folder}/*.cc)
  add_library(nfdm-${name} OBJECT ${sources})
  target_link_libraries(nfdm-${name} PUBLIC nfdm-settings)
  # Nothing reads errno after a mathematical function, and setting it stops vectorisation.
  target_compile_options(nfdm-${name} PRIVATE -fno-math-errno)
  # These have no loop over a stream's samples, and gain nothing from a longer compile.
  if(name MATCHES "^(design|support)$")
    target_compile_options(nfdm-${name} PRIVATE $<$<CONFIG:Release>:-O2>)
  endif()
  if(name STREQUAL kernels)
    target_compile_definitions(nfdm-kernels PRIVATE ${nfdm_dispatch})
    # Clang takes many minutes to instrument the inlined loops. The fuzzer is after the parsers,
    # and GCC's sanitizers check the kernels.
    if(NFDM_SANITIZE MATCHES fuzzer)
      target_compile_options(nfdm-kernels PRIVATE -fno-sanitize=all)
    endif()
  endif()
  if(NFDM_UNITY)
    # Most of a file's time goes to the headers of Eigen, fmt and JSON, which a folder's files can
    # share.
    set_target_properties(nfdm-${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  endif()
endfunction()
