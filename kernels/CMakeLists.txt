# A wheel carries the kernels of every problem's defaults. gpugrasp/problems/prebuild.py compiles them
# as they would be compiled at run time, and leaves alone those whose source has not changed.
cmake_minimum_required(VERSION 3.19)
project(gpugrasp LANGUAGES CXX)
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter)

# -S keeps any installed gpugrasp out of the build, so the translator is told where NumPy is.
execute_process(
  COMMAND ${Python_EXECUTABLE} -c "import numpy, pathlib; print(pathlib.Path(numpy.__file__).parents[1])"
  OUTPUT_VARIABLE packages OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)

set(prebuilt ${CMAKE_CURRENT_BINARY_DIR}/prebuilt)
add_custom_target(kernels ALL
  COMMAND ${CMAKE_COMMAND} -E env "CXX=\"${CMAKE_CXX_COMPILER}\" ${CMAKE_CXX_COMPILER_ARG1}"
          "PYTHONPATH=${packages}" ${Python_EXECUTABLE} -S -B -m gpugrasp.problems.prebuild ${prebuilt}
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/..
  VERBATIM)
install(DIRECTORY ${prebuilt} DESTINATION gpugrasp USE_SOURCE_PERMISSIONS)
