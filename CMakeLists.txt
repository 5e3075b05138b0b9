cmake_minimum_required(VERSION 3.20...4.0)
project(exactseg LANGUAGES CXX)

option(EXACTSEG_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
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

find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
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
target_compile_definitions(settings INTERFACE EIGEN_MPL2_ONLY EIGEN_DONT_PARALLELIZE)
if(NOT MSVC)
  target_compile_options(settings INTERFACE -Wall -Wextra -ffp-contract=fast)
endif()
if(EXACTSEG_SANITIZE)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_compile_options(settings INTERFACE ${sanitizers} -O1 -g1 -D_GLIBCXX_ASSERTIONS -UNDEBUG)
  target_link_options(settings INTERFACE ${sanitizers})
endif()

add_library(support OBJECT cpp/support/monitor.cpp cpp/support/processor.cpp)
target_link_libraries(support PUBLIC settings)

# The binders see no Eigen type, so one copy serves every instruction set.
add_library(binders OBJECT cpp/bindings/bind_posterior.cpp cpp/bindings/bind_model.cpp)
target_link_libraries(binders PUBLIC settings pybind11::module)

# Parsing Eigen is slow, so each group of sources is one translation unit.
function(add_group group)
  file(GLOB sources CONFIGURE_DEPENDS ${ARGN})
  set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${group})
  set(core_sources ${core_sources} ${sources} PARENT_SCOPE)
endfunction()
add_group(recursions cpp/prior/*.cpp cpp/recursion/*.cpp cpp/posterior/*.cpp cpp/summary/*.cpp)
add_group(far cpp/far/*.cpp)
add_group(polynomials cpp/models/paper/*.cpp cpp/models/regression/*.cpp)
add_group(models cpp/model/*.cpp cpp/models/*.cpp cpp/stream/*.cpp)

# Eigen fixes its vector width at compile time, so each instruction set is a module of its own.
function(add_core name)
  add_library(core_${name} OBJECT ${core_sources})
  target_link_libraries(core_${name} PUBLIC settings Eigen3::Eigen)
  target_compile_options(core_${name} PUBLIC ${ARGN})
  set_target_properties(core_${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  pybind11_add_module(_core_${name} cpp/bindings/core_module.cpp)
  target_link_libraries(_core_${name} PRIVATE core_${name} binders support)
  target_compile_definitions(
    _core_${name} PRIVATE EXACTSEG_MODULE=_core_${name}
    EXACTSEG_COMPILER="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}")
  install(TARGETS _core_${name} DESTINATION exactseg/_base)

  add_executable(kernels_${name} EXCLUDE_FROM_ALL bench/kernels.cpp)
  target_link_libraries(kernels_${name} PRIVATE core_${name} support)
  target_compile_definitions(kernels_${name} PRIVATE EXACTSEG_INSTRUCTION_SET="${name}")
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
  add_core(${name} ${flags_${name}})
endforeach()

pybind11_add_module(_portable cpp/bindings/portable_module.cpp)
file(GLOB sampler_sources CONFIGURE_DEPENDS cpp/sampler/*.cpp)
target_sources(_portable PRIVATE cpp/bindings/bind_sampler.cpp ${sampler_sources})
target_link_libraries(_portable PRIVATE settings support Eigen3::Eigen)
file(GLOB trend_sources CONFIGURE_DEPENDS cpp/trend/*.cpp)
target_sources(_portable PRIVATE cpp/bindings/bind_trend_filter.cpp ${trend_sources})
install(TARGETS _portable DESTINATION exactseg/_base)
