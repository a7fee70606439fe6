// What the fixture has transmitted, as one listener gets it. Time is a count of samples.
#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <deque>
#include <vector>

#include "options.hpp"

using Sample = std::complex<float>;
using Ticks = long long;
constexpr size_t CHANNELS = 2;

// Samples that leave from `start` on.
struct Packet {
    Ticks start = 0;
    std::array<std::vector<Sample>, CHANNELS> channels;

    Ticks size() const { return Ticks(channels[0].size()); }
    Ticks end() const { return start + size(); }
};

class Transmissions {
public:
    explicit Transmissions(const Options &options) : options(options) {}

    // Packets come in time order.
    void push(Packet packet) { packets.push_back(std::move(packet)); }

    bool ends_at(Ticks time) const { return !packets.empty() && packets.back().end() == time; }

    // Adds what is on the air from `start` on. Time never goes back from call to call.
    void add(Ticks start, size_t channel, float gain, Sample *out, Ticks len) {
        start -= options.loop_delay;
        while (packets.size() > 1 && packets[1].start <= start) packets.pop_front();
        for (size_t index = 0; index < packets.size() && packets[index].start < start + len; ++index) {
            const Packet &packet = packets[index];
            // A Lime holds its last sample until the next comes.
            const Ticks next = index + 1 < packets.size() ? packets[index + 1].start : start + len;
            const Ticks end = std::min(options.lime ? next : packet.end(), start + len);
            for (Ticks time = std::max(start, packet.start); time < end; ++time) {
                out[time - start] += gain * packet.channels[channel][std::min(time - packet.start, packet.size() - 1)];
            }
        }
    }

private:
    const Options &options;
    std::deque<Packet> packets;
};
