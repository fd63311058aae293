#include "devices/drivers/table.hpp"

namespace emg {

const std::vector<DriverEntry>& driver_table() {
  static const std::vector<DriverEntry> table{
      {"quattrocento", "OT Bioelettronica Quattrocento, 120 to 408 channels; TCP", quattrocento_driver},
      {"biolab-light", "a Quattrocento or EMG-USB2+ relayed by OT BioLab Light; TCP", biolab_light_driver},
  };
  return table;
}

}  // namespace emg
