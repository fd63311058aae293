#include "driver_process.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstring>

#include "cli/converter.hpp"
#include "cli/signals.hpp"
#include "stream/error.hpp"

namespace emg::devices {

DriverProcess::DriverProcess(std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(), sibling_tool("emg-acquire"));
  std::vector<char*> argv(arguments.size() + 1);
  for (std::size_t i = 0; i < arguments.size(); ++i) argv[i] = arguments[i].data();
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  const int failure = ::posix_spawn(&pid_, argv[0], &actions, nullptr, argv.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (failure != 0) throw Error{"cannot start {}: {}", arguments[0], std::strerror(failure)};
}

DriverProcess::~DriverProcess() {
  if (pid_ == 0) return;
  ::kill(pid_, SIGKILL);
  ::waitpid(pid_, nullptr, 0);
}

bool DriverProcess::has_ended() {
  if (pid_ != 0 && ::waitpid(pid_, &status_, WNOHANG) == pid_) pid_ = 0;
  return pid_ == 0;
}

void DriverProcess::wait() {
  while (pid_ != 0 && ::waitpid(pid_, &status_, 0) < 0 && errno == EINTR) {
  }
  pid_ = 0;
  if (WIFSIGNALED(status_)) die_by_signal(WTERMSIG(status_));
  if (WEXITSTATUS(status_) != 0) throw ChildFailed{WEXITSTATUS(status_)};
}

}  // namespace emg::devices
