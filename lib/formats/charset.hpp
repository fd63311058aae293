#pragma once

#include <string>
#include <string_view>

#include "formats/bytes.hpp"

namespace emg::formats {

bool is_utf8(std::string_view text);

// The text itself if it is UTF-8; otherwise it is taken to be in `code_page`.
std::string as_utf8(std::string_view text, const std::string& code_page = "WINDOWS-1252");

// The name of the UTF-16 or UTF-32 form that a file with this start is in, with or without a mark; else empty.
std::string wide_encoding_of(std::string_view start);

// A stream in an encoding that iconv knows, as UTF-8.
Bytes recoded(Bytes bytes, const std::string& encoding);

// A small text file as UTF-8, without a byte-order mark and with LF line ends.
std::string read_small_text(const InputFile& file, std::size_t limit = std::size_t{16} << 20);

std::u16string to_utf16(std::string_view utf8);
std::string from_utf16(std::u16string_view text);

// The longest start of UTF-8 text that takes at most `bytes` bytes.
std::string_view utf8_prefix(std::string_view text, std::size_t bytes);

}  // namespace emg::formats
