#pragma once

#include "analysis/levels.hpp"
#include "analysis/quality/check.hpp"
#include "cli/table.hpp"

// What one pass over a recording tells.
class Survey : public emg::Sink {
 public:
  struct Section {
    std::string name;
    std::vector<std::string> columns;
    std::vector<emg::Row> rows{};
  };

  Survey(const emg::Header& header, bool with_levels, const std::optional<emg::QualityLimits>& limits);

  void write(const emg::Block& block) override;
  void write_events(std::span<const emg::Event> events) override;
  void finish(std::int64_t end) override;

  const emg::Header& header() const { return header_; }
  std::size_t failures() const;
  // Rows of a key and a value.
  Section summary() const;
  // One of summary, channels, grids, events, tracks, history and checks.
  Section section(const std::string& name) const;

 private:
  Section channels() const;
  Section grids() const;
  Section events() const;
  Section tracks() const;
  Section checks() const;

  emg::Header header_;
  std::optional<emg::Levels> levels_;
  std::optional<emg::QualityCheck> check_;
  std::vector<emg::Finding> findings_;
  std::vector<emg::Event> events_;
  emg::GapTracker tracker_;
  std::int64_t gaps_ = 0;
  std::int64_t samples_ = 0;
  std::int64_t end_ = 0;
};
