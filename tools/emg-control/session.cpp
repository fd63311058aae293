#include <set>

#include "commands.hpp"
#include "stream/stretch.hpp"

namespace emg::control {
namespace {

// Gives each cue when the stream reaches its time.
class Prompter : public Stage {
 public:
  Prompter(const Header& in, const std::vector<Cue>& cues, const Tool& tool) : Stage{in}, cues_{cues}, tool_{tool} {}

  void write(const Block& block) override {
    for (; header_.live && given_ < cues_.size() && header_.samples_in(cues_[given_].from_s) < block.end(); ++given_) {
      tool_.say(fmt::format("[{:3.0f} s left] {}", cues_.back().to_s - cues_[given_].from_s, cues_[given_].prompt));
    }
    next().write(block);
  }
  void write_events(std::span<const Event> /*events*/) override {}

 private:
  const std::vector<Cue>& cues_;
  const Tool& tool_;
  std::size_t given_ = 0;
};

void follow_cues(const Tool& tool, Source& in, const std::vector<Cue>& cues, Spool& recording) {
  const Header& header = in.header();
  const double length_s = cues.back().to_s;
  StretchStage until_done{header, std::nullopt, header.start_s + length_s};
  Prompter prompter{header, cues, tool};
  until_done.connect(prompter);
  prompter.connect(recording);
  while (!(header.live && until_done.satisfied()) && in.step(until_done)) {
  }
  if (recording.end() + 1 < header.samples_in(length_s)) {
    throw Error{"the input ended after {:.1f} of the {:.1f} s that the cues take; nothing was written",
                static_cast<double>(recording.end()) / header.rate_hz, length_s};
  }
  recording.write_events(events_of(cues, header));
  if (header.live) tool.say("Done. Relax.");
}

}  // namespace

void SessionOptions::declare_labels(Options& options) {
  options
      .custom(
          "--label", "NAME=WHERE", [this](const std::string& text) { labelling.labels.push_back(parse_label(text)); },
          "name a stretch, as fist=5:10, or the events with a label, as fist=3; repeat it (default: all events)")
      .repeatable();
  options.seconds("--hold", pace.hold_s, "the length of a cue, and of an event that has none");
  options.seconds("--trim", labelling.trim_s, "leave out so much at each end of a stretch", Bound::kNotNegative);
}

void SessionOptions::declare_guide(Options& options) {
  options.flag("--guided", guided, "label a stored recording by the cues, as a live one is");
  options.text("--movements", "LIST", movements, "the movements to ask for, or none");
  options.number("--repetitions", "N", pace.repetitions, "how often to ask for each");
  options.seconds("--pause", pace.pause_s, "the time between two cues");
  options.text("--save", "FILE", save_path, "also write the recording, with the cues as events");
}

std::vector<std::string> SessionOptions::movement_names() const {
  constexpr std::size_t kMostRepetitions = 100;
  if (pace.repetitions > kMostRepetitions) throw UsageError{"--repetitions must be at most {}", kMostRepetitions};
  if (movements == "none") return {};
  std::vector<std::string> names = split(movements, ',');
  std::set<std::string> seen{std::string{kRest}};
  for (const std::string& name : names) {
    if (is_class_name(name) && !is_mvc({name}) && seen.insert(name).second) continue;
    throw UsageError{"--movements needs different names other than rest and mvc, not '{}'", name};
  }
  return names;
}

Session take_session(Tool& tool, Source& in, SessionOptions options, const std::vector<Cue>& cues, bool add_rest) {
  Header header = in.header();
  const bool labelled = !options.labelling.labels.empty();
  if (options.guided && labelled) throw UsageError{"give either --guided or --label"};
  // What was recorded live keeps that mark in its file.
  const bool arrives_live = header.live && !in.progress();
  header.live = false;
  Session session{Spool{header}, {}};
  const auto copy =
      options.save_path.empty() ? nullptr : open_any_output({options.save_path}, tool.with_history(header));
  if (!cues.empty() && (options.guided || (arrives_live && !labelled))) {
    follow_cues(tool, in, cues, session.recording);
  } else {
    pump(in, session.recording);
  }
  if (copy) pump(*session.recording.replay(), *copy);
  options.labelling.hold_s = options.pace.hold_s;
  session.stretches =
      labelled_stretches(header, session.recording.events(), session.recording.end(), options.labelling, add_rest);
  return session;
}

}  // namespace emg::control
