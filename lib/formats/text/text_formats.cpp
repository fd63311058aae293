#include "formats/text/text_formats.hpp"

#include "formats/charset.hpp"
#include "formats/readers.hpp"

namespace emg::formats {

Contents tracks_of(const NumberTable& table, const std::vector<RatedColumn>& columns, std::string_view device) {
  std::vector<RatedColumn> filled;
  std::vector<double> rates_hz;
  for (const RatedColumn& column : columns) {
    if (column.column >= table.columns().size() || table.columns()[column.column].length == 0) continue;
    filled.push_back(column);
    rates_hz.push_back(column.rate_hz);
  }
  Contents contents{.cut = table.cut()};
  const auto groups = group_by_rate(rates_hz);
  for (const auto& group : groups) {
    Track& track = contents.tracks.emplace_back();
    std::vector<std::size_t> indices;
    std::int64_t rows = 0;
    for (const std::size_t i : group) {
      indices.push_back(filled[i].column);
      track.header.channels.push_back(filled[i].channel);
      const std::int64_t length = groups.size() == 1 ? table.rows() : table.columns()[filled[i].column].length;
      rows = std::max(rows, std::min(length, filled[i].most_samples));
    }
    track.header.rate_hz = checked_rate(filled[group.front()].rate_hz);
    track.header.start_s = filled[group.front()].start_s;
    if (!device.empty()) track.header.meta.set_text("device", device);
    if (groups.size() == 1) track.events = table.events();
    table.supply(track, indices, rows);
  }
  return contents;
}

bool is_text(std::string_view start, const InputFile& file) {
  if (start.empty() || file.extension() == "sig" || file.extension() == "raw") return false;
  const auto is_binary = [](unsigned char c) { return c < ' ' && (c < '\t' || c > '\r') && c != 0x1A; };
  if (wide_encoding_of(start).empty()) return std::ranges::none_of(start, is_binary);
  std::string unicode(256, '\0');
  unicode.resize(recoded(file.from(0), wide_encoding_of(start))->read(unicode));
  return std::ranges::none_of(unicode, is_binary);
}

Contents read_text(const InputFile& file, const ReadOptions& options) {
  TextHead head{file, options};
  for (const auto read : {read_emgworks, read_trigno, read_noraxon, read_vicon, read_opensignals, read_openbci,
                          read_labview, read_myosystem}) {
    if (std::optional<Contents> contents = read(head)) return std::move(*contents);
  }
  return read_plain_table(head);
}

}  // namespace emg::formats
