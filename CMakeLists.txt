cmake_minimum_required(VERSION 3.20...4.0)
project(exactseg LANGUAGES CXX)

option(EXACTSEG_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(EXACTSEG_WITHOUT_PYTHON "Build the core and tests/core_runner.cpp alone" OFF)
set(EXACTSEG_INSTRUCTION_SETS "baseline,avx2,avx512" CACHE STRING
    "The builds of the core on x86-64, separated by commas")

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
# Link-time optimisation could move code between instruction sets, and slows the build.
set(CMAKE_INTERPROCEDURAL_OPTIMIZATION OFF)

if(EXACTSEG_WITHOUT_PYTHON)
  find_package(Python REQUIRED COMPONENTS Interpreter)
else()
  find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED)
endif()
find_package(Threads REQUIRED)

# The build requirement cmeel-eigen unpacks beside the Python packages. A system Eigen serves too.
execute_process(
  COMMAND "${Python_EXECUTABLE}" -c
          "import sys, pathlib; print(*(pathlib.Path(p, 'cmeel.prefix').as_posix() for p in sys.path), sep=';', end='')"
  OUTPUT_VARIABLE eigen_hints)
find_package(Eigen3 3.4 CONFIG REQUIRED HINTS ${eigen_hints})

add_library(settings INTERFACE)
target_include_directories(settings INTERFACE cpp)
target_link_libraries(settings INTERFACE Threads::Threads)
# One alignment everywhere lets units built for different instruction sets share Eigen's matrices.
target_compile_definitions(
  settings INTERFACE EIGEN_MPL2_ONLY EIGEN_DONT_PARALLELIZE EIGEN_MAX_ALIGN_BYTES=64)
if(MSVC)
  target_compile_options(settings INTERFACE /bigobj) # the translation units are large
else()
  target_compile_options(settings INTERFACE -Wall -Wextra -ffp-contract=fast)
endif()
if(EXACTSEG_SANITIZE)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_compile_options(settings INTERFACE ${sanitizers} -O1 -g1 -D_GLIBCXX_ASSERTIONS -UNDEBUG)
  target_link_options(settings INTERFACE ${sanitizers})
endif()

# Parsing Eigen or pybind11 is slow, so each of these libraries is one translation unit.
function(add_unit name)
  file(GLOB sources CONFIGURE_DEPENDS ${ARGN})
  add_library(${name} OBJECT ${sources})
  target_link_libraries(${name} PUBLIC settings)
  set_target_properties(${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
endfunction()

# The recursions gain a tenth from -O3. Elsewhere it would only slow the build, and the bindings and
# the fallback for old processors need no more than -O1.
function(optimise target level)
  if(NOT MSVC AND NOT EXACTSEG_SANITIZE)
    target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O${level}>)
  endif()
endfunction()

# These gain little from wider registers, so one copy serves every instruction set. They may not
# use Row, whose layout depends on it.
file(GLOB scalar_sources CONFIGURE_DEPENDS cpp/prior/*.cpp)
foreach(name
    far/far_field far/shortcuts model/model_input
    models/paper/block_fit models/paper/paper_model models/paper/series
    posterior/fixed_count posterior/ladder posterior/map_search posterior/partition_prior
    posterior/table_law posterior/tilt_scan posterior/tilted_draws
    recursion/far_tiles summary/marginals summary/partition_fits summary/wide_window)
  list(APPEND scalar_sources "${PROJECT_SOURCE_DIR}/cpp/${name}.cpp")
endforeach()

add_unit(support cpp/support/*.cpp)
add_unit(scalar ${scalar_sources})
target_link_libraries(scalar PUBLIC Eigen3::Eigen)
target_compile_definitions(scalar PRIVATE EXACTSEG_SCALAR)
optimise(scalar 2)
add_unit(cross_checks cpp/sampler/*.cpp cpp/trend/*.cpp)

function(add_vector_unit name instruction_set level)
  file(GLOB sources CONFIGURE_DEPENDS ${ARGN})
  list(REMOVE_ITEM sources ${scalar_sources})
  add_unit(${name}_${instruction_set} ${sources})
  target_link_libraries(${name}_${instruction_set} PUBLIC Eigen3::Eigen)
  target_compile_options(${name}_${instruction_set} PRIVATE ${flags_${instruction_set}})
  if(instruction_set STREQUAL "baseline" AND "avx2" IN_LIST instruction_sets)
    set(level 1)
  endif()
  optimise(${name}_${instruction_set} ${level})
endfunction()

# Eigen fixes its vector width at compile time, so each instruction set is a module of its own.
function(add_core set)
  add_vector_unit(recursions ${set} 3 cpp/far/*.cpp cpp/model/*.cpp cpp/models/paper/*.cpp
                  cpp/posterior/*.cpp cpp/recursion/*.cpp cpp/signal/*.cpp cpp/summary/*.cpp)
  add_vector_unit(models ${set} 2 cpp/models/*.cpp cpp/models/regression/*.cpp cpp/stream/*.cpp)
  set(core recursions_${set} models_${set} scalar support)
  if(EXACTSEG_WITHOUT_PYTHON)
    add_executable(core_runner_${set} tests/core_runner.cpp)
    target_link_libraries(core_runner_${set} PRIVATE ${core})
    return()
  endif()

  pybind11_add_module(_core_${set} cpp/bindings/core_entry.cpp)
  target_link_libraries(_core_${set} PRIVATE ${core} core_bindings)
  target_compile_definitions(_core_${set} PRIVATE EXACTSEG_ENTRY=PyInit__core_${set})
  install(TARGETS _core_${set} DESTINATION exactseg/_base)

  add_executable(kernels_${set} EXCLUDE_FROM_ALL bench/kernels.cpp)
  target_link_libraries(kernels_${set} PRIVATE ${core})
  target_compile_options(kernels_${set} PRIVATE ${flags_${set}})
  target_compile_definitions(kernels_${set} PRIVATE EXACTSEG_INSTRUCTION_SET="${set}")
endfunction()

if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64|amd64" AND CMAKE_SIZEOF_VOID_P EQUAL 8
   AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  if(MSVC)
    set(flags_avx2 /arch:AVX2)
    set(flags_avx512 /arch:AVX512)
  else()
    # The generic tuning copies a Row in 16-byte pieces, which stalls the loads that follow.
    set(flags_avx2 -mavx2 -mfma -mtune=haswell)
    # GCC 12 warns about its own AVX-512 headers.
    set(flags_avx512 -mavx2 -mfma -mavx512f -mavx512dq -mavx512vl
        "$<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized$<SEMICOLON>-Wno-uninitialized>")
  endif()
  string(REPLACE "," ";" instruction_sets "${EXACTSEG_INSTRUCTION_SETS}")
else()
  set(instruction_sets baseline)
endif()
foreach(name IN LISTS instruction_sets)
  if(NOT name MATCHES "^(baseline|avx2|avx512)$")
    message(FATAL_ERROR "EXACTSEG_INSTRUCTION_SETS holds '${name}'. Use baseline, avx2 or avx512.")
  endif()
  add_core(${name})
endforeach()
if(EXACTSEG_WITHOUT_PYTHON)
  return()
endif()

add_unit(core_bindings cpp/bindings/bind_model.cpp cpp/bindings/bind_posterior.cpp
         cpp/bindings/core_module.cpp)
target_link_libraries(core_bindings PUBLIC pybind11::module)
target_compile_definitions(
  core_bindings PRIVATE EXACTSEG_COMPILER="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}")
optimise(core_bindings 1)

pybind11_add_module(_portable cpp/bindings/bind_sampler.cpp cpp/bindings/bind_trend_filter.cpp
                    cpp/bindings/portable_module.cpp)
set_target_properties(_portable PROPERTIES UNITY_BUILD ON)
target_link_libraries(_portable PRIVATE cross_checks support)
optimise(_portable 1)
install(TARGETS _portable DESTINATION exactseg/_base)
