cmake_minimum_required(VERSION 3.25)
project(emgtools VERSION 0.1.0 LANGUAGES C CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2")

option(EMG_WERROR "Treat warnings as errors" ON)
option(EMG_TESTS "Build the unit tests" ON)
set(EMG_SANITIZE "" CACHE STRING "address (with undefined behaviour, and the fuzzer; needs Clang) or thread")

# Fused multiply-adds are written out where they are wanted, so that every code path rounds alike.
add_compile_options(-Wall -Wextra -Wshadow -ffp-contract=off -fno-math-errno $<$<BOOL:${EMG_WERROR}>:-Werror>)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
  # GCC 12 raises these falsely inside std::string, std::optional and std::variant.
  add_compile_options(-Wno-restrict -Wno-maybe-uninitialized)
endif()
if(EMG_SANITIZE STREQUAL "address")
  add_compile_options(-O1 -g1 -fsanitize=address,undefined,fuzzer-no-link -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=address,undefined)
elseif(EMG_SANITIZE STREQUAL "thread")
  add_compile_options(-O1 -g1 -fsanitize=thread)
  add_link_options(-fsanitize=thread)
endif()
# There is one library, but a tool loads only the shared objects that its own code reaches.
add_link_options(LINKER:--as-needed)

find_program(CCACHE ccache)
if(CCACHE)
  set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} ${CCACHE})
endif()
find_program(MOLD mold)
if(MOLD)
  add_link_options(-fuse-ld=mold)
endif()

find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)

file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS lib/*.cpp)
add_library(emgtools STATIC ${library_sources})
target_include_directories(emgtools PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/lib>)
target_link_libraries(emgtools PUBLIC Threads::Threads)

# Makes libraries, by their pkg-config names, available to the whole project.
function(emg_use_packages)
  foreach(package IN LISTS ARGN)
    pkg_check_modules(${package} REQUIRED QUIET ${package})
    target_include_directories(emgtools SYSTEM PUBLIC ${${package}_INCLUDE_DIRS})
    target_link_libraries(emgtools PUBLIC ${${package}_LINK_LIBRARIES})
  endforeach()
endfunction()

# Each subject names its own libraries.
file(GLOB_RECURSE subjects CONFIGURE_DEPENDS lib/build.cmake)
foreach(subject IN LISTS subjects)
  include(${subject})
endforeach()

if(EMG_SANITIZE STREQUAL "address")
  # Arithmetic parses nothing, and the fuzzer's tracing would make it many times slower.
  file(GLOB arithmetic lib/dsp/*.cpp lib/analysis/decomposition/*.cpp)
  list(FILTER arithmetic EXCLUDE REGEX "/model.cpp$")
  set_property(SOURCE ${arithmetic} APPEND PROPERTY COMPILE_OPTIONS -fno-sanitize=fuzzer-no-link)
endif()

file(GLOB tool_mains CONFIGURE_DEPENDS tools/emg-*/main.cpp)
foreach(tool_main IN LISTS tool_mains)
  cmake_path(GET tool_main PARENT_PATH folder)
  cmake_path(GET folder FILENAME tool)
  file(GLOB tool_sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  add_executable(${tool} ${tool_sources})
  target_link_libraries(${tool} PRIVATE emgtools)
  set_target_properties(${tool} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
  list(APPEND tools ${tool})
endforeach()

add_custom_target(tools DEPENDS ${tools})

include(packaging/install.cmake)

if(EMG_TESTS)
  file(GLOB_RECURSE test_sources CONFIGURE_DEPENDS tests/unit/*.cpp)
  add_executable(unit-tests ${test_sources})
  target_include_directories(unit-tests PRIVATE tests/unit)
  target_compile_options(unit-tests PRIVATE -O0)  # the library under test is optimised; the tests compile quickly
  # Linking all of it shows a name that is defined twice.
  target_link_libraries(unit-tests PRIVATE $<LINK_LIBRARY:WHOLE_ARCHIVE,emgtools>)
endif()

if(EMG_TESTS)
  # Without libFuzzer, the fuzz targets replay what it has found.
  file(GLOB fuzz_sources CONFIGURE_DEPENDS tests/fuzz/*.cpp)
  add_executable(fuzz)
  if(EMG_SANITIZE STREQUAL "address")
    list(FILTER fuzz_sources EXCLUDE REGEX replay)
    target_link_options(fuzz PRIVATE -fsanitize=fuzzer)
  else()
    target_compile_options(fuzz PRIVATE -O0)
  endif()
  target_sources(fuzz PRIVATE ${fuzz_sources})
  target_link_libraries(fuzz PRIVATE emgtools)
endif()
