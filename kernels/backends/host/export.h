// Libraries export C functions alone, so that one from any compiler can be loaded by ctypes.
#pragma once

#ifdef _WIN32
#define GG_EXPORT extern "C" __declspec(dllexport)
#else
#define GG_EXPORT extern "C" __attribute__((visibility("default")))
#endif
