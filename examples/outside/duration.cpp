// Prints the duration of the stream on standard input.
#include <iostream>
#include <stream/reader.hpp>

int main() {
  emg::StreamReader in{emg::File::standard_input()};
  const std::int64_t end = emg::read_blocks(in, [](const emg::Block&) {});
  std::cout << static_cast<double>(end) / in.header().rate_hz << " s\n";
}
