# SPDX-License-Identifier: GPL-3.0-or-later
# Finds the libraries of the core, and names all that are missing at once.

# pip builds with the compiler and the search paths of the system, even in a conda environment.
if(SKBUILD AND DEFINED ENV{CONDA_PREFIX} AND EXISTS $ENV{CONDA_PREFIX}/lib/pkgconfig/libhwy.pc)
  list(APPEND CMAKE_PREFIX_PATH $ENV{CONDA_PREFIX})
endif()

find_package(Threads REQUIRED)
find_package(Volk QUIET)
find_package(Boost 1.70 QUIET)
find_package(Eigen3 QUIET NO_MODULE) # with a version given, Eigen 5 would refuse
if(Eigen3_FOUND AND Eigen3_VERSION VERSION_LESS 3.4)
  message(FATAL_ERROR "Eigen 3.4 or later is needed, but ${Eigen3_VERSION} was found.")
endif()
find_package(fmt QUIET)
find_package(nlohmann_json 3.9 QUIET)
find_package(PkgConfig QUIET)
if(PkgConfig_FOUND)
  pkg_check_modules(HWY IMPORTED_TARGET libhwy>=1.0.3)
  pkg_check_modules(FFTW IMPORTED_TARGET fftw3>=3.3.9 fftw3f>=3.3.9)
  pkg_check_modules(NLOPT IMPORTED_TARGET nlopt>=2.6)
  pkg_check_modules(RapidJSON IMPORTED_TARGET RapidJSON>=1.1)
endif()

set(missing "")
foreach(library Volk Boost Eigen3 fmt nlohmann_json PkgConfig HWY FFTW NLOPT RapidJSON)
  if(NOT ${library}_FOUND)
    list(APPEND missing ${library})
  endif()
endforeach()
if(missing)
  list(JOIN missing ", " missing)
  message(FATAL_ERROR "These libraries are missing or too old: ${missing}.\n"
          "On Debian or Ubuntu, install:\n"
          "  pkg-config libboost-dev libeigen3-dev libfftw3-dev libfmt-dev libhwy-dev libnlopt-dev\n"
          "  nlohmann-json3-dev rapidjson-dev, and libvolk2-dev or libvolk-dev\n"
          "From conda-forge, install:\n"
          "  cxx-compiler pkg-config libboost-headers eigen fftw fmt libhwy nlopt nlohmann_json\n"
          "  rapidjson volk")
endif()
find_library(FFTW_THREADS fftw3_threads HINTS ${FFTW_LIBRARY_DIRS} REQUIRED)
find_library(FFTWF_THREADS fftw3f_threads HINTS ${FFTW_LIBRARY_DIRS} REQUIRED)
