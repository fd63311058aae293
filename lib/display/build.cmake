# One source sees cairo's headers.
pkg_check_modules(cairo REQUIRED QUIET cairo)
target_link_libraries(emgtools PUBLIC ${cairo_LINK_LIBRARIES})
set_source_files_properties(lib/display/plot/cairo_page.cpp PROPERTIES INCLUDE_DIRECTORIES "${cairo_INCLUDE_DIRS}")

# The plain loops in this file are written for the compiler to vectorise.
set_source_files_properties(lib/display/plot/outline.cpp PROPERTIES COMPILE_OPTIONS "-O3;-fno-trapping-math")
