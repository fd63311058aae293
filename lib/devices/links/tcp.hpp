#pragma once

#include <memory>
#include <string>

#include "devices/links/link.hpp"

namespace emg::devices {

struct Address {
  std::string host;
  int port = 0;

  std::string text() const;
};

class TcpLink : public DescriptorLink {
 public:
  explicit TcpLink(File socket);
  void linger() override;
  std::string local_host() const;
  std::string peer_host() const;
};

// One attempt. It throws LinkLost if nobody answers in time.
std::unique_ptr<TcpLink> connect_tcp(const Address& address, double wait_s);

class TcpListener {
 public:
  explicit TcpListener(const Address& address);  // port 0 takes any free one

  const Address& address() const { return address_; }
  std::unique_ptr<TcpLink> accept(double wait_s);  // null if nobody came

 private:
  Address address_;
  File socket_;
};

}  // namespace emg::devices
