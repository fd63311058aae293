#pragma once

#include <optional>

#include "stream/flow.hpp"

namespace emg {

// Keeps the samples whose time lies in [from_s, to_s). Positions begin again at 0, and start_s keeps time true.
class StretchStage : public Stage {
 public:
  StretchStage(const Header& in, std::optional<double> from_s, std::optional<double> to_s);

  void write(const Block& block) override;
  void write_events(std::span<const Event> events) override;
  void finish(std::int64_t end) override;
  bool satisfied() const override { return seen_ >= to_; }

 private:
  std::int64_t from_;
  std::int64_t to_;
  std::int64_t seen_ = 0;
};

}  // namespace emg
