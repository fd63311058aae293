#include "devices/emulators/table.hpp"

#include "stream/selection.hpp"

namespace emg {

Address emulator_address(const Settings& settings, int fallback_port) {
  return {settings.text("host").value_or("127.0.0.1"), settings.integer("port", 0, 65535).value_or(fallback_port)};
}

std::size_t signal_count(const Header& input) { return analysed_channels(input).size(); }

std::string fitting_rate(const Header& input, const std::vector<double>& rates_hz) {
  constexpr double kNearEnough = 0.97;
  return fmt::format("{}", *std::lower_bound(rates_hz.begin(), rates_hz.end() - 1, kNearEnough * input.rate_hz));
}

const std::vector<EmulatorEntry>& emulator_table() {
  static const std::vector<EmulatorEntry> table{
      {"quattrocento", "listens on port 23456", quattrocento_emulator},
      {"biolab-light", "listens on port 31000, also for MATLAB clients; --rate, --channel-count, --refresh",
       biolab_light_emulator},
  };
  return table;
}

}  // namespace emg
