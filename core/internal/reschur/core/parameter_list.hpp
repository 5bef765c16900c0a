#pragma once

#include <Teuchos_ParameterList.hpp>
#include <exception>
#include <string>

#include "reschur/core/config.hpp"

namespace reschur {

/// Sets an entry of an Option::table, whose text gets the type that its name has in `valid`. A key
/// with dots is in a sublist, where a name that `valid` lacks gets the type that its text suggests.
/// Throws Error at any other unknown name, and at text that does not suit the type.
void set_parameter(const Config::Entry& entry, const Teuchos::ParameterList& valid,
                   Teuchos::ParameterList& list);

/// The cause that an exception of Trilinos gives, on one line and without its place in the source.
std::string cause_of(const std::exception& error);

}  // namespace reschur
