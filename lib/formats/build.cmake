emg_use_packages(pugixml zlib expat freexl xlsxwriter)

# As shared objects, matio, HDF5 and libarchive bring in curl, TLS, Kerberos and ICU, and every start of emg-convert
# takes 25 ms longer. From their static archives only the code that is used gets linked.
option(EMG_STATIC_FORMAT_LIBRARIES "Link matio, HDF5 and libarchive statically where that is possible" ON)
set(format_archives "")
if(EMG_STATIC_FORMAT_LIBRARIES)
  foreach(name matio hdf5_serial sz aec archive nettle lzma zstd lz4 bz2)
    find_library(${name}_ARCHIVE lib${name}.a)
    list(APPEND format_archives ${${name}_ARCHIVE})
  endforeach()
endif()
if(format_archives AND NOT format_archives MATCHES NOTFOUND)
  pkg_check_modules(hdf5 REQUIRED QUIET hdf5-serial)
  target_include_directories(emgtools SYSTEM PUBLIC $<BUILD_INTERFACE:${hdf5_INCLUDE_DIRS}>)
  target_link_libraries(emgtools PUBLIC ${format_archives} ${zlib_LINK_LIBRARIES})
else()
  emg_use_packages(matio hdf5 libarchive)
endif()

# The plain loops in these files are written for the compiler to vectorise.
set_source_files_properties(lib/formats/spooled_track.cpp lib/formats/otb/sig_writer.cpp
                            PROPERTIES COMPILE_OPTIONS "-O3;-fno-trapping-math")
