emg_use_packages(libserialport libusb-1.0 pugixml tomlplusplus)
set_source_files_properties(${CMAKE_CURRENT_LIST_DIR}/setup_file.cpp PROPERTIES COMPILE_DEFINITIONS TOML_HEADER_ONLY=0)
