#pragma once

#include <string_view>
#include <vector>

#include "devices/links/serial.hpp"

namespace emg::devices {

// A USB id that points to a driver.
struct KnownUsbId {
  UsbId id;
  std::string_view driver;
  bool is_hid = false;
  bool is_generic = false;  // of a serial chip or board that other products use too
};

const std::vector<KnownUsbId>& known_usb_ids();

// The driver for --list: its name, with a question mark if the id proves nothing, or empty.
std::string likely_driver(UsbId id);

// The path of the one attached serial port that has an id of this driver's, generic ids left out.
std::optional<std::string> find_port_for(std::string_view driver);

}  // namespace emg::devices
