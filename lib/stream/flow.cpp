#include "stream/flow.hpp"

namespace emg {
namespace {

// Remembers how far a stream has come on its way to a sink.
class Watched : public Stage {
 public:
  Watched() : Stage{{}} {}
  void write(const Block& block) override {
    end_ = block.end();
    next().write(block);
  }
  std::int64_t end() const { return end_; }

 private:
  std::int64_t end_ = 0;
};

class StagedSource : public Source {
 public:
  StagedSource(std::unique_ptr<Source> source, std::unique_ptr<Stage> stage)
      : source_{std::move(source)}, stage_{std::move(stage)} {
    watched_.connect(*stage_);
  }

  const Header& header() const override { return stage_->header(); }
  std::optional<double> progress() const override { return source_->progress(); }
  int descriptor() const override { return source_->descriptor(); }

  bool step(Sink& sink) override {
    stage_->connect(sink);
    if (!source_->step(watched_)) return false;
    // A stored stream is read to its end all the same: it may be cut, or hold late events.
    if (!source_->header().live || !stage_->satisfied()) return true;
    stage_->finish(watched_.end());
    return false;
  }

 private:
  std::unique_ptr<Source> source_;
  std::unique_ptr<Stage> stage_;
  Watched watched_;
};

class BlockUser : public Sink {
 public:
  explicit BlockUser(const std::function<void(const Block&)>& use) : use_{use} {}
  void write(const Block& block) override { use_(block); }
  void finish(std::int64_t end) override { end_ = end; }
  std::int64_t end() const { return end_; }

 private:
  const std::function<void(const Block&)>& use_;
  std::int64_t end_ = 0;
};

}  // namespace

std::unique_ptr<Source> through(std::unique_ptr<Source> source, std::unique_ptr<Stage> stage) {
  return std::make_unique<StagedSource>(std::move(source), std::move(stage));
}

void pump(Source& source, Sink& sink) {
  while (source.step(sink)) {
  }
}

void pump(Source& source, Stage& stage, Sink& sink) {
  stage.connect(sink);
  pump(source, stage);
}

std::int64_t read_blocks(Source& source, const std::function<void(const Block&)>& use) {
  BlockUser user{use};
  pump(source, user);
  return user.end();
}

}  // namespace emg
