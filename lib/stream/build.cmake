emg_use_packages(fmt libisal nlohmann_json)
set_source_files_properties(${CMAKE_CURRENT_LIST_DIR}/scaler.cpp PROPERTIES COMPILE_OPTIONS -O3)
