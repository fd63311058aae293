#pragma once

#include "devices/drivers/driver.hpp"

namespace emg {

Driver quattrocento_driver(const Settings& settings);
Driver biolab_light_driver(const Settings& settings);

}  // namespace emg
