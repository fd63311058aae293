emg_use_packages(fftw3f fftw3 libhwy)

# The plain loops in this file are written for the compiler to vectorise, once for each SIMD target.
set_source_files_properties(lib/dsp/lanes.cpp PROPERTIES COMPILE_OPTIONS "-O3;-fno-trapping-math")
