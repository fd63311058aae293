#pragma once

#include <functional>
#include <optional>

#include "devices/protocols/decoder.hpp"

// A sample on each line, as the Arduino Serial Plotter reads them.

namespace emg::devices {

// Values, each with its label or an empty one; or labels alone; or neither, for any other text.
struct PlotterLine {
  std::vector<std::string> labels;
  std::vector<double> values;
};

PlotterLine parse_plotter_line(std::string_view line);

// The labels of the columns, empty where the sketch gives none, once three lines running agree on them.
std::optional<std::vector<std::string>> survey_columns(std::string_view text);

// Gives f64. It drops the first line, which may be the end of one, and passes over messages. A damaged line is a gap.
class TextLineDecoder : public Decoder {
 public:
  explicit TextLineDecoder(std::vector<std::string> columns) : columns_{std::move(columns)} {}
  void feed(ByteView bytes, Sink& out) override;

 private:
  void take_line(std::string_view text, Sink& out);
  void emit(Sink& out);

  std::vector<std::string> columns_;
  std::string line_;
  bool is_first_line_ = true;
  bool has_told_of_text_ = false;
  std::int64_t position_ = 0;  // of values_
  std::vector<double> values_;
};

}  // namespace emg::devices
