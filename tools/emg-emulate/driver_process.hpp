#pragma once

#include <sys/types.h>

#include <string>
#include <vector>

namespace emg::devices {

// emg-acquire as a child, which writes to our standard output.
class DriverProcess {
 public:
  explicit DriverProcess(std::vector<std::string> arguments);
  DriverProcess(const DriverProcess&) = delete;
  DriverProcess& operator=(const DriverProcess&) = delete;
  // Without wait(), the emulation has failed: the child is killed, so that its stream is left cut.
  ~DriverProcess();

  bool has_ended();
  void wait();  // throws if it failed

 private:
  pid_t pid_ = 0;
  int status_ = 0;
};

}  // namespace emg::devices
