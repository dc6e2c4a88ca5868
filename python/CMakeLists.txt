# SPDX-License-Identifier: GPL-3.0-or-later

# The first python3 on PATH (pyenv, conda) often cannot import GNU Radio, so try each.
if(NOT NFDM_INTERPRETER)
  string(REPLACE ":" ";" folders "$ENV{PATH}")
  list(TRANSFORM folders APPEND /python3)
  foreach(candidate ${Python3_EXECUTABLE} ${PYTHON_EXECUTABLE} ${folders} /usr/bin/python3)
    execute_process(COMMAND ${candidate} -c "from gnuradio import gr" RESULT_VARIABLE failed
                    OUTPUT_QUIET ERROR_QUIET)
    if(failed EQUAL 0)
      set(NFDM_INTERPRETER ${candidate} CACHE FILEPATH "A Python that imports GNU Radio" FORCE)
      break()
    endif()
  endforeach()
endif()
if(NOT NFDM_INTERPRETER)
  message(FATAL_ERROR "No python3 on PATH can import gnuradio. Name one with "
                      "-DNFDM_INTERPRETER=..., or build without it by -DNFDM_PYTHON=OFF.")
endif()
set(Python3_EXECUTABLE ${NFDM_INTERPRETER})
find_package(Python3 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
set(Python3_VERSION_MINOR ${Python3_VERSION_MINOR} PARENT_SCOPE)
find_package(pybind11 REQUIRED)

# Prefer a folder under the prefix that the interpreter searches already.
execute_process(
  COMMAND ${NFDM_INTERPRETER} -c "
import os, site, sys
prefix = os.path.join(os.path.abspath(sys.argv[1]), '')
known = [p[len(prefix):] for p in site.getsitepackages() if p.startswith(prefix + 'lib')]
print((known + ['lib/python%d.%d/site-packages' % sys.version_info[:2]])[0])" ${CMAKE_INSTALL_PREFIX}
  OUTPUT_VARIABLE site_dir OUTPUT_STRIP_TRAILING_WHITESPACE)
set(NFDM_PYTHON_DIR "" CACHE STRING "Where Python modules go; empty chooses by the prefix")
if(NFDM_PYTHON_DIR)
  set(site_dir ${NFDM_PYTHON_DIR})
endif()
get_filename_component(full_site_dir ${site_dir} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
file(RELATIVE_PATH to_library ${full_site_dir}/gnuradio/nfdm ${CMAKE_INSTALL_FULL_LIBDIR})

# The build tree holds an importable package: the module beside links to the sources.
set(package ${PROJECT_BINARY_DIR}/site/gnuradio/nfdm)
file(MAKE_DIRECTORY ${package})
# Without this, an installed gr-nfdm would come before it, whatever PYTHONPATH says.
file(CONFIGURE OUTPUT ${package}/../__init__.py
     CONTENT "import pkgutil\n__path__ = pkgutil.extend_path(__path__, __name__)\n")
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/nfdm nfdm/*)
list(REMOVE_ITEM entries bindings __pycache__)
foreach(entry ${entries})
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/nfdm/${entry} ${package}/${entry} SYMBOLIC)
endforeach()

file(GLOB bindings CONFIGURE_DEPENDS nfdm/bindings/*.cc)
Python3_add_library(_nfdm MODULE WITH_SOABI ${bindings})
target_link_libraries(_nfdm PRIVATE gnuradio-nfdm pybind11::headers)
target_compile_definitions(_nfdm PRIVATE NFDM_VERSION="${PROJECT_VERSION}")
# Some builds of GNU Radio, such as conda-forge's, take the compiler out of pybind11's ABI tag.
# Only a module with the same tag sees their classes.
if(EXISTS ${Gnuradio_DIR}/GrPybind.cmake)
  file(STRINGS ${Gnuradio_DIR}/GrPybind.cmake blank_tag REGEX "PYBIND11_BUILD_ABI=\"\"")
  if(blank_tag)
    target_compile_definitions(_nfdm PRIVATE PYBIND11_COMPILER_TYPE="" PYBIND11_BUILD_ABI="")
  endif()
endif()
target_compile_options(_nfdm PRIVATE -O1) # glue gains nothing from a longer compile
set_target_properties(_nfdm PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package} UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0
                                       INSTALL_RPATH "$ORIGIN/${to_library}")

set(to_site ../site)
configure_file(gr-nfdm.in ${PROJECT_BINARY_DIR}/bin/gr-nfdm @ONLY)
file(RELATIVE_PATH to_site ${CMAKE_INSTALL_FULL_BINDIR} ${full_site_dir})
configure_file(gr-nfdm.in gr-nfdm @ONLY)

install(TARGETS _nfdm DESTINATION ${site_dir}/gnuradio/nfdm)
install(DIRECTORY nfdm DESTINATION ${site_dir}/gnuradio
        PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)
install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/gr-nfdm TYPE BIN)
