// Which vector instructions the processor has and the operating system saves.
#pragma once

namespace exactseg {

bool supports_avx2();
bool supports_avx512();

} // namespace exactseg
