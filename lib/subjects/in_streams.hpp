#pragma once

#include "stream/header.hpp"
#include "subjects/subject.hpp"

namespace emg::subjects {

// What a header says of its subject. The code may be empty.
Subject subject_of(const Header& header);

// Puts the subject's details in the header, over those that are there.
void add_details(Header& header, const Subject& subject);

}  // namespace emg::subjects
