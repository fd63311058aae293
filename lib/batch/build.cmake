emg_use_packages(nettle)
