#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace emg {

// An ordered JSON object whose values rest as JSON text, so that users of a header need no JSON library.
class Attributes {
 public:
  using Entry = std::pair<std::string, std::string>;  // key, JSON text

  void set_text(std::string_view key, std::string_view text);
  void set_number(std::string_view key, double number);  // null if it is not finite
  void set_json(std::string_view key, std::string json);
  void erase(std::string_view key);

  // Each is empty where the key is absent or holds another type.
  std::optional<std::string> text(std::string_view key) const;
  std::optional<double> number(std::string_view key) const;
  std::optional<std::string> json(std::string_view key) const;

  bool empty() const { return entries_.empty(); }
  auto begin() const { return entries_.begin(); }
  auto end() const { return entries_.end(); }
  bool operator==(const Attributes&) const = default;

 private:
  std::vector<Entry> entries_;  // sorted by key
};

// Text as a JSON string, with its quotes. Bytes that are not UTF-8 become U+FFFD.
std::string json_quoted(std::string_view text);

}  // namespace emg
