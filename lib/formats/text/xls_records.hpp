#pragma once

#include "formats/bytes.hpp"

namespace emg::formats {

// Throws unless the records of an .xls workbook follow each other to the end of its last sheet. FreeXL takes a broken
// chain for a shorter table, or crashes on it. Workbooks under 4096 bytes are not checked.
void check_xls_records(const InputFile& file);

}  // namespace emg::formats
