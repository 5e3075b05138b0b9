#include "model/registry.hpp"

#include <map>

namespace exactseg {
namespace {

std::map<std::string, ModelFactory> &factories() {
  static std::map<std::string, ModelFactory> known;
  return known;
}

} // namespace

bool register_factory(const char *name, ModelFactory factory) noexcept {
  return factories().emplace(name, factory).second;
}

std::shared_ptr<BlockModel> make_model(const std::string &name, ModelInput &&input) {
  return factories().at(name)(std::move(input));
}

} // namespace exactseg
