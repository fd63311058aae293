#include "formats/writers.hpp"

#include "stream/text.hpp"

namespace emg::formats {

const std::vector<Writer>& writers() {
  static const std::vector<Writer> all{
      {"otb+", "", "an OT BioLab+ archive with subject, markers and processed tracks", true, write_otb_plus},
      {"sig", "", "raw samples, and beside them the .xml that describes them", false, write_sig},
      {"edf", "", "EDF+, of 16 bits", true, write_edf},
      {"bdf", "", "BDF+, of 24 bits", true, write_bdf},
      {"bids", "", "a BIDS-EMG data set in the folder of -o, new or not", true, write_bids},
      {"wav", "", "WAV, of whole numbers where the samples are, and otherwise of floats", false, write_wav},
  };
  return all;
}

const Writer& find_writer(std::string_view format) {
  std::vector<std::string> names{"emgs", "csv", "tsv", "json", "table"};
  for (const Writer& writer : writers()) {
    if (writer.name == format || std::ranges::count(split(writer.extensions, ' '), format) > 0) return writer;
    names.emplace_back(writer.name);
  }
  throw UsageError{"cannot write the format '{}'; choose one with -t: {}", format, join(names, ", ")};
}

}  // namespace emg::formats
