emg_use_packages(eigen3 fftw3f libhwy)
