# SPDX-License-Identifier: GPL-3.0-or-later

# The first python3 on PATH (pyenv, conda) often cannot import what is needed, so try each.
set(needed numpy)
if(NFDM_BLOCKS)
  set(needed gnuradio.gr)
endif()
if(SKBUILD)
  set(NFDM_INTERPRETER ${Python_EXECUTABLE})
elseif(NOT NFDM_INTERPRETER)
  string(REPLACE ":" ";" folders "$ENV{PATH}")
  list(TRANSFORM folders APPEND /python3)
  foreach(candidate ${Python3_EXECUTABLE} ${PYTHON_EXECUTABLE} ${folders} /usr/bin/python3)
    execute_process(COMMAND ${candidate} -c "import ${needed}" RESULT_VARIABLE failed
                    OUTPUT_QUIET ERROR_QUIET)
    if(failed EQUAL 0)
      set(NFDM_INTERPRETER ${candidate} CACHE FILEPATH "The Python to build for" FORCE)
      break()
    endif()
  endforeach()
endif()
if(NOT NFDM_INTERPRETER)
  message(FATAL_ERROR "No python3 on PATH can import ${needed}. Name one with "
                      "-DNFDM_INTERPRETER=..., or build without it by -DNFDM_PYTHON=OFF.")
endif()
set(Python3_EXECUTABLE ${NFDM_INTERPRETER})
find_package(Python3 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
set(Python3_VERSION_MINOR ${Python3_VERSION_MINOR} PARENT_SCOPE)
if(SKBUILD) # The system's pybind11 may be too old for this Python's NumPy.
  execute_process(COMMAND ${NFDM_INTERPRETER} -m pybind11 --cmakedir OUTPUT_VARIABLE pybind11_DIR
                  OUTPUT_STRIP_TRAILING_WHITESPACE)
  find_package(pybind11 2.12 REQUIRED)
else()
  find_package(pybind11 REQUIRED)
endif()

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

# Some builds of GNU Radio, such as conda-forge's, take the compiler out of pybind11's ABI tag.
# Only modules with the same tag see each other's classes.
if(EXISTS ${Gnuradio_DIR}/GrPybind.cmake)
  file(STRINGS ${Gnuradio_DIR}/GrPybind.cmake blank_tag REGEX "PYBIND11_BUILD_ABI=\"\"")
  if(blank_tag)
    add_compile_definitions(PYBIND11_COMPILER_TYPE="" PYBIND11_BUILD_ABI="")
  endif()
endif()

# Builds and installs one package with its extension module. The build tree holds it in an
# importable form, as the module beside links to the sources.
function(nfdm_python_package path module library)
  set(package ${PROJECT_BINARY_DIR}/site/${path})
  file(MAKE_DIRECTORY ${package})
  file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/${path} ${path}/*)
  list(REMOVE_ITEM entries bindings __pycache__)
  foreach(entry ${entries})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${path}/${entry} ${package}/${entry} SYMBOLIC)
  endforeach()

  file(GLOB bindings CONFIGURE_DEPENDS ${path}/bindings/*.cc)
  Python3_add_library(${module} MODULE WITH_SOABI ${bindings})
  target_link_libraries(${module} PRIVATE ${library} pybind11::headers Boost::boost)
  target_include_directories(${module} PRIVATE nfdm/bindings ${PROJECT_SOURCE_DIR}/lib)
  target_compile_definitions(${module} PRIVATE NFDM_VERSION="${PROJECT_VERSION}")
  target_compile_options(${module} PRIVATE -O1) # glue gains nothing from a longer compile
  file(RELATIVE_PATH to_library ${full_site_dir}/${path} ${CMAKE_INSTALL_FULL_LIBDIR})
  set_target_properties(${module} PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package} UNITY_BUILD ON
                        UNITY_BUILD_BATCH_SIZE 0 INSTALL_RPATH "$ORIGIN/${to_library}")
  if(SKBUILD) # Until auditwheel copies the libraries in, they stay where the build found them.
    set_target_properties(${module} PROPERTIES INSTALL_RPATH "" INSTALL_RPATH_USE_LINK_PATH ON)
  endif()
  string(REPLACE / . name ${path}.${module})
  add_custom_command(
    TARGET ${module} POST_BUILD BYPRODUCTS ${package}/${module}.pyi
    COMMAND ${NFDM_INTERPRETER} ${PROJECT_SOURCE_DIR}/cmake/write_stubs.py
            ${PROJECT_BINARY_DIR}/site ${name} ${package}/${module}.pyi VERBATIM)
  install(FILES ${package}/${module}.pyi DESTINATION ${site_dir}/${path} COMPONENT python)
  add_dependencies(nfdm-python ${module})
  install(TARGETS ${module} DESTINATION ${site_dir}/${path} COMPONENT python)
  install(DIRECTORY ${path}/ DESTINATION ${site_dir}/${path} COMPONENT python
          PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)
endfunction()

add_custom_target(nfdm-python)
if(SKBUILD) # A wheel's module holds the library itself.
  nfdm_python_package(nfdm _nfdm nfdm-objects)
else()
  nfdm_python_package(nfdm _nfdm nfdm)
endif()
if(NFDM_BLOCKS)
  nfdm_python_package(gnuradio/nfdm _blocks gnuradio-nfdm)
  add_dependencies(_blocks _nfdm)
  # Without this file, an installed gr-nfdm would come before the build tree's, whatever
  # PYTHONPATH says.
  file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/site/gnuradio/__init__.py
       CONTENT "import pkgutil\n__path__ = pkgutil.extend_path(__path__, __name__)\n")
endif()

set(to_site ../site)
configure_file(gr-nfdm.in ${PROJECT_BINARY_DIR}/bin/gr-nfdm @ONLY)
file(RELATIVE_PATH to_site ${CMAKE_INSTALL_FULL_BINDIR} ${full_site_dir})
configure_file(gr-nfdm.in gr-nfdm @ONLY)

install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/gr-nfdm TYPE BIN)
