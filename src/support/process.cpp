// Starts other processes, never through a shell.
#include "support/process.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>

#include "stiffsweep/error.hpp"
#include "support/files.hpp"
#include "support/text.hpp"

namespace stiffsweep {

ProcessResult run_process(const std::vector<std::string>& command, const std::filesystem::path& folder) {
  std::vector<char*> arguments;
  arguments.reserve(command.size() + 1);
  for (const std::string& word : command) arguments.push_back(const_cast<char*>(word.c_str()));
  arguments.push_back(nullptr);

  const File log = File::scratch();
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_adddup2(&actions, log.descriptor(), STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&actions, log.descriptor(), STDERR_FILENO);
  posix_spawn_file_actions_addchdir_np(&actions, folder.c_str());
  pid_t child = 0;
  const int failure = posix_spawnp(&child, arguments[0], &actions, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  errno = failure;
  if (failure != 0) throw Error(system_failure("run", command[0]));

  int status = 0;
  while (waitpid(child, &status, 0) < 0) {
    if (errno != EINTR) throw Error(system_failure("wait for", command[0]));
  }
  if (WIFSIGNALED(status) && WTERMSIG(status) == SIGINT) throw Interrupted();
  std::string output(lseek(log.descriptor(), 0, SEEK_END), '\0');
  log.read_at(0, output.data(), output.size());
  return {WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status), output};
}

bool would_crash(const std::function<void()>& work) {
  constexpr std::array crashes = {SIGSEGV, SIGBUS, SIGABRT, SIGFPE, SIGILL};
  const pid_t child = fork();
  if (child == 0) {
    const rlimit no_core_file{};
    setrlimit(RLIMIT_CORE, &no_core_file);
    for (const int signal : crashes) std::signal(signal, SIG_DFL);
    // A lock that another thread held at the fork is never released here.
    constexpr unsigned most_seconds = 60;
    std::signal(SIGALRM, SIG_DFL);
    alarm(most_seconds);
    try {
      work();
    } catch (...) {  // NOLINT(bugprone-empty-catch): the caller meets it again
    }
    _exit(0);
  }
  int status = 0;
  while (child > 0 && waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  return WIFSIGNALED(status) && std::ranges::count(crashes, WTERMSIG(status)) > 0;
}

std::optional<std::filesystem::path> find_program(const std::string& name) {
  const bool has_folder = name.find('/') != std::string::npos;
  for (const std::filesystem::path folder : split(has_folder ? "." : environment("PATH"), ':')) {
    const auto path = std::filesystem::absolute(folder / name);
    if (access(path.c_str(), X_OK) == 0 && is_regular_file(path)) return path;
  }
  return std::nullopt;
}

std::string environment(const char* name) {
  const char* value = std::getenv(name);
  return value ? value : "";
}

}  // namespace stiffsweep
