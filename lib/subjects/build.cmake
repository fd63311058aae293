emg_use_packages(sqlite3)
