// How many blocks of a kernel fit a multiprocessor.
#include "occupancy.hpp"

#include <cuda_occupancy.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstdio>

namespace gpusim {
namespace {

/// The chips for data centres have more threads and shared memory than the others of their generation.
bool is_large_chip(int architecture) { return architecture % 10 == 0 && architecture < 110; }

int kibibytes_of_shared_memory(int architecture) {
  if (architecture < 80) return architecture == 70 ? 96 : 64;
  return !is_large_chip(architecture) ? 100 : architecture == 80 ? 164 : 228;
}

}  // namespace

SharedMemory::SharedMemory(int architecture)
    : of_processor(kibibytes_of_shared_memory(architecture) << 10),
      reserved(architecture < 80 ? 0 : 1 << 10),
      of_block(of_processor - reserved) {}

int count_registers(const Module& module, const Function& kernel, int architecture) {
  const int file = memfd_create("ptx", 0);
  if (file < 0 || write(file, module.text.data(), module.text.size()) != std::ssize(module.text))
    throw Fault("cannot pass the PTX to ptxas");
  const std::string command = "'" GPUSIM_PTXAS "' -v -o /dev/null -arch sm_" + std::to_string(architecture) +
                              " -e " + kernel.name + " /dev/fd/" + std::to_string(file) + " 2>&1";
  std::string log;
  if (FILE* const output = popen(command.c_str(), "r")) {
    for (int letter = 0; (letter = std::fgetc(output)) != EOF;) log += static_cast<char>(letter);
    pclose(output);
  }
  close(file);
  const std::size_t used = log.find("Used ");
  if (used == log.npos) throw Fault("ptxas did not count the registers: " + log);
  return std::stoi(log.substr(used + 5));
}

int blocks_that_fit(const BlockNeeds& needs, int architecture) {
  const SharedMemory shared(architecture);
  cudaOccDeviceProp card;
  card.computeMajor = architecture / 10;
  card.computeMinor = architecture % 10;
  card.maxThreadsPerBlock = 1024;
  card.maxThreadsPerMultiprocessor = is_large_chip(architecture) ? 2048 : architecture < 80 ? 1024 : 1536;
  card.regsPerBlock = card.regsPerMultiprocessor = 64 << 10;
  card.warpSize = warp_size;
  card.sharedMemPerBlock = usual_shared_bytes;
  card.sharedMemPerMultiprocessor = shared.of_processor;
  card.sharedMemPerBlockOptin = shared.of_block;
  card.reservedSharedMemPerBlock = shared.reserved;
  card.numSms = 1;
  cudaOccFuncAttributes kernel;
  kernel.maxThreadsPerBlock = card.maxThreadsPerBlock;
  kernel.numRegs = needs.registers;
  kernel.shmemLimitConfig = FUNC_SHMEM_LIMIT_OPTIN;
  kernel.maxDynamicSharedSizeBytes = shared.of_block;
  const cudaOccDeviceState state;
  cudaOccResult result{};
  if (cudaOccMaxActiveBlocksPerMultiprocessor(&result, &card, &kernel, &state, needs.threads,
                                              needs.shared_bytes) != CUDA_OCC_SUCCESS) {
    throw Fault("the occupancy calculator does not know this card");
  }
  return result.activeBlocksPerMultiprocessor;
}

}  // namespace gpusim
