#pragma once

#include <memory>

#include "reschur/core/vector.hpp"

namespace reschur {

/// A hierarchy of hypre's BoomerAMG, whose cycles are a symmetric positive definite operator. It
/// starts MPI if the host has not. All functions are collective.
class BoomerAmg {
 public:
  struct Settings {
    int cycles;
    int aggressive_levels;
  };

  /// `rows` are this rank's of a positive definite matrix.
  BoomerAmg(const Layout& layout, CompressedMatrix rows, const Settings& settings);
  ~BoomerAmg();

  /// False if hypre has reported an error.
  bool is_sound() const { return is_sound_; }
  void invert(Vector& v);

 private:
  struct Handles;
  std::unique_ptr<Handles> handles_;
  bool is_sound_ = false;
};

}  // namespace reschur
