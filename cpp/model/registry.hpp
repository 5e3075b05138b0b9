// Models by name. A model's file holds one line such as
//   const bool kHasPoisson = register_model<AdditiveModel<Poisson>>("poisson");
#pragma once

#include <map>
#include <memory>
#include <string>
#include <utility>

#include "model/block_model.hpp"

namespace exactseg {

// The classes that implement an interface, each of which is built from a ModelInput.
template <typename Interface> class Registry {
public:
  template <typename Model> static bool add(const char *name) noexcept {
    const Factory factory = [](ModelInput &&input) -> std::unique_ptr<Interface> {
      return std::make_unique<Model>(std::move(input));
    };
    return factories().emplace(name, factory).second;
  }

  static std::unique_ptr<Interface> make(const std::string &name, ModelInput &&input) {
    return factories().at(name)(std::move(input));
  }

private:
  using Factory = std::unique_ptr<Interface> (*)(ModelInput &&);

  static std::map<std::string, Factory> &factories() {
    static std::map<std::string, Factory> known;
    return known;
  }
};

template <typename Model> bool register_model(const char *name) noexcept {
  return Registry<BlockModel>::add<Model>(name);
}

inline std::shared_ptr<BlockModel> make_model(const std::string &name, ModelInput &&input) {
  return Registry<BlockModel>::make(name, std::move(input));
}

} // namespace exactseg
