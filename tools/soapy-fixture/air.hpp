// What the fixture's antennas carry: a recorded downlink, and its own transmissions. Time is a count of samples.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstdint>
#include <deque>
#include <fstream>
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

class Air {
public:
    explicit Air(const Options &options) : options(options) {
        if (!options.bursts.empty()) bursts.open(options.bursts);
        if (options.downlink.empty()) return;
        std::ifstream file(options.downlink, std::ios::binary | std::ios::ate);
        if (!file) throw std::invalid_argument("cannot read " + options.downlink);
        recording.resize(size_t(file.tellg()) / sizeof recording[0]);
        file.seekg(0).read(reinterpret_cast<char *>(recording.data()), recording.size() * sizeof recording[0]);
    }

    // Packets come in time order.
    void radiate(Packet packet) {
        const bool follows = !packets.empty() && packets.back().end() == packet.start;
        if (!follows) bursts << packet.start + options.loop_delay << std::endl;
        packets.push_back(std::move(packet));
    }

    // The recording plays again from `start`, `shift` turns a sample above the receiver's centre.
    void tune(Ticks start, double shift) {
        played_from = start;
        this->shift = shift;
    }

    // Time never goes back from call to call.
    void receive(Ticks start, size_t channel, Sample *out, Ticks len) {
        play(start - played_from, channel, out, len);
        for (Ticks n = 0; shift != 0 && n < len; ++n) {
            out[n] *= Sample(std::polar(std::abs(shift) < 0.5 ? 1.0 : 0.0, 2 * M_PI * shift * double(start + n)));
        }
        start -= options.loop_delay;
        while (packets.size() > 1 && packets[1].start <= start) packets.pop_front();
        const float gain = float(options.loop_gain);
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
    Sample recorded(Ticks instant, size_t channel) const {
        const Ticks index = instant * options.downlink_channels + Ticks(channel) % options.downlink_channels;
        if (index < 0 || index >= Ticks(recording.size())) return 0;
        return Sample(recording[index][0], recording[index][1]) / 32768.0f;
    }

    // A drifting clock samples the recording between its samples. The position moves too slowly to change in a read.
    void play(Ticks start, size_t channel, Sample *out, Ticks len) const {
        constexpr int HALF = 8;
        const double position = double(start) / (1 + options.drift_ppm * 1e-6);
        const Ticks first = Ticks(position);
        const double fraction = position - double(first);
        for (Ticks n = 0; n < len; ++n) out[n] = fraction == 0 ? recorded(first + n, channel) : 0;
        for (int tap = 1 - HALF; fraction != 0 && tap <= HALF; ++tap) {
            const double angle = M_PI * (tap - fraction);
            const float weight = float(std::sin(angle) / angle * (0.5 + 0.5 * std::cos(angle / HALF)));
            for (Ticks n = 0; n < len; ++n) out[n] += weight * recorded(first + n + tap, channel);
        }
    }

    const Options &options;
    std::vector<std::array<int16_t, 2>> recording;
    Ticks played_from = 0;
    double shift = 0;
    std::deque<Packet> packets;
    std::ofstream bursts;
};
