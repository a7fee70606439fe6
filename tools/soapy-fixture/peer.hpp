// A program at the fixture's antenna, behind a Unix stream socket.
//
// Both ways the socket carries nothing but cf32 samples, and sample 0 of either is tick 0 of the fixture's clock. The
// uplink is that of TX channel 0, with zeros between bursts, and each sample goes out once the clock has passed it. The
// peer sends its downlink as far ahead as it can. The clock never waits for it: what it sends late is received late.
#pragma once

#include <poll.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <cstring>
#include <functional>
#include <thread>

#include "transmissions.hpp"

class Peer {
public:
    // Both are called on the peer's own thread: one for the uplink since its last call, and one with more downlink.
    using Uplink = std::function<std::vector<Sample>()>;
    using Downlink = std::function<void(const Sample *, size_t)>;

    Peer(const std::string &path, Uplink uplink, Downlink downlink)
        : uplink(std::move(uplink)), downlink(std::move(downlink)), socket(connect_to(path)), thread([this] { run(); }) {}

    ~Peer() {
        stopping = true;
        thread.join();
        close(socket);
    }

private:
    static int connect_to(const std::string &path) {
        sockaddr_un address{};
        address.sun_family = AF_UNIX;
        if (path.size() >= sizeof address.sun_path) throw std::invalid_argument("too long a path: " + path);
        path.copy(address.sun_path, path.size());

        const int socket = ::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
        if (connect(socket, reinterpret_cast<const sockaddr *>(&address), sizeof address) == 0) return socket;
        close(socket);
        throw std::invalid_argument("no peer listens at " + path);
    }

    // It ends with the peer, and the antenna is then dead.
    void run() {
        while (!stopping && send_some() && receive_some()) {
            pollfd wanted{socket, short(POLLIN | (unsent.empty() ? 0 : POLLOUT)), 0};
            const timespec nap{0, 200'000};
            ppoll(&wanted, 1, &nap, nullptr);
        }
    }

    bool send_some() {
        if (unsent.empty()) {
            unsent = uplink();
            sent_bytes = 0;
        }
        const size_t bytes = unsent.size() * sizeof(Sample);
        const char *rest = reinterpret_cast<const char *>(unsent.data()) + sent_bytes;
        const ssize_t sent = send(socket, rest, bytes - sent_bytes, MSG_DONTWAIT | MSG_NOSIGNAL);
        if (sent < 0) return errno == EAGAIN || errno == EINTR;
        sent_bytes += size_t(sent);
        if (sent_bytes == bytes) unsent.clear();
        return true;
    }

    bool receive_some() {
        char *const bytes = reinterpret_cast<char *>(incoming.data());
        const size_t room = incoming.size() * sizeof(Sample) - received_bytes;
        const ssize_t received = recv(socket, bytes + received_bytes, room, MSG_DONTWAIT);
        if (received <= 0) return received < 0 && (errno == EAGAIN || errno == EINTR);

        const size_t whole = (received_bytes + size_t(received)) / sizeof(Sample);
        downlink(incoming.data(), whole);
        received_bytes = (received_bytes + size_t(received)) % sizeof(Sample);
        std::memmove(bytes, bytes + whole * sizeof(Sample), received_bytes);
        return true;
    }

    const Uplink uplink;
    const Downlink downlink;
    const int socket;
    std::vector<Sample> unsent;
    size_t sent_bytes = 0;
    // It begins with the bytes of a sample that is not whole yet.
    std::vector<Sample> incoming = std::vector<Sample>(1 << 15);
    size_t received_bytes = 0;
    std::atomic<bool> stopping = false;
    std::thread thread;
};
