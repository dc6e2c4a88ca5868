// SPDX-License-Identifier: GPL-3.0-or-later

#include "support/files.h"

#include "support/require.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <memory>
#include <random>
#include <system_error>

namespace gr::nfdm {
namespace {

namespace fs = std::filesystem;

struct closer {
    void operator()(std::FILE* file) const { std::fclose(file); }
};
using open_file = std::unique_ptr<std::FILE, closer>;

std::string last_error() { return std::generic_category().message(errno); }

bool put(std::FILE* file, const std::string& contents)
{
    return std::fwrite(contents.data(), 1, contents.size(), file) == contents.size() &&
           std::fflush(file) == 0;
}

//! Creates a file that at no time lets in anyone whom the target, if that exists, keeps
//! out.
open_file open_draft(const std::string& draft, const std::string& target)
{
    struct stat old {
    };
    const bool replacing = stat(target.c_str(), &old) == 0;
    const int descriptor = open(
        draft.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, replacing ? 0600 : 0666);
    if (descriptor >= 0 && replacing) {
        const bool same_group =
            fchown(descriptor, static_cast<uid_t>(-1), old.st_gid) == 0;
        fchmod(descriptor, old.st_mode & (same_group ? 0777U : 0707U));
    }
    return open_file(descriptor >= 0 ? fdopen(descriptor, "wb") : nullptr);
}

} // namespace

std::string read_file(const std::string& path)
{
    constexpr std::size_t limit_mib = 64;
    const open_file file(std::fopen(path.c_str(), "rb"));
    if (!file) {
        refuse("cannot be read: {}", last_error());
    }
    std::string contents;
    std::array<char, 16384> chunk{};
    while (const std::size_t count =
               std::fread(chunk.data(), 1, chunk.size(), file.get())) {
        contents.append(chunk.data(), count);
        if (contents.size() > limit_mib << 20U) {
            refuse("is larger than the limit of {} MiB", limit_mib);
        }
    }
    if (std::ferror(file.get()) != 0) {
        refuse("cannot be read: {}", last_error());
    }
    return contents;
}

void write_file(const std::string& path, const std::string& contents)
{
    std::error_code ignored;
    const fs::file_status status = fs::status(path, ignored);
    if (fs::is_other(status)) { // a pipe or a device cannot be replaced
        const open_file file(std::fopen(path.c_str(), "wb"));
        if (!file || !put(file.get(), contents)) {
            refuse("{}: cannot be written: {}", path, last_error());
        }
        return;
    }
    const std::string target =
        fs::exists(status) ? fs::canonical(path, ignored).string() : path;
    const std::string draft = fs::path(target).replace_filename(
        fmt::format(".{:08x}.tmp", std::random_device()()));
    const open_file file = open_draft(draft, target);
    if (!file || !put(file.get(), contents) || fsync(fileno(file.get())) != 0 ||
        std::rename(draft.c_str(), target.c_str()) != 0) {
        const std::string cause = last_error();
        fs::remove(draft, ignored);
        refuse("{}: cannot be written: {}", path, cause);
    }
}

} // namespace gr::nfdm
