#include "devices/drivers/attached.hpp"

#include <algorithm>

namespace emg::devices {

const std::vector<KnownUsbId>& known_usb_ids() {
  static const std::vector<KnownUsbId> ids{{{0x2E73, 0x0001}, "spikerbox", true},
                                           {{0x2E73, 0x0002}, "spikerbox", true},
                                           {{0x2047, 0x03E0}, "spikerbox", true, true},
                                           {{0x2E73, 0x0004}, "spikerbox"},
                                           {{0x2E73, 0x0006}, "spikerbox"},
                                           {{0x2E73, 0x0007}, "spikerbox"},
                                           {{0x2E73, 0x0009}, "spikerbox"},
                                           {{0x2E73, 0x000D}, "spikerbox"},
                                           {{0x0403, 0x6015}, "spikerbox", false, true},
                                           {{0x2341, 0x0043}, "serial", false, true},
                                           {{0x2341, 0x8036}, "serial", false, true},
                                           {{0x0403, 0x6001}, "quattro", false, true},
                                           {{0x0483, 0x5740}, "duepro", false, true}};
  return ids;
}

std::string likely_driver(UsbId id) {
  const auto known = std::ranges::find(known_usb_ids(), id, &KnownUsbId::id);
  return known == known_usb_ids().end() ? "" : std::string{known->driver} + (known->is_generic ? "?" : "");
}

std::optional<std::string> find_port_for(std::string_view driver) {
  std::vector<UsbId> ids;
  for (const KnownUsbId& known : known_usb_ids()) {
    if (known.driver == driver && !known.is_generic) ids.push_back(known.id);
  }
  return find_serial_port(ids);
}

}  // namespace emg::devices
