#pragma once

#include "devices/links/serial.hpp"

namespace emg::devices {

struct UsbEndpoints {
  int interface = 0;
  int in = 0x81;
  int out = 0x01;
  bool interrupt = false;  // otherwise bulk
  int transfer_bytes = 16384;
  int queued_transfers = 8;  // so that the device is served while this process is not
};

std::vector<AttachedDevice> usb_devices();

// VENDOR:PRODUCT in hexadecimal, or a UsageError.
UsbId parse_usb_id(std::string_view text);

// The first attached device with this id.
std::unique_ptr<Link> open_usb(UsbId id, const UsbEndpoints& endpoints);

}  // namespace emg::devices
