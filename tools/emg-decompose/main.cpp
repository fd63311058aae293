#include <algorithm>

#include "analysis/decomposition/decompose.hpp"
#include "cli/progress.hpp"
#include "cli/tool.hpp"

namespace {

using namespace emg;
using namespace emg::decomposition;

struct Request {
  Settings settings;
  std::optional<Interval> band_hz;
  std::string mains = "auto";
};

void declare(Options& options, Request& request) {
  Acceptance& acceptance = request.settings.acceptance;
  options.interval("--band", "LO:HI", request.band_hz, parse_hertz, "the pass band (default: 20:450, also the highest)");
  options.choice("--mains", {"auto", "50", "60", "off"}, request.mains, "the interference to look for and remove");
  options.number("--rounds", "N", request.settings.rounds, "the most rounds of search and peel-off");
  options.number("--starts", "N", request.settings.starts, "the candidates that a round starts");
  options.number("--min-accuracy", "SHARE", acceptance.least_accuracy, "the least estimated accuracy of a unit",
                 Bound::kNotNegative);
  options.number("--min-sil", "SIL", acceptance.least_sil, "the least silhouette", Bound::kNotNegative);
  options.number("--min-pnr", "DB", acceptance.least_pnr_db, "the least pulse-to-noise ratio", Bound::kNotNegative);
  options.number("--max-cov", "PERCENT", acceptance.most_cov_isi_percent, "the most variation of the intervals");
  options.number("--min-discharges", "N", acceptance.fewest_discharges, "the fewest discharges");
  options.flag("--keep-doubtful", acceptance.keeps_doubtful, "also give the units that fail these tests, marked");
  options.number("--threads", "N", request.settings.threads, "0 for one on each core", Bound::kNotNegative);
  options.example("emg-decompose -i trial.otb+ -o trial.units.emgs");
  options.example("emg-decompose -i trial.otb+ | emg-units summary");
}

Settings settings_of(const Request& request, const Tool& tool) {
  Settings settings = request.settings;
  if (settings.acceptance.least_accuracy > 1 || settings.acceptance.least_sil > 1) {
    throw UsageError{"--min-accuracy and --min-sil lie between 0 and 1"};
  }
  if (settings.starts > 480) throw UsageError{"--starts is at most 480; more --rounds search longer"};
  if (const auto band = request.band_hz) {
    if (band->from < 1 || band->from > 300) throw UsageError{"--band must begin between 1 and 300 Hz"};
    settings.conditioning.low_hz = band->from;
    settings.conditioning.high_hz = std::min(band->to, kWorkingBandHz);
  }
  settings.conditioning.removes_mains = request.mains != "off";
  settings.conditioning.mains_hz = to_number(request.mains);
  settings.seed = tool.seed();
  settings.say = tool.sayer();
  return settings;
}

void decompose_input(Tool& tool, const Request& request) {
  Settings settings = settings_of(request, tool);
  auto in = tool.open_input();
  const auto groups = groups_of(in->header(), units::emg_channels(in->header(), tool.channel_list()));
  const units::PassedRecording recording{*in};
  in.reset();
  Progress progress{"decomposing"};
  settings.progress = [&](double share) { progress.update(share); };
  const Decomposition result = decompose(recording, groups, settings);
  Progress::clear();
  const units::UnitLayout layout{recording.header(), result.units};
  recording.write_with(layout, result.units, *tool.open_output(layout.header()));
}

}  // namespace

int main(int argc, char** argv) {
  Tool tool{"emg-decompose", "find the motor units in high-density EMG"};
  Request request;
  declare(tool.options(), request);
  tool.takes_channels("the channels to decompose (default: the EMG)");
  tool.takes_seed();
  tool.takes_input();
  tool.writes_stream();
  return tool.run(argc, argv, [&] { decompose_input(tool, request); });
}
