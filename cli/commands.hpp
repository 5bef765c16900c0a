#pragma once

#include <string>
#include <vector>

#include "reschur/core/communicator.hpp"

namespace reschur::cli {

enum ExitCode { success = 0, certificate = 1, bad_input = 2, no_answer = 3 };

using Words = std::vector<std::string>;

/// These run on every rank, and throw the same Error on all of them.
ExitCode solve(const Words& words, const Communicator& world);
ExitCode replay(const Words& words, const Communicator& world);

/// These run on the root alone; `world` only decides the defaults.
ExitCode generate(const Words& words, const Communicator& world);
ExitCode convert(const Words& words, const Communicator& world);
ExitCode spectrum(const Words& words, const Communicator& world);
ExitCode info(const Words& words, const Communicator& world);
ExitCode list(const Words& words, const Communicator& world);
ExitCode config(const Words& words, const Communicator& world);

/// `words` are the stub, -AMPL and the options. It solves on the root alone.
ExitCode ampl(const Words& words);
ExitCode ampl_options();

}  // namespace reschur::cli
