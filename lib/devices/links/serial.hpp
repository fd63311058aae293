#pragma once

#include <optional>

#include "devices/links/link.hpp"

namespace emg::devices {

struct UsbId {
  int vendor = 0;
  int product = 0;

  std::string text() const { return vendor == 0 && product == 0 ? "" : fmt::format("{:04x}:{:04x}", vendor, product); }
  bool operator==(const UsbId&) const = default;
};

struct AttachedDevice {
  std::string port;  // a path, or BUS/ADDRESS for USB
  UsbId id;
  std::string description;
};

std::vector<AttachedDevice> serial_ports();

// The path of the one attached port with one of these ids, if there is one; several are a UsageError.
std::optional<std::string> find_serial_port(const std::vector<UsbId>& ids);

// Raw 8N1 without flow control, DTR high and RTS low, and with old input thrown away.
std::unique_ptr<Link> open_serial(const std::string& path, int baud);

// A device node that needs no baud rate, such as /dev/hidraw0.
std::unique_ptr<Link> open_device_node(const std::string& path);

}  // namespace emg::devices
