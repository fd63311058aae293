// The commands that set two results side by side.
#include <algorithm>
#include <cmath>

#include "analysis/units/matching.hpp"
#include "analysis/units/unit_text.hpp"
#include "commands.hpp"
#include "stream/frame.hpp"

namespace emg::units {
namespace {

constexpr std::size_t kMostPairs = 1 << 20;

struct Request {
  std::vector<std::string> files{};
  double least = 0;
  double tolerance_s = 0.0005;
  double longest_lag_s = 0.05;
};

// With one file, the tool's input is the first result; an empty path stands for it.
std::array<std::string, 2> paths_of(const Tool& tool, const Request& request) {
  if (request.least > 1) throw UsageError{"the least agreement or similarity lies between 0 and 1"};
  if (request.files.size() == 1) return {tool.input_path(), request.files[0]};
  if (request.files.size() == 2 && tool.input_path().empty()) return {request.files[0], request.files[1]};
  throw UsageError{"name two results: two files, or one beside the input"};
}

struct Result {
  std::vector<Cell> names{};
  std::vector<Discharges> discharges{};
  std::optional<Header> header{};  // a list has none, and counts the other result's samples
};

std::optional<std::string> text_of_list(const std::string& path) {
  if (path.empty() || path == "-") return std::nullopt;
  const File file = File::open(path);
  if (!file.size()) return std::nullopt;
  std::string start(4096, '\0');
  start.resize(file.read_at(0, std::as_writable_bytes(std::span{start})));
  if (start.starts_with(kStreamMagic) || !is_discharge_list(start)) return std::nullopt;
  protect_input(path);
  return file.read_text(kMostTextBytes);
}

Result read_result(Tool& tool, const std::string& path) {
  Result result;
  if (const auto text = text_of_list(path)) {
    for (ListedUnit& unit : parse_discharge_list(*text, path)) {
      const auto number = to_integer(unit.name);
      result.names.push_back(number ? Cell{*number} : Cell{unit.name});
      result.discharges.push_back(std::move(unit.discharges));
    }
    return result;
  }
  UnitData data = read_units(*open_units(tool, path));
  result.header = data.header;
  for (MotorUnit& unit : data.units) {
    result.names.emplace_back(unit.number);
    result.discharges.push_back(std::move(unit.discharges));
  }
  return result;
}

// In samples of `base`.
std::vector<std::vector<double>> times_of(const Result& result, const Header& base) {
  const Header& own = result.header ? *result.header : base;
  std::vector<std::vector<double>> times;
  for (const Discharges& discharges : result.discharges) {
    times.emplace_back();
    for (const std::int64_t at : discharges) {
      times.back().push_back((own.start_s - base.start_s) * base.rate_hz +
                             static_cast<double>(at) * (base.rate_hz / own.rate_hz));
    }
  }
  return times;
}

void compare(Tool& tool, const Request& request) {
  if (request.longest_lag_s > 1 || request.tolerance_s > 0.05)
    throw UsageError{"--max-lag is at most 1 s, and --tolerance 50 ms"};
  const auto paths = paths_of(tool, request);
  const Result first = read_result(tool, paths[0]);
  const Result second = read_result(tool, paths[1]);
  const Header base = first.header.value_or(second.header.value_or(Header{tool.import_options().rate_hz.value_or(0)}));
  if (base.rate_hz == 0) throw UsageError{"two lists of discharges do not say their sampling rate; give --rate"};
  if (first.names.size() * second.names.size() > kMostPairs) {
    throw Error{"{} and {} units are too many to compare", first.names.size(), second.names.size()};
  }
  const auto left = times_of(first, base);
  const auto right = times_of(second, base);
  const double tolerance = request.tolerance_s > 0 ? std::max(1.0, std::round(request.tolerance_s * base.rate_hz)) : 0;
  const auto between = [&](std::size_t one, std::size_t other) {
    return agreement_of(left[one], right[other], tolerance, request.longest_lag_s * base.rate_hz);
  };
  Scores scores(left.size());
  for (std::size_t one = 0; one < left.size(); ++one) {
    for (std::size_t other = 0; other < right.size(); ++other) scores[one].push_back(between(one, other).rate);
  }

  Table table = tool.open_table({"unit_a", "unit_b", "agreement", "common", "only_a", "only_b", "lag_s"});
  const auto chosen = partners(scores, request.least);
  for (std::size_t one = 0; one < left.size(); ++one) {
    if (const auto other = chosen[one]) {
      const Agreement found = between(one, *other);
      table.add({first.names[one], second.names[*other], found.rate, found.common, left[one].size() - found.common,
                 right[*other].size() - found.common, found.lag / base.rate_hz});
    } else {
      table.add({first.names[one], {}, {}, {}, left[one].size(), {}, {}});
    }
  }
  for (std::size_t other = 0; other < right.size(); ++other) {
    if (std::count(chosen.begin(), chosen.end(), other) == 0)
      table.add({{}, second.names[other], {}, {}, {}, right[other].size(), {}});
  }
  table.finish();
}

Templates read_templates(Tool& tool, const std::string& path) {
  const auto in = open_units(tool, path);
  TemplateAverager averager{in->header(), template_channels(tool, in->header()), kTrackingWindowS};
  read_units(*in, {}, [&](const Block& block) { averager.add(block); });
  return averager.result();
}

void track(Tool& tool, const Request& request) {
  const auto paths = paths_of(tool, request);
  const Templates first = read_templates(tool, paths[0]);
  const Scores scores = similarities(first, read_templates(tool, paths[1]));
  Table table = tool.open_table({"unit_a", "unit_b", "similarity"});
  const auto chosen = partners(scores, request.least);
  for (std::size_t unit = 0; unit < chosen.size(); ++unit) {
    if (const auto other = chosen[unit]) table.add({unit + 1, *other + 1, static_cast<float>(scores[unit][*other])});
  }
  table.finish();
}

}  // namespace

Work compare_command(Tool& tool, Options& options) {
  const auto request = std::make_shared<Request>(Request{.least = 0.3});
  options.texts("FILE", "", request->files, "two results, or one beside the input; also CSV with unit and sample");
  options.seconds("--tolerance", request->tolerance_s, "how far apart discharges may be", Bound::kNotNegative);
  options.seconds("--max-lag", request->longest_lag_s, "the longest constant lag", Bound::kNotNegative);
  options.number("--min-agreement", "SHARE", request->least, "the least agreement of a pair", Bound::kNotNegative);
  return [&tool, request] { compare(tool, *request); };
}

Work track_command(Tool& tool, Options& options) {
  const auto request = std::make_shared<Request>(Request{.least = 0.8});
  options.texts("FILE", "", request->files, "two decomposed recordings, or one beside the input");
  options.number("--min-similarity", "SHARE", request->least, "the least similarity of a pair", Bound::kNotNegative);
  return [&tool, request] { track(tool, *request); };
}

}  // namespace emg::units
