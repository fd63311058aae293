emg_use_packages(eigen3)
