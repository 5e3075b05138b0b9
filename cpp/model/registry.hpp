// Block models by name. A model's file holds one line such as
//   const bool kHasPoisson = register_model<AdditiveModel<Poisson>>("poisson");
#pragma once

#include <memory>
#include <string>
#include <utility>

#include "model/block_model.hpp"

namespace exactseg {

using ModelFactory = std::shared_ptr<BlockModel> (*)(ModelInput &&);

bool register_factory(const char *name, ModelFactory factory) noexcept;

template <typename Model> bool register_model(const char *name) noexcept {
  return register_factory(name, [](ModelInput &&input) -> std::shared_ptr<BlockModel> {
    return std::make_shared<Model>(std::move(input));
  });
}

std::shared_ptr<BlockModel> make_model(const std::string &name, ModelInput &&input);

} // namespace exactseg
