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
#include "support/text.hpp"

namespace stiffsweep {
namespace {

/// Kills a process and its descendants. The process is stopped first, so that it cannot start further
/// children.
void kill_family(pid_t process) {
  kill(process, SIGSTOP);
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator("/proc", ignored)) {
    // The file holds "pid (name) state parent ...", and the name may hold anything.
    std::string line;
    std::getline(std::ifstream(entry.path() / "stat"), line);
    const std::size_t name_end = line.rfind(") ");
    if (name_end != std::string::npos && std::stoi(line.substr(name_end + 4)) == process)
      kill_family(std::stoi(line));
  }
  kill(process, SIGKILL);
}

/// Kills a child that is still running, with its descendants, and waits for it. A child that has already
/// ended is not sent a signal, since its process ID may by now belong to another process.
void end_child(pid_t child) {
  if (child <= 0 || waitpid(child, nullptr, WNOHANG) != 0) return;
  kill_family(child);
  while (waitpid(child, nullptr, 0) < 0 && errno == EINTR) {
  }
}

}  // namespace

Process::Process(const std::vector<std::string>& command, const std::filesystem::path& folder, Group group,
                 const std::vector<std::string>& settings)
    : name_(command[0]), litter_([this] { end_child(child_); }) {
  std::vector<char*> variables;
  for (const std::string& setting : settings) variables.push_back(const_cast<char*>(setting.c_str()));
  for (char** variable = environ; *variable; ++variable) {
    const auto replaces = [&](std::string_view setting) {
      return std::string_view(*variable).starts_with(setting.substr(0, setting.find('=') + 1));
    };
    if (std::ranges::none_of(settings, replaces)) variables.push_back(*variable);
  }
  variables.push_back(nullptr);

  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_adddup2(&actions, log_.descriptor(), STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&actions, log_.descriptor(), STDERR_FILENO);
  std::vector<std::string> words = command;
#if __GLIBC_PREREQ(2, 29)
  posix_spawn_file_actions_addchdir_np(&actions, folder.c_str());
#else  // The wheels are built for an older glibc, whose posix_spawn cannot change the folder.
  // env would take a program whose path holds "=" for a variable, so it starts the program by way of nice.
  words.insert(words.begin(),
               {"/usr/bin/env", "--chdir=" + folder.string(), "/usr/bin/nice", "--adjustment=0", "--"});
#endif
  std::vector<char*> arguments(words.size() + 1, nullptr);
  std::ranges::transform(words, arguments.begin(), [](std::string& word) { return word.data(); });
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  if (group == Group::its_own) posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
  const int failure =
      posix_spawnp(&child_, arguments[0], &actions, &attributes, arguments.data(), variables.data());
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  errno = failure;
  if (failure != 0) throw Error(system_failure("run", name_));
}

bool Process::collect(int options) {
  while (!status_) {
    int status = 0;
    const pid_t ended = waitpid(child_, &status, options);
    if (ended == 0) return false;
    if (ended > 0) {
      status_ = status;
      litter_.release();
    }
    if (ended < 0 && errno != EINTR) throw Error(system_failure("wait for", name_));
  }
  return true;
}

bool Process::has_ended() { return collect(WNOHANG); }

ProcessResult Process::wait() {
  collect(0);
  const int status = *status_;
  if (WIFSIGNALED(status) && WTERMSIG(status) == SIGINT) throw Interrupted();
  std::string output(lseek(log_.descriptor(), 0, SEEK_END), '\0');
  log_.read_at(0, output.data(), output.size());
  return {WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status), output};
}

ProcessResult run_process(const std::vector<std::string>& command, const std::filesystem::path& folder) {
  return Process(command, folder, Process::Group::ours).wait();
}

bool would_crash(const std::function<void()>& work) {
  constexpr std::array crashes = {SIGSEGV, SIGBUS, SIGABRT, SIGFPE, SIGILL};
  pid_t child = 0;
  const Litter litter([&child] { end_child(child); });
  child = fork();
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
